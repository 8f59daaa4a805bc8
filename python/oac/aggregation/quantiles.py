# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantiles, the minimum and the maximum, by asking "is your reading above this?".

Sensors above the threshold send q and those below it q - 1, scaled so that the larger has size 1.
The sum then crosses zero at the quantile, whatever the link's gain. For the maximum, those below
send 0, and so with FSK add no noise to hide the one sensor above. Each answer narrows the range for
the next question, but rules nothing out, so the search recovers from a misread.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray
from .questions import Form, Questions
from .staircase import MAX_LOG_ODDS, Staircase
from .sums import Counter, Estimate
from .survey import Effort, Survey

# Answers are taken to scatter as Student's t does, since fading has heavier tails than a Gaussian.
_FREEDOM = 8
# The skew of one Rayleigh fade's power. Below that share of its mean, the root goes on straight.
_MAX_SKEW, _MIN_POWER = 2, 0.1
_COUNTING_ROUNDS = 8
# A question is asked once for every so many rounds already spent, so that thresholds stay few.
_ROUNDS_PER_REPEAT = 16
# The smallest error that a search resolves, as a share of the bounds.
_FINEST = 1e-12
# The next threshold is where the reading lies below with these chances, in turn.
_LEVELS = (0.5, 0.15, 0.5, 0.85)
# Readings are sparse in a tail. So a quantile this near 0 or 1 is searched on until its error is
# this share of the bounds, for up to so many times the rounds.
_TAIL, _TAIL_ERROR, _TAIL_EFFORT = 0.1, 0.0025, 32


