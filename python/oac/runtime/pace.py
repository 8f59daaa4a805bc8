# SPDX-License-Identifier: GPL-3.0-or-later
"""Holding a source to the clock, so that nothing piles up in the buffers after it."""

import math
import time

# A flowgraph can be stopped only between two calls of a block.
_MAX_WAIT_S = 0.1


class Pace:
    """Lets items through at a rate, which another thread may change.

    Args:
        rate: items a second. Infinity lets all through.
        max_behind_s: after a longer delay, the rest of it is not made up for.
    """

    def __init__(self, rate: float, max_behind_s: float = math.inf) -> None:
        self.rate, self._max_behind_s = rate, max_behind_s
        self.start()

    def start(self) -> None:
        self._due, self._counted_at = 1.0, time.monotonic()

    def take(self, most: int) -> int:
        """Wait a moment for the next item, and return how many are due, which may be none."""
        rate = self.rate
        if rate == math.inf:
            self.start()
            return most
        if self._count(rate) < 1:
            time.sleep(min((1 - self._due) / rate, _MAX_WAIT_S))
        taken = int(min(self._count(rate), most))
        self._due -= taken
        return taken

    def _count(self, rate: float) -> float:
        before, self._counted_at = self._counted_at, time.monotonic()
        earned = (self._counted_at - before) * rate
        self._due = min(self._due + earned, 1 + self._max_behind_s * rate)
        return self._due
