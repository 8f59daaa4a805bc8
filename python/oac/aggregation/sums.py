# SPDX-License-Identifier: GPL-3.0-or-later
"""Sums, means and histograms: averages over rounds, whose scatter gives their standard errors.

Every function takes readings (sensors, columns) that lie within the bounds or are NaN, and returns
the estimates and their standard errors.
"""

import math
from collections.abc import Callable

import numpy as np

from ..checks import FloatArray
from .survey import Effort, Survey

Estimate = tuple[FloatArray, FloatArray]

# The rounds of each step toward the centre, and the fewest that must be left for the result.
_CENTRING_ROUNDS = (1, 1, 2)
_ROUNDS_AFTER_CENTRING = 8
# A column counts as empty when fewer than this many of its sensors are heard.
NOBODY = 0.5


def mean_of(
    survey: Survey, readings: FloatArray, low: FloatArray, high: FloatArray, effort: Effort
) -> Estimate:
    """Sensors send their distance from a centre, which the coordinator first moves to the mean.

    Where a value of 0 is silence, the noise then follows the readings' spread and not the bounds.
    Only the rounds after that make the result. Nothing is clipped, so it is unbiased.
    """
    centre, rounds = (low + high) / 2, effort.rounds
    if survey.zero_is_silent and rounds >= sum(_CENTRING_ROUNDS) + _ROUNDS_AFTER_CENTRING:
        for step in _CENTRING_ROUNDS:
            values, estimate = _about(centre, readings, low, high)
            found, _ = estimate(survey.ask(values, step))
            centre = np.where(np.isnan(found), centre, found).clip(low, high)
            rounds -= step
    return _refine(survey, *_about(centre, readings, low, high), rounds, effort)


def sum_of(
    survey: Survey, readings: FloatArray, low: FloatArray, high: FloatArray, effort: Effort
) -> Estimate:
    if not np.isnan(readings).any():
        count = len(readings)
        of_mean = Effort(effort.rounds, effort.precision / count, effort.max_symbols)
        mean, error = mean_of(survey, readings, low, high, of_mean)
        return count * mean, count * error
    # A sensor that abstains must add nothing, so the centre has to be zero.
    scale = np.maximum(np.abs(low), np.abs(high))
    values = np.nan_to_num(readings / scale)
    return _refine(survey, values, lambda sums: _average(scale * sums), effort.rounds, effort)


def histogram_of(
    survey: Survey, readings: FloatArray, edges: FloatArray, effort: Effort
) -> Estimate:
    """Each sensor sends 1 in its own bin, and 0 in the others. `edges` is (columns, bins + 1)."""
    above = readings[..., None] >= edges[:, :-1]
    inside = above & ~np.pad(above[..., 1:], ((0, 0), (0, 0), (0, 1)))

    def estimate(sums: FloatArray) -> Estimate:
        return _average(sums.reshape(len(sums), *inside.shape[1:]))

    values = inside.reshape(len(readings), -1).astype(np.float32)
    return _refine(survey, values, estimate, effort.rounds, effort)


def _about(
    centre: FloatArray, readings: FloatArray, low: FloatArray, high: FloatArray
) -> tuple[FloatArray, Callable[[FloatArray], Estimate]]:
    """What the sensors send about this centre, and how rounds of its sums give the mean."""
    scale = np.maximum(centre - low, high - centre)
    values, present = np.nan_to_num((readings - centre) / scale).clip(-1, 1), ~np.isnan(readings)

    def with_known_count(sums: FloatArray) -> Estimate:
        return _average(centre + scale * sums / len(readings))

    def with_heard_count(answers: FloatArray) -> Estimate:
        sums, counts = np.hsplit(answers, 2)
        count = np.where(counts.mean(axis=0) < NOBODY, np.nan, counts.mean(axis=0))
        ratio = sums.mean(axis=0) / count
        return _average(centre + scale * (ratio + (sums - ratio * counts) / count))

    if present.all():
        return values, with_known_count
    return np.hstack([values, present]), with_heard_count


def _average(rounds: FloatArray) -> Estimate:
    """Dividing by n - 3, and not n - 1, widens the error as Student's t does for few rounds."""
    mean, count = rounds.mean(axis=0), len(rounds)
    return mean, np.sqrt(((rounds - mean) ** 2).sum(axis=0) / (count * max(count - 3, 1)))


def _refine(
    survey: Survey,
    values: FloatArray,
    estimate: Callable[[FloatArray], Estimate],
    rounds: int,
    effort: Effort,
) -> Estimate:
    answers = survey.ask(values, rounds)
    while True:
        value, error = estimate(answers)
        shortfall = float(np.nan_to_num(error.T / effort.precision).max())
        affordable = (effort.max_symbols - survey.symbols) // survey.cost(values.shape[1])
        if shortfall <= 1 or affordable < 1:
            return value, error
        # Aim a little past the goal: stopping just as the scatter dips would understate it.
        wanted = math.ceil(len(answers) * (1.1 * min(shortfall, 3) ** 2 - 1))
        answers = np.concatenate([answers, survey.ask(values, min(wanted, affordable))])
