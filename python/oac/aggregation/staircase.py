# SPDX-License-Identifier: GPL-3.0-or-later
"""What noisy counts at some thresholds say about where a quantile lies.

N(t), the number of readings below t, is a staircase that climbs from 0 to n as t goes from 0 to 1.
The j-th smallest reading lies between two thresholds exactly when N passes j there. For each gap
between thresholds, Viterbi's algorithm finds the likeliest staircase that does so: a profile
likelihood. It assumes nothing about how the readings are spread, so they may be tied, skewed or
crowded into a corner of their bounds.
"""

import bisect
import math

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray

# Heights this near the wanted rank are told apart. Further off, they go in steps of 8 %.
_EXACT_HEIGHTS = 24
_GROWTH = 1.08
# A gap is ruled out once its log-likelihood is this far behind the best. A single 95 % test
# would take 1.92, but a search tests again after every answer.
MAX_LOG_ODDS = 3
# A minimum or maximum rests on one sensor, and each of its fades looks like its absence.
_MAX_LOG_ODDS_OF_AN_EXTREME = 4.5


class Staircase:
    """Where a quantile of `count` readings in [0, 1] lies, interpolated as NumPy's is.

    Attributes:
        heights: the values of N(t) that `observe` takes likelihoods for.
        ranks: the one or two readings that make the quantile, counted from 1, and their weights.
        intervals: by rank, the ends of the gaps that are not ruled out.
        log_likelihood: of the answers so far, under the staircase that fits them best.
    """

    def __init__(self, count: int, q: float) -> None:
        rank = 1 + q * (count - 1)
        lower = math.floor(rank + 1e-9)
        self.ranks = {lower: 1.0}
        if rank - lower > 1e-9:
            self.ranks = {lower: 1 + lower - rank, lower + 1: rank - lower}
        self.heights, self.log_likelihood = _heights(count, lower), 0.0
        self._max_log_odds = _MAX_LOG_ODDS_OF_AN_EXTREME if q in (0, 1) else MAX_LOG_ODDS
        self._edges = [0.0, 1.0]
        self._rows = [np.where(self.heights == height, 0, -np.inf) for height in (0, count)]
        self.intervals = dict.fromkeys(self.ranks, (0.0, 1.0))
        self._below = dict.fromkeys(self.ranks, np.array([0.0, 1.0]))

    def observe(self, threshold: float, log_likelihood: FloatArray) -> None:
        """Take in how likely the answer at a threshold is under each of `heights`."""
        place = bisect.bisect(self._edges, threshold, 1, len(self._edges) - 1)
        self._edges.insert(place, threshold)
        self._rows.insert(place, log_likelihood)
        rows = np.array(self._rows)
        at_most, at_least = _best_fits(rows), _best_fits(rows[::-1, ::-1])[::-1, ::-1]
        self.log_likelihood = at_most[-1, -1]
        for rank in self.ranks:
            index = np.searchsorted(self.heights, rank)
            fit = at_most[:-1, index - 1] + at_least[1:, index] - self.log_likelihood
            likely = np.flatnonzero(fit > -self._max_log_odds)
            self.intervals[rank] = (self._edges[likely[0]], self._edges[likely[-1] + 1])
            below = np.cumsum(np.exp(fit) * np.diff(self._edges) + 1e-300)
            self._below[rank] = np.concatenate([[0], below / below[-1]])

    def reading(self, rank: int, chance: float) -> float:
        """The place that one of `ranks` lies below with this chance, from a uniform prior."""
        return float(np.interp(chance, self._below[rank], self._edges))

    def quantile(self) -> FloatArray:
        """The estimate, and the two ends of its interval."""
        places = [(self.reading(rank, 0.5), *self.intervals[rank]) for rank in self.ranks]
        return np.dot(list(self.ranks.values()), places)


def _best_fits(rows: FloatArray) -> FloatArray:
    """At [i, h], the best log-likelihood of rows 0 to i with a staircase no higher than h."""
    best, before = np.empty_like(rows), np.zeros(rows.shape[1])
    for row, fits in zip(rows, best, strict=True):
        before = np.maximum.accumulate(before + row, out=fits)
    return best


def _heights(count: int, rank: int) -> NDArray[np.int_]:
    offsets = list(range(_EXACT_HEIGHTS + 1))
    while offsets[-1] < count:
        offsets.append(math.ceil(offsets[-1] * _GROWTH))
    return np.unique((rank + np.outer([-1, 1], offsets)).clip(0, count))
