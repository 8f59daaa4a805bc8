# SPDX-License-Identifier: GPL-3.0-or-later
"""What noisy counts at some thresholds say about where a quantile lies.

N(t), the number of readings at or below t, is a staircase that climbs from 0 to n as t goes from 0
to 1. Its heights at the thresholds that were asked form a hidden Markov chain, and the j-th
smallest reading is at most t exactly when N(t) >= j. So one pass forward and one backward give the
posterior of any reading, however few or tied the readings are.

The prior on the steps is a Dirichlet process, whose base is a Cauchy density that follows the
readings as the search finds them.
"""

import bisect
import math

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray

# Heights this near the wanted rank are told apart. Further off, they go in steps of 8 %.
_EXACT_HEIGHTS = 24
_GROWTH = 1.08
# The prior weighs as much as this share of the readings. More would trust them to be evenly spread,
# and so understate the error beside a gap.
_CONCENTRATION, _LEAST_CONCENTRATION, _MOST_CONCENTRATION = 0.2, 2, 100
# The posterior's quantiles at which to ask, in turn. Asking only at its median would find no gap.
_LEVELS = (0.5, 0.15, 0.5, 0.85)
# In deviations from the estimate.
_EXTRA_EDGES = np.array([-6, -3, -1.5, -0.6, 0.6, 1.5, 3, 6])


class Staircase:
    """The posterior of a quantile of `count` readings in [0, 1], interpolated as NumPy's is.

    Attributes:
        heights: the values of N(t) that `observe` takes likelihoods for.
        value, std_error: the posterior's mean and deviation.
        threshold: where to ask next.
        log_evidence: how well this count has predicted the answers so far.
    """

    def __init__(self, count: int, q: float) -> None:
        self._count, self._rank = count, 1 + q * (count - 1)
        lower = math.floor(self._rank + 1e-9)
        upper_share = self._rank - lower
        self._shares = {lower: 1.0}
        if upper_share > 1e-9:
            self._shares = {lower: 1 - upper_share, lower + 1: upper_share}
        self.heights = _heights(count, lower)
        # Height j stands for those from borders[j] up to borders[j + 1].
        borders = np.r_[0, (self.heights[:-1] + self.heights[1:]) // 2 + 1, count + 1]
        self._reach = (borders - self.heights[:, None]).clip(0)
        self._edges = [0.0, 1.0]
        self._likelihoods = [1.0 * (self.heights == 0), 1.0 * (self.heights == count)]
        self._spread, self.log_evidence = 1.0, 0.0
        # Beyond the outermost reading all is gap.
        self._levels = _LEVELS if 0 < q < 1 else (0.5,)
        self.value, self.std_error, self.threshold = 0.5, math.sqrt(1 / 12), 0.5

    def observe(self, threshold: float, likelihood: FloatArray) -> None:
        """Take in how likely the answer at a threshold is under each of `heights`."""
        scaled = likelihood / likelihood.max() + 1e-30
        place = bisect.bisect(self._edges, threshold, 1, len(self._edges) - 1)
        self._edges.insert(place, threshold)
        self._likelihoods.insert(place, scaled)
        edges, likelihoods = self._refined()
        chances = _chances(self._steps(edges), likelihoods)
        # The posterior mean of 1 / likelihood is 1 over the chance that the answer had beforehand.
        there = chances[np.searchsorted(edges, threshold).clip(1)]
        self.log_evidence += math.log(likelihood.max() / (there @ (1 / scaled)))
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        self.value = self.std_error = 0
        (cycle, turn), choices = divmod(len(self._edges), len(self._levels)), []
        for rank, share in self._shares.items():
            below = np.maximum.accumulate(chances[:, self.heights >= rank].sum(axis=1))
            inside = np.diff(below)
            mean = inside @ middles
            self.value += share * mean
            self.std_error += share * math.sqrt(inside @ ((middles - mean) ** 2 + widths**2 / 12))
            choices.append(float(np.interp(self._levels[turn], below, edges)))
        self.threshold = choices[cycle % len(choices)]
        self._follow(edges, np.maximum.accumulate(chances @ self.heights))

    def _follow(self, edges: FloatArray, heights: FloatArray) -> None:
        """Set the prior's width by that of the half of the readings nearest the quantile."""
        quarter = self._count / 4
        middle = np.clip(self._rank - 0.5, quarter, 3 * quarter)
        window = np.clip([middle - quarter, middle + quarter], 0.5, self._count - 0.5)
        first, last = np.interp(window, heights, edges)
        self._spread = max(0.75 * (last - first), 2 * self.std_error, 1e-15)

    def _refined(self) -> tuple[FloatArray, FloatArray]:
        """The edges and their likelihoods, with some more that nobody was asked about.

        The first of ten readings in a gap lies near its start, which only edges inside it can say.
        """
        extra = self.value + self.std_error * _EXTRA_EDGES
        edges = np.r_[self._edges, extra[(extra > 0) & (extra < 1)]]
        likelihoods = np.ones((len(edges), len(self.heights)))
        likelihoods[: len(self._edges)] = self._likelihoods
        order = np.argsort(edges, kind="stable")
        return edges[order], likelihoods[order]

    def _steps(self, edges: FloatArray) -> FloatArray:
        """For each gap between edges, the prior weight of going from one height to another.

        A gap whose share of the prior is a holds d readings with weight (a + d - 1 choose d).
        """
        base = np.diff(np.arctan((edges - self.value) / self._spread))
        weight = np.clip(_CONCENTRATION * self._count, _LEAST_CONCENTRATION, _MOST_CONCENTRATION)
        shares = weight * base[:, None] / base.sum() + 1e-12
        rises = np.arange(1, self._count + 1)
        # Summed over d < k, those weights are (a + k - 1 choose k - 1).
        fewer = np.zeros((len(shares), self._count + 2))
        fewer[:, 1], fewer[:, 2:] = 1, np.cumprod(1 + shares / rises, axis=1)
        return np.diff(fewer[:, self._reach])


def _chances(steps: FloatArray, likelihoods: FloatArray) -> FloatArray:
    """The posterior of N at each edge, (edges, heights)."""
    forward, backward = np.empty((2, *likelihoods.shape))
    forward[0], backward[-1] = likelihoods[0], 1
    steps = steps * likelihoods[1:, None]
    for index, step in enumerate(steps):
        ahead = forward[index] @ step
        forward[index + 1] = ahead / ahead.sum()
    for index in range(len(steps), 0, -1):
        behind = steps[index - 1] @ backward[index]
        backward[index - 1] = behind / behind.sum()
    chances = forward * backward
    return chances / chances.sum(axis=1, keepdims=True)


def _heights(count: int, rank: int) -> NDArray[np.int_]:
    offsets = list(range(_EXACT_HEIGHTS + 1))
    while offsets[-1] < count:
        offsets.append(math.ceil(offsets[-1] * _GROWTH))
    return np.unique((rank + np.outer([-1, 1], offsets)).clip(0, count))
