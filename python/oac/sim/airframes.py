# SPDX-License-Identifier: GPL-3.0-or-later
"""How a vehicle takes up a commanded velocity: at once, as in the paper, or as a copter does.

Each `fly` follows a command for one period, and returns the mean velocity in it.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..checks import FloatArray, Point
from .conditions import Conditions

_STEP_S = 0.01
# RotorPy's velocity loop limits neither tilt nor acceleration, and an abrupt command overturns it.
# An autopilot would ramp the command, and so it is ramped here, in m/s^2.
_MAX_ACCELERATION = 4.0
_GRAVITY = 9.81


def _steps_of(period_s: float) -> tuple[int, float]:
    """The count and length of the steps in which dynamics are integrated over a period."""
    count = math.ceil(period_s / _STEP_S - 1e-9)
    return count, period_s / count


class PointMass:
    """The paper's vehicle, with an optional lag and limit of acceleration on each axis."""

    def __init__(self, conditions: Conditions) -> None:
        self._lag_s, self._max_acceleration = conditions.lag_s, conditions.max_acceleration
        self._velocity = np.zeros(3)

    def fly(self, command: Point, period_s: float) -> FloatArray:
        change = command - self._velocity
        if self._lag_s:
            change *= -math.expm1(-period_s / self._lag_s)
        if self._max_acceleration < math.inf:
            limit = self._max_acceleration * period_s
            change = change.clip(-limit, limit)
        self._velocity += change
        return self._velocity


class _Response(NamedTuple):
    lag_s: float
    acceleration: float
    jerk: float
    delay_s: float

    def quickened(self, agility: float) -> "_Response":
        """The same response, in a time that runs so much faster."""
        lag_s, acceleration, jerk, delay_s = self
        return _Response(
            lag_s / agility, acceleration * agility, jerk * agility**2, delay_s / agility
        )


# Fitted to ArduCopter 4.5.7 in its own simulator, in Guided mode with default parameters.
_HORIZONTAL = _Response(lag_s=0.46, acceleration=2.5, jerk=5.5, delay_s=0.11)
_VERTICAL = _Response(lag_s=0.16, acceleration=1.04, jerk=3.7, delay_s=0.01)
_FASTEST_DESCENT, _FASTEST_CLIMB = 1.5, 2.5


def _within(vector: complex, limit: float) -> complex:
    return vector if abs(vector) <= limit else vector * (limit / abs(vector))


class _Channel:
    """Motion in a plane, as x + iy, or along one axis."""

    def __init__(self, response: _Response) -> None:
        self.velocity = self._acceleration = 0j
        self._response = response
        self._in_transit: deque[complex] = deque()

    def step(self, command: complex, step_s: float, boost: float = 1) -> complex:
        """Return the mean velocity in the step. `boost` raises both limits."""
        lag_s, acceleration, jerk, delay_s = self._response
        self._in_transit.append(command)
        due = len(self._in_transit) > round(delay_s / step_s)
        error = (self._in_transit.popleft() if due else 0) - self.velocity
        wanted = _within(error / max(lag_s, step_s), boost * acceleration)
        self._acceleration += _within(wanted - self._acceleration, boost * jerk * step_s)
        self.velocity += self._acceleration * step_s
        return self.velocity - self._acceleration * step_s / 2


class Copter:
    """After a delay it wants (command - velocity) / lag, within limits of acceleration and jerk."""

    def __init__(self, conditions: Conditions) -> None:
        self._level = _Channel(_HORIZONTAL.quickened(conditions.agility))
        self._upward = _Channel(_VERTICAL.quickened(conditions.agility))

    def fly(self, command: Point, period_s: float) -> FloatArray:
        count, step_s = _steps_of(period_s)
        level = upward = 0j
        for _ in range(count):
            # The firmware raises its vertical limits while it is faster than it would choose to be.
            climb = self._upward.velocity.real
            excess = max(climb / _FASTEST_CLIMB, -climb / _FASTEST_DESCENT)
            level += self._level.step(complex(command[0], command[1]), step_s)
            upward += self._upward.step(command[2], step_s, 2 * excess if excess > 1 else 1)
        return np.array([level.real, level.imag, upward.real]) / count


class Crazyflie:
    """RotorPy's rigid-body, motor and drag dynamics, which this project did not write."""

    def __init__(self, conditions: Conditions) -> None:
        from rotorpy.vehicles.crazyflie_params import quad_params
        from rotorpy.vehicles.multirotor import Multirotor

        rotors = quad_params["num_rotors"]
        hovering = np.sqrt(quad_params["mass"] * _GRAVITY / (rotors * quad_params["k_eta"]))
        self._state = {name: np.zeros(3) for name in ("x", "v", "w", "wind")}
        self._state |= {"q": np.array([0.0, 0, 0, 1]), "rotor_speeds": np.full(rotors, hovering)}
        self._model = Multirotor(quad_params, self._state, control_abstraction="cmd_vel")
        self._command = np.zeros(3)

    def fly(self, command: Point, period_s: float) -> FloatArray:
        count, step_s = _steps_of(period_s)
        before = self._state["x"].copy()
        for _ in range(count):
            change, limit = command - self._command, _MAX_ACCELERATION * step_s
            self._command += change * (limit / max(float(np.linalg.norm(change)), limit))
            self._state = self._model.step(self._state, {"cmd_v": self._command.copy()}, step_s)
        return (self._state["x"] - before) / period_s
