# SPDX-License-Identifier: GPL-3.0-or-later
"""RotorPy's Crazyflie: rigid-body, motor and drag dynamics that this project did not write."""

import numpy as np

from ..checks import FloatArray, Point
from .airframes import steps_of
from .conditions import Conditions

# RotorPy's velocity loop limits neither tilt nor acceleration, and an abrupt command overturns it.
# An autopilot would ramp the command, and so it is ramped here, in m/s^2.
_MAX_ACCELERATION = 4.0
_GRAVITY = 9.81


class Crazyflie:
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
        count, step_s = steps_of(period_s)
        before = self._state["x"].copy()
        for _ in range(count):
            change, limit = command - self._command, _MAX_ACCELERATION * step_s
            self._command += change * (limit / max(float(np.linalg.norm(change)), limit))
            self._state = self._model.step(self._state, {"cmd_v": self._command.copy()}, step_s)
        return (self._state["x"] - before) / period_s
