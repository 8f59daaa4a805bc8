# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole flights of the command line against the stand-in, in real time."""

import numpy as np
import pytest

from support import commands
from support.stand_in import StandIn


def velocity(setpoint):
    return setpoint.vx, setpoint.vy, setpoint.vz


@pytest.mark.slow
@pytest.mark.parametrize(("autopilot", "control"), [("px4", "sign"), ("ardupilot", "margin")])
def test_the_mission_is_flown_with_the_stand_ins_position_as_the_truth(autopilot, control):
    with StandIn(autopilot, north_east_down=(1, 1, 0)) as vehicle:
        assert commands.result(f"fly --mavlink {vehicle.url} --control {control}")["completed"]
    for waypoint in [(1, 1, -6), (4, 1, -6), (4, 6, -6), (4, 6, 0)]:
        assert np.linalg.norm(np.array(vehicle.path) - waypoint, axis=1).min() < 0.5
    assert velocity(vehicle.setpoints[-1]) == (0, 0, 0)
