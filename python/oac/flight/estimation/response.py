# SPDX-License-Identifier: GPL-3.0-or-later
"""How a vehicle may respond to its commands, as a mixture of a prompt, a usual and a slow one."""

import math

import numpy as np

from ...checks import FloatArray
from ..tuning import Tuning


class Response:
    """velocity = (1 + k) usual + a (prompt - usual) + b (slow - usual), on each axis.

    That is linear in a, b and k, so the position filter learns them as three more of its states.
    """

    def __init__(self, tuning: Tuning) -> None:
        self._lags_s, self._max_lag_s = tuning.vehicle_lags_s, tuning.max_lag_s
        self.usual: FloatArray = np.zeros(3)
        self._slow: FloatArray = np.zeros(3)
        self.terms: FloatArray = np.zeros((3, 3))  # (axis, the factor of a, b and k)

    def follow(self, command: FloatArray, elapsed_s: float) -> None:
        first, second = (-math.expm1(-elapsed_s / lag_s) for lag_s in self._lags_s)
        self.usual = self.usual + first * (command - self.usual)
        self._slow = self._slow + second * (self.usual - self._slow)
        self.terms = np.array([command - self.usual, self._slow - self.usual, self.usual]).T

    def outlook(self, mixture: FloatArray, drift: FloatArray) -> FloatArray:
        """Three rows for each axis's a, b and k: its velocity, its coasting distance and its lag.

        It coasts so far if it is told from now on only to cancel the drift.
        """
        columns = []
        for (a, b, k), (prompt, slow, usual), carried in zip(
            mixture.tolist(), self.terms.tolist(), drift.tolist(), strict=True
        ):
            first_s, second_s = self._lags_s[0] * (1 + k - a), self._lags_s[1] * b
            velocity = (1 + k) * usual + a * prompt + b * slow + carried
            coast_m = (first_s + second_s) * (usual + carried) + second_s * slow
            columns.append((velocity, coast_m, min(max(first_s + second_s, 0), self._max_lag_s)))
        return np.array(columns).T
