# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantiles, the minimum and the maximum, by asking "is your reading above this?".

Sensors above the threshold send q and those below it q - 1, scaled so that the larger has size 1.
The sum then crosses zero at the quantile. For the maximum, those below send 0, and so with FSK add
no noise to hide the one sensor above. Each answer narrows the range for the next question, but
rules nothing out, so the search recovers from a misread.
"""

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
    counts = _counts(survey, readings)
    scatters = {count: _Scatter(survey.uplink, count, q) for count in set(counts) - {0}}
    value, error = np.full((2, len(counts)), np.nan)
    for column, count in enumerate(counts):
        if count:
            allowance = (effort.max_symbols - survey.symbols) // (len(counts) - column)
            precision = max(effort.precision[column] / (high - low)[column], _FINEST)
            most = max(allowance // survey.cost(1), effort.rounds)
            found = _search(
                survey, shares[:, column], scatters[count], effort.rounds, most, precision
            )
            value[column], error[column] = found.value, found.std_error
    return low + (high - low) * value, (high - low) * error


def _counts(survey: Survey, readings: FloatArray) -> list[int]:
    """How many sensors have a reading in each column. If any has none, that has to be asked."""
    present = ~np.isnan(readings)
    if present.all():
        return [len(readings)] * readings.shape[1]
    heard = [survey.ask(1.0 * column[:, None], _COUNTING_ROUNDS).mean() for column in present.T]
    return [0 if n < NOBODY else min(max(round(n), 1), len(readings)) for n in heard]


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


def _search(
    survey: Survey, shares: FloatArray, scatter: _Scatter, least: int, most: int, precision: float
) -> Staircase:
    stairs, rounds = Staircase(scatter.count, scatter.q), 0
    while stairs.std_error > _FINEST and rounds < (most if stairs.std_error > precision else least):
        threshold = stairs.threshold
        sent = scatter.above * (shares > threshold) + scatter.below * (shares <= threshold)
        repeats = min(
            max(rounds // _ROUNDS_A_REPEAT, 1), (least if rounds < least else most) - rounds
        )
        stairs.observe(scatter.likelihood(survey.ask(sent[:, None], repeats), stairs.heights))
        rounds += repeats
    return stairs
