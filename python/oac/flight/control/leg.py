# SPDX-License-Identifier: GPL-3.0-or-later
"""A reference point that runs along one straight leg, within limits of speed and acceleration."""

import math

import numpy as np

from ...checks import FloatArray
from ..tuning import Tuning


class Leg:
    """Attributes: position, velocity, acceleration: of the reference."""

    def __init__(self, start: FloatArray, end: FloatArray, speed: float, tuning: Tuning) -> None:
        self.end = end
        self._start, self._top_speed, self._smoothing_s = start, speed, tuning.leg_smoothing_s
        self._length = float(np.linalg.norm(end - start))
        self._way = (end - start) / max(self._length, 1e-9)
        shares = np.array([math.hypot(*self._way[:2]), abs(self._way[2])]) / tuning.leg_acceleration
        self._limit = 1 / max(*shares.tolist(), 1 / max(tuning.leg_acceleration))
        self.rejoin(start)

    @property
    def finished(self) -> bool:
        return self._covered >= self._length

    def distance_m(self, position: FloatArray) -> float:
        return math.dist(position, self._start + self._nearest(position) * self._way)

    def rejoin(self, position: FloatArray) -> None:
        """Go on from rest, at the point of the leg that is nearest to `position`."""
        nearest = self._nearest(position)
        self._covered: float = nearest
        self._smoothed, self._speed = nearest, 0.0
        self._show(0, 0)

    def advance(self, pace: float, agility: float, period_s: float) -> None:
        """Move on by one period, with these shares of the leg's speed and acceleration."""
        left, limit = self._length - self._covered, agility * self._limit
        step = limit * period_s
        can_stop = math.sqrt(step**2 / 4 + 2 * limit * left) - step / 2
        wanted = min(max(pace * self._top_speed, self._speed - step), self._speed + step)
        self._speed = min(wanted, can_stop, left / period_s)
        self._covered = self._length if left < 1e-4 else self._covered + self._speed * period_s
        share = -math.expm1(-agility * period_s / self._smoothing_s)
        speed = share * (self._covered - self._smoothed) / period_s
        self._smoothed += speed * period_s
        self._show(speed, (speed - self._smooth_speed) / period_s)

    def _nearest(self, position: FloatArray) -> float:
        return min(max(float((position - self._start) @ self._way), 0), self._length)

    def _show(self, speed: float, acceleration: float) -> None:
        self._smooth_speed = speed
        self.position: FloatArray = self._start + self._smoothed * self._way
        self.velocity: FloatArray = speed * self._way
        self.acceleration: FloatArray = acceleration * self._way
