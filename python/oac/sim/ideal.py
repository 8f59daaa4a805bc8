# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's two references: flights on feedback that crosses a perfect link."""

from collections.abc import Callable

import numpy as np

from ..flight.log import FlightLog
from ..flight.pilot import Pilot
from .world import Sensors, Vehicle


def fly_ideal(
    pilot: Pilot,
    vehicle: Vehicle,
    sensors: Sensors,
    log: FlightLog,
    *,
    continuous: bool,
    link_is_up: Callable[[int], bool],
    go_on: Callable[[], bool],
) -> None:
    """Steer by the sensors' mean offset if `continuous`, or else by their true majority."""
    command = pilot.standstill()
    while not command.done and go_on():
        offsets = sensors.offsets(vehicle.position, command.waypoint)
        tally = np.sign(offsets).sum(axis=0)
        if not sensors.num_alive or not link_is_up(log.rounds):
            command = pilot.miss()
        elif continuous:
            command = pilot.steer(offsets.sum(axis=0) / sensors.num_alive)
        else:
            command = pilot.steer(np.sign(tally), tally / sensors.num_alive)
        log.add(vehicle.position, tally, command)
        vehicle.move(command.velocity, command.period_s)
