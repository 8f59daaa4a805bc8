# SPDX-License-Identifier: GPL-3.0-or-later
"""Times in which no sensor is heard."""

import math
from collections.abc import Iterable

from .. import checks

_NEVER_S = 1e9
_ENDLESS_COUNTS_S = 600
# Times are multiples of a period, which binary fractions miss by a little.
_ROUNDING_S = 1e-11


class Outages:
    """Each (start, end) covers the start, and all that comes before the end."""

    def __init__(self, spans_s: Iterable[tuple[float, float]] = ()) -> None:
        try:
            pairs = [(start, end) for start, end in spans_s]
        except (TypeError, ValueError):
            raise ValueError(f"outages_s must be pairs of times, not {spans_s!r}") from None
        self._spans_s = []
        for start, end in pairs:
            start = checks.number("the start of an outage", start, 0, _NEVER_S)
            end = min(checks.number("the end of an outage", end, start, finite=False), _NEVER_S)
            self._spans_s.append((start - _ROUNDING_S, end - _ROUNDING_S))

    def cover(self, time_s: float) -> bool:
        return any(start <= time_s < end for start, end in self._spans_s)

    def in_rounds(self, period_s: float) -> list[tuple[int, int]]:
        """The same spans, as the numbers of the rounds that they cover."""
        return [(math.ceil(a / period_s), math.ceil(b / period_s)) for a, b in self._spans_s]

    @property
    def time_lost_s(self) -> float:
        """What they add to the time that a flight may take. An endless one adds ten minutes."""
        return sum(min(end - start, _ENDLESS_COUNTS_S) for start, end in self._spans_s)
