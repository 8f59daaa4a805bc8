# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantiles, the minimum and the maximum, by asking "is your reading above this?".

Sensors above the threshold send q and those below it q - 1, scaled so that the larger has size 1.
The sum then crosses zero at the quantile. For the maximum, those below send 0, and so with FSK add
no noise to hide the one sensor above. Each answer narrows the range for the next question, but
rules nothing out, so the search recovers from a misread.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..channels.uplink import Uplink
from ..checks import FloatArray
from .staircase import Staircase
from .sums import NOBODY, Estimate
from .survey import Effort, Survey

# Answers are taken to scatter as Student's t does, since fading has heavier tails than a Gaussian.
_FREEDOM = 12
_CALIBRATION_ROUNDS = 100
_COUNTING_ROUNDS = 8
# A question is asked once for every so many rounds already spent, so that thresholds stay few.
_ROUNDS_A_REPEAT = 16
_FINEST = 1e-12


def quantile_of(
    survey: Survey,
    readings: FloatArray,
    low: FloatArray,
    high: FloatArray,
    effort: Effort,
    q: float,
) -> Estimate:
    """Search each column of readings (sensors, columns) in rounds of its own."""
    shares = (readings - low) / (high - low)
    scatter = cache(lambda count: _Scatter(survey.uplink, count, q))
    complete, columns = not np.isnan(readings).any(), readings.shape[1]
    value, error = np.full((2, columns), np.nan)
    for column, own in enumerate(shares.T):
        allowance = (effort.max_symbols - survey.symbols) // (columns - column) + survey.symbols
        counts = {len(own): 0.0} if complete else _likely_counts(survey, ~np.isnan(own), q)
        if counts:
            search = _Search({scatter(count): weight for count, weight in counts.items()})
            most = max((allowance - survey.symbols) // survey.cost(1), effort.rounds)
            precision = effort.precision[column] / (high - low)[column]
            search.run(survey, own, effort.rounds, most, precision)
            value[column], error[column] = search.estimate()
    return low + (high - low) * value, (high - low) * error


def _likely_counts(survey: Survey, present: NDArray[np.bool_], q: float) -> dict[int, float]:
    """Count the sensors that have a reading. Returns the counts to reckon with, and their log odds.

    Being one off matters: the median of 7 is a reading, and that of 6 lies between two.
    """
    heard = survey.ask(1.0 * present[:, None], _COUNTING_ROUNDS)
    if heard.mean() < NOBODY:
        return {}
    nearest = min(max(round(heard.mean()), 1), len(present))
    variance = heard.var() / (_COUNTING_ROUNDS - 3) + 0.1
    counts = range(max(nearest - 1, 1), min(nearest + 1, len(present)) + 1)
    return {
        n: -((n - heard.mean()) ** 2) / variance / 2 for n in (counts if 0 < q < 1 else [nearest])
    }


class _Scatter:
    """How far an answer strays, for each number of sensors below the threshold.

    One round cannot show its own scatter. So the coordinator works it out beforehand, by simulating
    its model of the link with made-up answers. That sees no reading, and costs no air time.
    """

    def __init__(self, uplink: Uplink, count: int, q: float) -> None:
        self.count, self.q = count, q
        self.above, self.below = np.array([q, q - 1]) / max(q, 1 - q)
        ends = np.array([0, 1, 4, count // 4, count // 2]).clip(0, count)
        self._heights = np.unique([*ends, *(count - ends), round(q * count)])
        self._deviations = []
        for height in self._heights:
            sent = np.zeros((uplink.num_sensors, 1))
            sent[:height], sent[height:count] = self.below, self.above
            errors = Survey(uplink, height).ask(sent, _CALIBRATION_ROUNDS) - sent.sum()
            self._deviations.append(max(np.sqrt(np.mean(errors**2)), 1e-3))

    def likelihood(self, answers: FloatArray, heights: NDArray[np.int_]) -> FloatArray:
        expected = self.below * heights + self.above * (self.count - heights)
        deviation = np.interp(heights, self._heights, self._deviations) / np.sqrt(len(answers))
        misfit = ((answers.mean() - expected) / deviation) ** 2
        return (1 + misfit / _FREEDOM) ** (-(_FREEDOM + 1) / 2) / deviation


class _Search:
    """One column's search, with a staircase for each number of readings that it may have."""

    def __init__(self, log_odds: dict[_Scatter, float]) -> None:
        self._scatters, self._log_odds = list(log_odds), np.array(list(log_odds.values()))
        self._stairs = [Staircase(scatter.count, scatter.q) for scatter in self._scatters]

    def estimate(self) -> tuple[float, float]:
        values, errors = np.array([(s.value, s.std_error) for s in self._stairs]).T
        weights = self._weights()
        value = weights @ values
        return value, np.sqrt(weights @ (errors**2 + (values - value) ** 2))

    def run(
        self, survey: Survey, shares: FloatArray, least: int, most: int, precision: float
    ) -> None:
        """Ask `least` times, and then up to `most` times until the precision is reached."""
        rounds, above, below = 0, self._scatters[0].above, self._scatters[0].below
        while (error := self.estimate()[1]) > _FINEST:
            left = (most if error > precision and rounds >= least else least) - rounds
            if left <= 0:
                return
            threshold = self._stairs[self._weights().argmax()].threshold
            sent = above * (shares > threshold) + below * (shares <= threshold)
            answers = survey.ask(sent[:, None], min(max(rounds // _ROUNDS_A_REPEAT, 1), left))
            for stairs, scatter in zip(self._stairs, self._scatters, strict=True):
                stairs.observe(threshold, scatter.likelihood(answers, stairs.heights))
            rounds += len(answers)

    def _weights(self) -> FloatArray:
        logs = self._log_odds + [stairs.log_evidence for stairs in self._stairs]
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()
