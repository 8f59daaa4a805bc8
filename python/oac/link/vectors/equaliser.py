# SPDX-License-Identifier: GPL-3.0-or-later
"""Evening out each responder's level across the band.

Power control sets a responder's mean level. But an indoor path with 45 ns of delay spread can make
it 20 % louder at one edge of a 700 kHz band, and in a fade three times as loud. The coordinator
fits a parabola to the responder's seat and tells it in a beacon, and the responder divides by it.

A *curve* is that parabola's tilt and bow: the level at x, from -1 to 1 across the band, is the mean
level times 1 + tilt x + bow (3 x^2 - 1) / 2.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from ...checks import FloatArray

# A beacon carries each of a curve's two numbers in a signed byte, with so many steps for 1.
STEPS = 80
# No part of the band is made more than 7 dB louder than the mean.
_MIN_GAIN = 0.2
_ROUNDS_AVERAGED = 16
# Each round that a responder has not been told its curve counts as an error of this much.
_URGENCY_PER_ROUND = 0.005
_PLACES, _FLAT = np.linspace(-1, 1, 9), np.zeros(2)


class Equaliser:
    """The coordinator's estimates. A beacon tells one responder, whose need is the greatest.

    Attributes:
        told: the curve that each responder undoes. It is replaced, and never changed.
    """

    def __init__(self) -> None:
        self.told: dict[int, FloatArray] = {}
        self._estimates: dict[int, FloatArray] = {}
        self._rounds, self._waited = Counter[int](), Counter[int]()

    def update(self, left: Mapping[int, FloatArray], told: Mapping[int, FloatArray]) -> None:
        """Take the curves that were left in a round, after the responders undid those `told`."""
        if not left:
            return
        undone = gains([told.get(n, _FLAT) for n in left], _PLACES)
        paths = fit(undone * gains([*left.values()], _PLACES), _PLACES)
        for n, curve in zip(left, paths, strict=True):
            self._rounds[n] = min(self._rounds[n] + 1, _ROUNDS_AVERAGED)
            before = self._estimates.get(n, _FLAT)
            self._estimates[n] = before + (curve - before) / self._rounds[n]

    def next(self) -> tuple[int, ...]:
        """An id, or 0, and its curve's tilt and bow in `STEPS`."""
        if not self._estimates:
            return 0, 0, 0
        self._waited.update(self._estimates.keys())
        n = max(self._estimates, key=self._urgency)
        codes = (STEPS * self._estimates[n]).round().clip(-127, 127).astype(int)
        self.told, self._waited[n] = self.told | {n: codes / STEPS}, 0
        return n, *codes.tolist()

    def _urgency(self, n: int) -> float:
        error = abs(self._estimates[n] - self.told.get(n, _FLAT)).max()
        return float(error) + _URGENCY_PER_ROUND * self._waited[n]


def gains(curves: ArrayLike, places: FloatArray) -> FloatArray:
    """(..., places), from curves (..., 2)."""
    return np.maximum(1 + np.dot(curves, legvander(places, 2)[:, 1:].T), _MIN_GAIN)


def fit(levels: FloatArray, places: FloatArray) -> FloatArray:
    """The curves (n, 2) of levels (n, count) at places (n, count) or (count,)."""
    terms = (np.linalg.pinv(legvander(places, 2), 1e-3) @ levels[..., None])[..., 0]
    return terms[:, 1:] / np.maximum(terms[:, :1], _MIN_GAIN)
