# SPDX-License-Identifier: GPL-3.0-or-later
"""A reference point that runs along one straight leg, within limits of speed and acceleration."""

import math

import numpy as np

from ...checks import FloatArray

# Multirotors change their climb more slowly. These are within a sluggish one's limits, in m/s^2.
_LEVEL_ACCELERATION, _VERTICAL_ACCELERATION = 1.0, 0.6
# The reference is smoothed by this time constant, so that its acceleration has no steps.
_SMOOTHING_S = 0.4


class Leg:
    """Attributes: position, velocity, acceleration: of the reference."""

    def __init__(self, start: FloatArray, end: FloatArray, speed: float, period_s: float) -> None:
        self.end = end
        self._start, self._top_speed, self._period_s = start, speed, period_s
        self._length = float(np.linalg.norm(end - start))
        self._way = (end - start) / max(self._length, 1e-9)
        level, vertical = math.hypot(*self._way[:2]), abs(self._way[2])
        self._limit = 1 / max(level / _LEVEL_ACCELERATION, vertical / _VERTICAL_ACCELERATION, 1)
        self._smoothing = -math.expm1(-period_s / _SMOOTHING_S)
        self._covered = self._smoothed = self._speed = 0.0
        self._show(0, 0)

    @property
    def finished(self) -> bool:
        return self._covered >= self._length

    def rejoin(self, position: FloatArray) -> None:
        """Go on from rest, at the point of the leg that is nearest to `position`."""
        nearest = min(max(float((position - self._start) @ self._way), 0), self._length)
        self._covered, self._smoothed, self._speed = nearest, nearest, 0.0
        self._show(0, 0)

    def advance(self, pace: float) -> None:
        """Move on by one period, at no more than `pace` times the leg's speed."""
        period_s, left = self._period_s, self._length - self._covered
        step = self._limit * period_s
        can_stop = math.sqrt(step**2 / 4 + 2 * self._limit * left) - step / 2
        wanted = min(max(pace * self._top_speed, self._speed - step), self._speed + step)
        self._speed = min(wanted, can_stop, left / period_s)
        self._covered = self._length if left < 1e-4 else self._covered + self._speed * period_s
        speed = self._smoothing * (self._covered - self._smoothed) / period_s
        self._smoothed += speed * period_s
        self._show(speed, (speed - self._smooth_speed) / period_s)

    def _show(self, speed: float, acceleration: float) -> None:
        self._smooth_speed = speed
        self.position: FloatArray = self._start + self._smoothed * self._way
        self.velocity: FloatArray = speed * self._way
        self.acceleration: FloatArray = acceleration * self._way
