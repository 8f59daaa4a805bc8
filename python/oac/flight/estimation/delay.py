# SPDX-License-Identifier: GPL-3.0-or-later
"""How much later than a usual multirotor the vehicle follows its commands.

The path that the commands describe is delayed by each of several times, and compared with the
estimated path. Both are taken as second differences, which removes a steady drift and nearly
whitens gusts, so that the fit is unbiased although the commands answer those gusts.
"""

import math
from collections import deque

import numpy as np

from ...checks import FloatArray
from ..tuning import Tuning

_FIT_EVERY_S, _DIFFERENCE_S = 0.2, 0.6
_USUAL_DELAY_S = 0.15
# Another delay is taken when it is this many nats likelier, and its squared error is less by at
# least this factor and this many m^2.
_EVIDENCE, _BETTER, _SIGNIFICANT_M2 = 9.0, 1.4, 0.03


class DelayEstimator:
    """Each round takes one `command`, and one `observe`.

    Attributes:
        delay_s: the best fit so far.
    """

    def __init__(self, tuning: Tuning) -> None:
        self.delay_s = 0.0
        self._tuning = tuning
        # The last of these is too long to fly with.
        self._delays_s = tuning.max_delay_s * np.array([0, 0.2, 0.35, 0.5, 0.65, 0.8, 1, 1.3])
        self._errors_m2 = np.zeros(len(self._delays_s))
        self._motion_m2 = self._fits = self._time_s = self._due_s = 0.0
        self._velocity, self._commanded = np.zeros(3), np.zeros(3)
        self._lags_s = np.array(tuning.usual_lags_s)[[0, 0, 1]]
        self._in_transit: deque[tuple[float, FloatArray]] = deque()
        self._arrived = np.zeros(3)
        self._model = deque([np.zeros(4)])  # rows of time, x, y, z
        self._seen: deque[FloatArray] = deque()

    @property
    def distance_in_transit(self) -> FloatArray:
        """What the vehicle has been told to fly, and has not yet begun to."""
        return self._commanded - self._arrived

    @property
    def seems_slow(self) -> bool:
        """Some delay explains the motion better than none, if not yet well enough to steer by."""
        # The shortest delay is left out, since in gusts a usual vehicle often fits it.
        return bool(self.delay_s or 1.1 * self._errors_m2[2:].min() < self._errors_m2[0])

    def command(self, velocity: FloatArray, elapsed_s: float) -> FloatArray:
        """Take the command of the time that has passed, and return the one that was then due."""
        self._time_s += elapsed_s
        self._velocity += -np.expm1(-elapsed_s / self._lags_s) * (velocity - self._velocity)
        self._commanded = self._commanded + elapsed_s * velocity
        self._in_transit.append((self._time_s, self._commanded))
        before = self._arrived
        while self._in_transit and self._in_transit[0][0] <= self._time_s - self.delay_s + 1e-9:
            self._arrived = self._in_transit.popleft()[1]
        return (self._arrived - before) / elapsed_s if self.delay_s else velocity

    def observe(self, position: FloatArray | None) -> None:
        """Take the estimate, or None while there is none."""
        now_s = self._time_s
        if position is None:
            self._seen.clear()
        if now_s < self._due_s:
            return
        self._due_s = now_s + _FIT_EVERY_S - 1e-9
        self._model.append(np.array([now_s, *self._commanded - self._lags_s * self._velocity]))
        if position is not None:
            self._seen.append(np.array([now_s, *position]))
        for rows, span_s in ((self._model, self._delays_s[-1] + _USUAL_DELAY_S), (self._seen, 0)):
            while len(rows) > 1 and rows[1][0] < now_s - 2 * _DIFFERENCE_S - span_s:
                rows.popleft()
        if self._seen and self._seen[0][0] <= now_s - 2 * _DIFFERENCE_S:
            self._fit(
                _bend(self._seen, np.array([now_s])),
                _bend(self._model, now_s - self._delays_s - _USUAL_DELAY_S),
            )

    def _fit(self, seen: FloatArray, modelled: FloatArray) -> None:
        kept = math.exp(-_FIT_EVERY_S / self._tuning.delay_memory_s)
        self._errors_m2 = kept * self._errors_m2 + ((seen - modelled) ** 2).sum(axis=0)
        self._motion_m2 = kept * self._motion_m2 + (seen**2).sum()
        # Frozen sensors fit any long delay, so it must also do better than no motion at all.
        rival_m2 = min(self._errors_m2[self._delays_s == self.delay_s][0], self._motion_m2)
        self._fits = kept * self._fits + 1
        factor = max(math.exp(_EVIDENCE / (self._fits + 2)), _BETTER)
        if factor * self._errors_m2.min() < rival_m2 - _SIGNIFICANT_M2:
            self.delay_s = float(self._delays_s[self._errors_m2.argmin()])


def _bend(rows: deque[FloatArray], ends_s: FloatArray) -> FloatArray:
    """A path's second difference up to each of these times, (3, times)."""
    times_s, *axes = np.array(rows).T
    at_s = ends_s[:, None] - _DIFFERENCE_S * np.arange(3)
    return np.array([np.interp(at_s, times_s, axis) @ (1, -2, 1) for axis in axes])
