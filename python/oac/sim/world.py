# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated world: the true position, which only the sensors and the flight log may see."""

import math
from collections import deque
from typing import Protocol

import numpy as np

from .. import checks
from ..checks import FloatArray, Point, Randomness, VoteArray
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


class Sensors:
    """Sensors that each see the position plus Gaussian noise.

    The biased ones come first, then those that vote backwards. The dead are the last.
    """

    def __init__(self, num_sensors: int, conditions: Conditions, rng: Randomness) -> None:
        self.count = checks.sensor_count(num_sensors)
        self.num_alive = self.count - conditions.num_dead
        biased, backwards = conditions.num_biased, conditions.num_backwards
        if biased + backwards > self.num_alive:
            raise ValueError(
                f"num_biased, num_backwards and num_dead add up to more than {self.count} sensors"
            )
        self._random = checks.generator(rng)
        self.deviation = math.sqrt(conditions.noise_variance)
        self._bias = np.zeros((self.count, 3))
        self._bias[:biased] = conditions.bias_m
        self._sense = np.ones((self.count, 3))
        self._sense[biased : biased + backwards] = -1
        self._sense[self.num_alive :] = 0

    def offsets(self, position: FloatArray, waypoint: Point) -> FloatArray:
        """How far beyond the waypoint each sensor reports the UAV, (count, 3). 0 for the dead."""
        noise = self._random.normal(0, self.deviation, (self.count, 3))
        offsets: FloatArray = self._sense * (noise + self._bias + (position - waypoint))
        return offsets

    def votes(self, position: FloatArray, waypoint: Point) -> VoteArray:
        votes: VoteArray = np.sign(self.offsets(position, waypoint)).astype(np.int8)
        return votes
