# SPDX-License-Identifier: GPL-3.0-or-later
"""How a vehicle may respond to its commands, as a mixture of a prompt, a usual and a slow one."""

import math

import numpy as np

from ..checks import FloatArray

# The usual vehicle has one lag. The slow one has a second behind it.
_USUAL_LAG_S, _SECOND_LAG_S = 0.25, 0.4


class Response:
    """velocity = (1 + k) usual + a (prompt - usual) + b (slow - usual), on each axis.

    That is linear in a, b and k, so the position filter learns them as three more of its states.
    """

    def __init__(self, period_s: float) -> None:
        self._gains = [-math.expm1(-period_s / lag_s) for lag_s in (_USUAL_LAG_S, _SECOND_LAG_S)]
        self.usual: FloatArray = np.zeros(3)
        self._slow: FloatArray = np.zeros(3)
        self.terms: FloatArray = np.zeros((3, 3))  # (axis, the factor of a, b and k)

    def follow(self, command: FloatArray) -> None:
        self.usual = self.usual + self._gains[0] * (command - self.usual)
        self._slow = self._slow + self._gains[1] * (self.usual - self._slow)
        self.terms = np.array([command - self.usual, self._slow - self.usual, self.usual]).T

    def lags_s(self, mixture: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The parts of each axis's lag that the two stages hold, for its a, b and k."""
        a, b, k = mixture.T
        return _USUAL_LAG_S * (1 + k - a), _SECOND_LAG_S * b

    def still_to_come_m(self, mixture: FloatArray, drift: FloatArray) -> FloatArray:
        """How far the vehicle would coast, were it told from now on only to cancel the drift."""
        first_s, second_s = self.lags_s(mixture)
        return np.add(first_s * (self.usual + drift), second_s * (self._slow + drift))
