# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling from the feedback alone that the UAV is at its waypoint."""

import numpy as np

from ...checks import FloatArray

# Pushing this hard on average, the UAV is still on its way and not leaning into a wind.
_MOST_EFFORT = 0.75
# Margin over energy beyond which three sensors in four say that the UAV is elsewhere.
_MOST_LEAN = 0.5


class ArrivalTest:
    """An axis has arrived when its effort balances, or in wind when it is steady and not full.

    Effort is the commanded speed as a share of the most that the law commands.

    Args:
        window: rounds over which effort must balance. Steadiness takes four times as many.
        tolerance: the largest mean effort that counts as balanced.
    """

    def __init__(self, window: int, tolerance: float) -> None:
        self._window = window
        self._tolerance = tolerance
        # Running sums of effort and lean, as a ring: any recent mean is one subtraction.
        self._sums = np.zeros((4 * window + 1, 2, 3))
        self._count = 0

    def restart(self) -> None:
        self._count = 0
        self._sums[0] = 0

    def add(self, effort: FloatArray, lean: FloatArray | None) -> None:
        previous = self._sum(0)
        self._count += 1
        latest = self._sum(0)
        latest[0] = previous[0] + effort
        latest[1] = previous[1] if lean is None else previous[1] + lean

    def arrived(self) -> bool:
        window = self._window
        if self._count < window:
            return False
        effort, lean = (np.abs(self._sum(0) - self._sum(window)) / window).tolist()
        if max(lean) > _MOST_LEAN:
            return False
        if max(effort) <= self._tolerance:
            return True
        if self._count < 4 * window or max(effort) > _MOST_EFFORT:
            return False
        late = (self._sum(0) - self._sum(2 * window))[0] / (2 * window)
        early = (self._sum(2 * window) - self._sum(4 * window))[0] / (2 * window)
        unforced = np.maximum(np.abs(early), np.abs(late)) <= _MOST_EFFORT
        return bool((unforced & (np.abs(late - early) <= self._tolerance)).all())

    def _sum(self, rounds_ago: int) -> FloatArray:
        row: FloatArray = self._sums[(self._count - rounds_ago) % len(self._sums)]
        return row
