# SPDX-License-Identifier: GPL-3.0-or-later
"""The stand-in must be as unkind as the firmware, or the tests that fly it prove nothing."""

import socket
from contextlib import contextmanager

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from support import commands
from support.stand_in import SYSTEM, StandIn
from support.stand_in_copter import STEP_S, Copter
from support.stand_in_lines import Serial


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("steps_east", 0.04),
        ("steps_up", 0.06),
        ("steps_down", 0.06),
        ("reversals_north", 0.06),
        ("reversals_up", 0.07),
        ("random", 0.10),
    ],
)
def test_the_copter_follows_the_firmwares_recorded_velocity(outside, name, tolerance):
    rows = np.loadtxt(outside / "copter" / f"{name}.csv", delimiter=",", skiprows=1)
    commanded, recorded = (rows[:, [n + 1, n, n + 2]] * (1, 1, -1) for n in (1, 7))
    copter, modelled = Copter(), [np.zeros(3)]
    for command, duration_s in zip(commanded.tolist(), np.diff(rows[:, 0]), strict=False):
        modelled.append([copter.step(*command) for _ in range(round(duration_s / STEP_S))][-1])

    def worst_axis_rms(velocities):
        return np.sqrt(np.mean((velocities - recorded) ** 2, axis=0)).max()

    assert worst_axis_rms(np.array(modelled)) < tolerance < worst_axis_rms(commanded) / 3


@contextmanager
def careless_sender(vehicle):
    """Sends a velocity to the east with the yaw left free, whatever the vehicle is doing."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as line:
        line.connect(("127.0.0.1", int(vehicle.url.rpartition(":")[2])))
        link = mavlink.MAVLink(line.makefile("wb", buffering=0))
        yield lambda: link.set_position_target_local_ned_send(
            0, SYSTEM, 1, 1, 3527, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0
        )


def test_a_setpoint_cancels_arducopters_take_off_and_turns_its_nose():
    with StandIn("ardupilot", flying=False) as vehicle, careless_sender(vehicle) as send:
        vehicle.take_off(1000)
        send()
    assert vehicle.take_off_cancelled
    assert vehicle.yaw == pytest.approx(np.pi / 2)


@pytest.mark.parametrize(("firmware", "flown_m"), [("ardupilot", 3), ("px4", 1)])
def test_the_last_setpoint_stands_until_the_firmwares_time_out(firmware, flown_m):
    with StandIn(firmware) as vehicle, careless_sender(vehicle) as send:
        send()
        commands.wait_until(lambda: vehicle.gave_up)
    assert vehicle.position[1] > flown_m - 0.05
    assert vehicle.obedient == (firmware == "ardupilot")


def test_the_serial_line_queues_what_exceeds_its_baud_rate():
    line = Serial()
    with open(line.url.partition(",")[0], "wb", buffering=0) as port:
        port.write(bytes(1152))
        commands.wait_until(line.read)
    line.close()
    assert line.waits_s[0] == pytest.approx(0.2)
