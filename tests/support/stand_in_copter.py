# SPDX-License-Identifier: GPL-3.0-or-later
"""How ArduCopter follows a velocity in Guided mode. It shares no code with the product's copter."""

import math
from collections import deque

STEP_S = 0.01


class _Response:
    """After a delay, a first-order lag within limits of acceleration and jerk.

    The horizontal axes are limited as one vector, which a complex number holds.
    """

    def __init__(self, lag_s, acceleration, jerk, delay_s):
        self._lag_s, self._limit, self._jerk = lag_s, acceleration, jerk
        self._pending = deque([0] * round(delay_s / STEP_S))
        self.velocity = self.acceleration = 0

    def step(self, command, boost=1):
        self._pending.append(command)
        wanted = (self._pending.popleft() - self.velocity) / self._lag_s
        change = _within(wanted, boost * self._limit) - self.acceleration
        self.acceleration += _within(change, boost * self._jerk * STEP_S)
        self.velocity += self.acceleration * STEP_S
        return self.velocity


def _within(value, limit):
    return value if abs(value) <= limit else value * limit / abs(value)


class Copter:
    def __init__(self):
        self._level = _Response(0.46, 2.5, 5.5, 0.11)
        self._vertical = _Response(0.16, 1.04, 3.7, 0.01)

    def step(self, north, east, down):
        """The velocity after `STEP_S` more of this command."""
        level = complex(self._level.step(complex(north, east)))
        # Beyond its nominal 1.5 m/s down or 2.5 m/s up, the firmware more than doubles its limits.
        overspeed = max(self._vertical.velocity / 1.5, self._vertical.velocity / -2.5)
        boost = 2 * overspeed if overspeed > 1 else 1
        return level.real, level.imag, self._vertical.step(down, boost)

    def touch_ground(self):
        self._vertical.velocity = self._vertical.acceleration = 0


def heading_of(north, east, otherwise):
    return math.atan2(east, north) if math.hypot(north, east) > 0.1 else otherwise
