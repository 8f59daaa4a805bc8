# SPDX-License-Identifier: GPL-3.0-or-later
"""The world behind the virtual air. It moves the vehicle, and tells sensors where they see it."""

from collections import OrderedDict
from typing import Any

import numpy as np

from .. import checks
from ..checks import Randomness
from ..flight.guidance import Command
from ..flight.log import FlightLog
from ..flight.mission import Mission
from .conditions import Conditions
from .world import Sensors, SimulatedVehicle, Vehicle

_ROUNDS_OF_TALLIES = 16


class Stage:
    """Nodes report what they voted and commanded, for the log. They are told only positions."""

    def __init__(
        self,
        mission: Mission,
        period_s: float,
        num_sensors: int,
        conditions: Conditions,
        vehicle: Vehicle | None,
        seed: Randomness,
    ) -> None:
        random = checks.generator(seed)
        self.log = FlightLog(mission, period_s)
        self.done = False
        self._mission, self._period_s = mission, period_s
        self._vehicle = vehicle or SimulatedVehicle(mission.start, conditions, random)
        self._sensors = Sensors(num_sensors, conditions, checks.native_seed(random))
        self._tallies: OrderedDict[int, Any] = OrderedDict()
        self._lines: dict[int, str] = {}
        self._observe()

    def take_line(self, place: int) -> str | None:
        """A sensor's new position estimate, if there is one since it last asked."""
        return self._lines.pop(place, None)

    def count_vote(self, number: int, votes: list[int]) -> None:
        self._tallies[number] = self._tallies.get(number, 0) + checks.votes(votes, 3).astype(int)
        while len(self._tallies) > _ROUNDS_OF_TALLIES:
            self._tallies.popitem(last=False)

    def obey(self, number: int, fields: dict[str, Any]) -> None:
        command = Command(**fields)
        checks.integer(
            "waypoint_index", command.waypoint_index, 0, len(self._mission.waypoints) - 1
        )
        velocity = checks.point("velocity", command.velocity)
        self.log.add(self._vehicle.position, self._tallies.pop(number, [0, 0, 0]), command)
        self._vehicle.move(velocity, self._period_s)
        self.done = command.done
        self._observe()

    def _observe(self) -> None:
        waypoint = self._mission.waypoints[self.log.waypoint_index]
        seen = np.add(waypoint, self._sensors.offsets(self._vehicle.position, waypoint))
        self._lines = {row: "{:.4f} {:.4f} {:.4f}".format(*xyz) for row, xyz in enumerate(seen)}