def quantile_of(
    survey: Survey,
    low: FloatArray,
    high: FloatArray,
    effort: Effort,
    q: float,
    progress: Callable[[float], None] | None,
) -> Estimate:
    """Search each column in rounds of its own."""
    scatter = cache(lambda count: _Scatter(survey, count, q))
    counter = None if survey.is_complete else Counter(survey, 1)
    value, error = np.full((2, len(low)), np.nan)
    for column in range(len(low)):
        allowance = (effort.max_symbols - survey.symbols) // (len(low) - column) + survey.symbols
        counts = {survey.model.num_sensors: 0.0}
        if counter:
            counts = _likely_counts(survey, counter, column, q)
        if counts:
            scatters = {scatter(count): log_odds for count, log_odds in counts.items()}
            search = _Search(survey, column, low[column], high[column], scatters)
            most = max((allowance - survey.symbols) // survey.cost(1), effort.rounds)
            search.ask(effort.rounds)
            if min(q, 1 - q) <= _TAIL + 1e-9:
                goal = _TAIL_ERROR * (high[column] - low[column])
                search.refine(min(_TAIL_EFFORT * effort.rounds, most), goal)
            search.refine(most, effort.precision[column])
            value[column], error[column] = search.estimate()
            if error[column] > effort.precision[column]:
                finest = "the precision is finer than a search within these bounds resolves"
                survey.doubts.append(effort.shortage if search.rounds >= most else finest)
        if progress:
            progress((column + 1) / len(low))
    return value, error


def _likely_counts(survey: Survey, counter: Counter, column: int, q: float) -> dict[int, float]:
    """Count the sensors that have a reading. Returns the counts to reckon with, and their log odds.

    Being one off matters: the median of 7 is a reading, and that of 6 lies between two.
    """
    heard = survey.ask([Questions(Form.WITHIN, column)], _COUNTING_ROUNDS)
    mean, most = counter.heard(heard).item(), survey.model.num_sensors
    if np.isnan(mean):
        counter.note_silence(_COUNTING_ROUNDS)
        return {}
    nearest = min(max(round(mean), 1), most)
    variance = heard.var() / (_COUNTING_ROUNDS - 3) + 0.1
    counts = range(max(nearest - 1, 1), min(nearest + 1, most) + 1)
    return {n: -((n - mean) ** 2) / variance / 2 for n in (counts if 0 < q < 1 else [nearest])}


class _Scatter:
    """How far an answer strays, for each number of sensors below the threshold."""

    def __init__(self, survey: Survey, count: int, q: float) -> None:
        self.count, self.q, self._gain_deviation = count, q, survey.gain_deviation
        self._above, self._below = np.array([q, q - 1]) / max(q, 1 - q)
        ends = np.array([0, 1, 4, count // 4, count // 2]).clip(0, count)
        self._heights = np.unique([*ends, *(count - ends), round(q * count)])
        self._deviations, self._skews = [], []
        for height in self._heights:
            sent = np.zeros((survey.model.num_sensors, 1))
            sent[:height], sent[height:count] = self._below, self._above
            errors = survey.errors(sent)
            self._deviations.append(max(np.sqrt(np.mean(errors**2)), 1e-3))
            self._skews.append(np.mean((errors - errors.mean()) ** 3) / self._deviations[-1] ** 3)
        # The model of very skewed answers is rough, so they count less.
        near = np.interp(q * count + np.array([-1, 0, 1]), self._heights, self._skews)
        self._weight = 1 / (1 + min(abs(near).max(), _MAX_SKEW) ** 2 / 3)

    def log_likelihood(self, answers: FloatArray, heights: NDArray[np.int_]) -> FloatArray:
        expected = self._below * heights + self._above * (self.count - heights)
        squares = self._below**2 * heights + self._above**2 * (self.count - heights)
        variance = np.interp(heights, self._heights, self._deviations) ** 2 / len(answers)
        variance += self._gain_deviation**2 * squares
        skew = np.interp(heights, self._heights, self._skews) / np.sqrt(len(answers))
        misfit, slope = _unskewed((answers.mean() - expected) / np.sqrt(variance), skew)
        tails = (_FREEDOM + 1) * np.log1p(misfit**2 / _FREEDOM)
        return -self._weight * (tails + np.log(variance / slope**2)) / 2


def _unskewed(scores: FloatArray, skew: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Wilson and Hilferty's cube root, which makes a gamma law nearly normal, and its slope.

    A sensor in Rayleigh fading is fainter than its mean in two rounds of three. Without this, that
    would count as evidence that it is not there.
    """
    skew = np.copysign(abs(skew).clip(1e-3, _MAX_SKEW), skew)
    power = 1 + skew * scores / 2
    kept = np.maximum(power, _MIN_POWER)
    slope = kept ** (-2 / 3)
    return (6 * (np.cbrt(kept) - 1) + 2 * slope * (power - kept)) / skew + skew / 6, slope


class _Search:
    """One column's search, with a staircase for each number of readings that it may have."""

    def __init__(
        self, survey: Survey, column: int, low: float, high: float, log_odds: dict[_Scatter, float]
    ) -> None:
        self.rounds = self._steps = 0
        self._survey, self._column, self._low, self._width = survey, column, low, high - low
        self._finest = max(_FINEST * self._width, 4 * np.spacing(max(-low, high)))
        self._scatters, self._log_odds = list(log_odds), np.array(list(log_odds.values()))
        self._stairs = [Staircase(scatter.count, scatter.q) for scatter in self._scatters]

    def estimate(self) -> tuple[float, float]:
        """Two errors each way cover the interval of every count that is still likely."""
        places = np.array([stairs.quantile() for stairs in self._likely()])
        value = places[0, 0]
        error = self._width * abs(places - value).max() / 1.96
        return self._low + self._width * value, max(error, self._finest)

    def refine(self, most: int, precision: float) -> None:
        """Ask until the error is at most `precision`, or `most` rounds are spent in all.

        The error is looked at rarely, since stopping just as it dips would understate it.
        """
        while self.rounds < most and self.estimate()[1] > max(precision, self._finest):
            self.ask(min(2 * self.rounds, most))

    def ask(self, most: int) -> None:
        """Until so many rounds are spent in all, or nothing finer can be resolved."""
        while self.rounds < most and self.estimate()[1] > self._finest:
            share, q = self._next_threshold(), self._scatters[0].q
            threshold = self._low + self._width * share
            repeats = min(max(self.rounds // _ROUNDS_PER_REPEAT, 1), most - self.rounds)
            question = Questions(Form.WITHIN, self._column, threshold, level=1 - q)
            answers = self._survey.ask([question], repeats)
            for stairs, scatter in zip(self._stairs, self._scatters, strict=True):
                stairs.observe(share, scatter.log_likelihood(answers, stairs.heights))
            self.rounds, self._steps = self.rounds + repeats, self._steps + 1

    def _next_threshold(self) -> float:
        """Ask about the reading that adds most to the error."""
        stairs = self._likely()[0]
        rank = max(stairs.ranks, key=lambda n: stairs.ranks[n] * np.ptp(stairs.intervals[n]))
        level = _LEVELS[self._steps % len(_LEVELS)] if 0 < self._scatters[0].q < 1 else 0.5
        return stairs.reading(rank, level)

    def _likely(self) -> list[Staircase]:
        """The likeliest first."""
        logs = self._log_odds + [stairs.log_likelihood for stairs in self._stairs]
        return [self._stairs[n] for n in np.argsort(-logs) if logs[n] > logs.max() - MAX_LOG_ODDS]
