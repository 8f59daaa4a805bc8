# SPDX-License-Identifier: GPL-3.0-or-later
"""Sums, means and histograms: averages over rounds, whose scatter gives their standard errors.

Every function returns the estimates and their standard errors.
"""

import math
from dataclasses import replace

import numpy as np

from ..checks import FloatArray
from .questions import Form, Questions
from .survey import Effort, Survey

Estimate = tuple[FloatArray, FloatArray]

# The rounds of each step toward the centre, and the fewest that must be left for the result.
_CENTRING_ROUNDS = (1, 1, 2)
_ROUNDS_AFTER_CENTRING = 8
_SPREAD_ROUNDS = 4
# Where the link's gain is unknown, all sensors send 1 once for every so many questions.
_QUESTIONS_PER_PILOT = 5
# Someone is there if a count is at least this, and so many errors of an empty column's count.
_MIN_COUNT, _MIN_COUNT_ERRORS = 0.25, 4.5


class Counter:
    """Tells a count of sensors from what the link gives when nobody answers 1."""

    def __init__(self, survey: Survey, questions: int) -> None:
        self._survey = survey
        together = min(questions, survey.model.scheme.num_votes)
        errors = survey.errors(np.zeros((survey.model.num_sensors, together)))
        self._deviation = math.sqrt(np.mean(errors**2))

    def heard(self, counts: FloatArray) -> FloatArray:
        """The mean of counts (rounds, columns), or NaN where they might be noise alone."""
        mean = counts.mean(axis=0)
        return np.where(mean < max(self._noise(len(counts)), _MIN_COUNT), np.nan, mean)

    def note_silence(self, rounds: int) -> None:
        """Nobody was heard in a column in so many rounds. That may not mean that it is empty."""
        if self._survey.is_complete or self._noise(rounds) > 0.5:
            self._survey.doubts.append(
                "nobody was heard in a column, but the noise could hide a few sensors. "
                "Ask for more rounds, or use FSK"
            )

    def _noise(self, rounds: int) -> float:
        return _MIN_COUNT_ERRORS * self._deviation / math.sqrt(rounds)


def mean_of(survey: Survey, low: FloatArray, high: FloatArray, effort: Effort) -> Estimate:
    """Sensors send their distance from a centre, which the coordinator first moves to the mean.

    Where a value of 0 is silence, the noise then follows the readings' spread and not the bounds.
    Only the rounds after that make the result. Nothing is clipped, so it is unbiased.
    """
    columns, count = np.arange(len(low)), survey.model.num_sensors
    offsets, rounds = Questions(Form.OFFSET, columns, low, high, (low + high) / 2), effort.rounds
    mean = _Ratio(survey, offsets, by_column=not survey.is_complete)
    if survey.zero_is_silent and rounds >= sum(_CENTRING_ROUNDS) + _ROUNDS_AFTER_CENTRING:
        for step in _CENTRING_ROUNDS:
            shift = np.nan_to_num(mean.estimate(mean.ask(step))[0])
            mean.asked = offsets = offsets._replace(
                level=(offsets.level + offsets.reach * shift).clip(low, high)
            )
            rounds -= step
    shift, error = mean.refine(offsets.reach, replace(effort, rounds=rounds))
    value = offsets.level + shift
    if survey.gain_deviation:
        squares = Questions(Form.SQUARE, columns, low, high, np.nan_to_num(value).clip(low, high))
        spread = np.sqrt(abs(survey.ask([squares], _SPREAD_ROUNDS).mean(axis=0))) * squares.reach
        error = np.hypot(error, survey.gain_deviation * spread / count)
    return value, error


def sum_of(survey: Survey, low: FloatArray, high: FloatArray, effort: Effort) -> Estimate:
    if survey.is_complete:
        count = survey.model.num_sensors
        of_mean = replace(effort, precision=effort.precision / count)
        mean, error = mean_of(survey, low, high, of_mean)
        return count * mean, count * error
    # A sensor that abstains must add nothing, so the centre has to be zero.
    readings = Questions(Form.OFFSET, np.arange(len(low)), low, high)
    return _total(survey, readings, readings.reach, effort)


def histogram_of(survey: Survey, edges: FloatArray, effort: Effort) -> Estimate:
    """Each sensor sends 1 in its own bin, and 0 in the others. `edges` is (columns, bins + 1)."""
    bins = Questions(Form.WITHIN, np.arange(len(edges))[:, None], edges[:, :-1], edges[:, 1:])
    each = replace(effort, precision=effort.precision.repeat(edges.shape[1] - 1))
    counts, error = _total(survey, bins, 1.0, each)
    error = np.hypot(error, survey.gain_deviation * np.sqrt(abs(counts)))
    return counts.reshape(len(edges), -1), error.reshape(len(edges), -1)


def _total(survey: Survey, asked: Questions, unit: FloatArray | float, effort: Effort) -> Estimate:
    return _Ratio(survey, asked).refine(unit * survey.model.num_sensors, effort)


class _Ratio:
    """The sums of the answers to some questions, over the number of sensors.

    Where the link's gain is unknown, that number is asked for too, so that the gain cancels.

    Args:
        by_column: divide by the number of sensors that have a reading in the question's column.
    """

    def __init__(self, survey: Survey, asked: Questions, *, by_column: bool = False) -> None:
        self._survey, self.asked, self._by_column = survey, asked, by_column
        pilots = np.zeros(-(-asked.size // _QUESTIONS_PER_PILOT), int)
        self._counting = [] if survey.has_unit_gain else [Questions(Form.ONE, pilots)]
        if by_column:
            self._counting = [Questions(Form.WITHIN, asked.column)]
        self._size = asked.size + sum(each.size for each in self._counting)
        self._counter = Counter(survey, self._size) if self._counting else None

    def ask(self, rounds: int) -> FloatArray:
        return self._survey.ask([self.asked, *self._counting], rounds)

    def estimate(self, answers: FloatArray) -> Estimate:
        sums, counts = np.hsplit(answers, [self.asked.size])
        if self._counting and not self._by_column:
            counts = counts.mean(axis=1, keepdims=True)
        count = self._counter.heard(counts) if self._counter else self._survey.model.num_sensors
        ratio, rounds = sums.mean(axis=0) / count, len(answers)
        residuals = (sums - ratio * (counts if self._counter else count)) / count
        # Dividing by n - 3, and not n - 1, widens the error as Student's t does for few rounds. A
        # few fades are skewed too, which 1 + 8 / n allows for.
        variance = (residuals**2).sum(axis=0) / max(rounds - 3, 1) * (1 + 8 / rounds)
        return ratio, np.sqrt(variance / rounds)

    def refine(self, unit: FloatArray | float, effort: Effort) -> Estimate:
        """Ask until the precision is reached. Returns the ratio and its error, times `unit`."""
        survey, answers = self._survey, self.ask(effort.rounds)
        while True:
            ratio, error = self.estimate(answers)
            shortfall = float(np.nan_to_num(unit * error / effort.precision).max())
            affordable = (effort.max_symbols - survey.symbols) // survey.cost(self._size)
            if shortfall <= 1 or affordable < 1:
                break
            # Aim a little past the goal: stopping just as the scatter dips would understate it.
            wanted = math.ceil(len(answers) * (1.1 * min(shortfall, 3) ** 2 - 1))
            answers = np.concatenate([answers, self.ask(min(wanted, affordable))])
        if shortfall > 1:
            survey.doubts.append(effort.shortage)
        if self._counter and np.isnan(ratio).any():
            self._counter.note_silence(len(answers))
        return unit * ratio, unit * error
