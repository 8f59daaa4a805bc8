# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated vehicles."""

import math
from collections import deque
from typing import Protocol

import numpy as np

from .. import checks
from ..checks import FloatArray, Point, Randomness
from ..flight.guidance import STILL
from .conditions import Conditions


class Vehicle(Protocol):
    @property
    def position(self) -> FloatArray: ...

    def move(self, velocity: Point, period_s: float) -> None:
        """Fly one round at this commanded velocity."""


class SimulatedVehicle:
    """position += period * (velocity + wind + gust), with the vehicle's own lag and limits."""

    def __init__(self, start: Point, conditions: Conditions, rng: Randomness) -> None:
        self.position: FloatArray = np.array(checks.point("start", start))
        self._conditions = conditions
        self._random = checks.generator(rng)
        self.wind = np.array(conditions.wind)
        self._gust = conditions.gust_speed * self._random.standard_normal(3)
        self._velocity = np.zeros(3)
        self._in_transit: deque[Point] = deque()

    def move(self, velocity: Point, period_s: float) -> None:
        world = self._conditions
        self._in_transit.append(velocity)
        due = len(self._in_transit) > round(world.delay_s / period_s)
        change = (self._in_transit.popleft() if due else STILL) - self._velocity
        if world.lag_s:
            change *= -math.expm1(-period_s / world.lag_s)
        if world.max_acceleration < math.inf:
            limit = world.max_acceleration * period_s
            change = change.clip(-limit, limit)
        self._velocity += change
        if world.gust_speed:
            kept = math.exp(-period_s / world.gust_time_s)
            fresh = world.gust_speed * math.sqrt(1 - kept**2) * self._random.standard_normal(3)
            self._gust = kept * self._gust + fresh
        self.position = self.position + period_s * (self._velocity + self.wind + self._gust)
