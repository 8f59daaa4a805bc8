# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated vehicles, and the air that carries them."""

import math
from collections import deque
from typing import Protocol

import numpy as np

from .. import checks
from ..checks import FloatArray, Point, Randomness
from ..flight.guidance import STILL
from .airframes import Copter, Crazyflie, PointMass
from .conditions import Conditions

_Model = PointMass | Copter | Crazyflie
_AIRFRAMES: dict[str, type[_Model]] = {"point": PointMass, "copter": Copter, "rotorpy": Crazyflie}


class Vehicle(Protocol):
    """What `oac.fly` needs. It also uses an `Autopilot`'s other members, if they are there."""

    @property
    def position(self) -> FloatArray: ...

    def move(self, velocity: Point, period_s: float) -> None:
        """Fly one round at this commanded velocity."""


class SimulatedVehicle:
    """An airframe that gets its commands late, and drifts with wind and gusts that it cannot feel.

    A multirotor has a floor under it, at a height of 0 or at its start if that is lower.
    """

    def __init__(self, start: Point, conditions: Conditions, rng: Randomness) -> None:
        self.position: FloatArray = np.array(checks.point("start", start))
        self.wind = np.array(conditions.wind)
        self._conditions = conditions
        self._random = checks.generator(rng)
        self._gust = conditions.gust_speed * self._random.standard_normal(3)
        self._airframe = _AIRFRAMES[conditions.vehicle](conditions)
        self._floor = -math.inf if conditions.vehicle == "point" else min(self.position[2], 0)
        self._in_transit: deque[Point] = deque()

    def move(self, velocity: Point, period_s: float) -> None:
        world = self._conditions
        self._in_transit.append(velocity)
        due = len(self._in_transit) > round(world.delay_s / period_s)
        flown = self._airframe.fly(self._in_transit.popleft() if due else STILL, period_s)
        if world.gust_speed:
            kept = math.exp(-period_s / world.gust_time_s)
            fresh = world.gust_speed * math.sqrt(1 - kept**2) * self._random.standard_normal(3)
            self._gust = kept * self._gust + fresh
        self.position = self.position + period_s * (flown + self.wind + self._gust)
        self.position[2] = max(self.position[2], self._floor)
