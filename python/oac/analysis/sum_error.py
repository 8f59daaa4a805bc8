# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of a curve of a sum's squared error: what is simulated, and what was measured."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from .. import checks
from ..channels.uplink import Uplink, add_over
from ..checks import FloatArray
from ..flags import Flag
from .experiment import require_ballots_fit, rounds_per_batch, theory_applies
from .monte_carlo import Job, Stop, simulate
from .workers import Workers

Adder = Callable[[FloatArray, int, int], FloatArray]  # values, seed, static seed -> sums

DISTRIBUTIONS = ("uniform", "normal")
_MIN_ROUNDS = 100
_MAX_THEORY_BATCHES = 16


class SquaredError(NamedTuple):
    """Of the estimated sum. `low` and `high` are a 95 % interval, and None after one round."""

    sums: int
    bias: float
    mse: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class SumExperiment:
    """Sensors that send independent random values, clipped to [-1, 1].

    Args:
        values: how they are drawn, before the clipping.
        centre: the values' mean.
        spread: the values' half-width if they are uniform, and their deviation if normal.
    """

    uplink: Uplink
    values: Annotated[str, Flag(choices=DISTRIBUTIONS)] = "uniform"
    centre: float = 0.0
    spread: float = 1.0

    def __post_init__(self) -> None:
        checks.choice("values", self.values, DISTRIBUTIONS)
        checks.number("centre", self.centre, -1, 1)
        checks.number("spread", self.spread, 0)
        require_ballots_fit(self.uplink)

    def draw(self, random: np.random.Generator, rounds: int) -> FloatArray:
        shape = (rounds, self.uplink.num_sensors, self.uplink.scheme.num_votes)
        if self.values == "uniform":
            unit = 2 * random.random(shape, np.float32) - 1
        else:
            unit = random.standard_normal(shape, np.float32)
        return (self.centre + self.spread * unit).clip(-1, 1)

    def theory(self, *, draws: int = 1000) -> float | None:
        """The exact squared error, averaged over draws of the values, or None without a theory."""
        from . import exact  # It loads SciPy, which `import oac` must not.

        link, random = self.uplink, np.random.default_rng(0)
        if not theory_applies(link):
            return None
        antennas, step = link.channel.num_antennas, min(rounds_per_batch(link, values=True), draws)
        variances = [
            exact.sum_variance(
                link.scheme, self.draw(random, step), link.snr_db, num_antennas=antennas
            ).mean()
            for _ in range(min(draws // step, _MAX_THEORY_BATCHES))
        ]
        return float(np.mean(variances)) + exact.sum_bias(link.scheme, link.snr_db) ** 2


def squared_error_of(
    point: SumExperiment,
    pool: Workers,
    stop: Stop,
    stream: tuple[int, int],
    progress: Callable[[float], None] | None,
    add: Adder | None = None,
) -> SquaredError:
    """A goal of N errors means a relative deviation of 1 / sqrt(N), as it does for a rate.

    Args:
        add: another way to learn the sums than the point's uplink.
    """
    batch = partial(sum_batch, point, add or partial(_add_in_the_air, point.uplink))
    job = Job(batch, rounds_per_batch(point.uplink, values=True), _evidence)
    rounds, sums = simulate(job, pool, stop, stream, progress)
    mse, low, high = sums[1] / rounds, None, None
    if rounds > 1:
        from scipy.special import stdtrit

        # A mean of squares is skewed, and nearer to normal in its logarithm.
        reach = math.exp(stdtrit(rounds - 1, 0.975) * math.sqrt(_relative_variance(rounds, sums)))
        low, high = mse / reach, mse * reach
    return SquaredError(rounds * point.uplink.scheme.num_votes, sums[0] / rounds, mse, low, high)


def _add_in_the_air(uplink: Uplink, values: FloatArray, seed: int, static_seed: int) -> FloatArray:
    return add_over(uplink, values, seed, static_seed).margin


def sum_batch(
    point: SumExperiment, add: Adder, rounds: int, seed: int, static_seed: int
) -> list[float]:
    """Over rounds, the sums of a round's mean error, its mean squared error, and that squared."""
    random = np.random.default_rng(seed)
    values = point.draw(random, rounds)
    heard = add(values, checks.native_seed(random), static_seed)
    errors = heard - values.sum(axis=1, dtype=float)
    squares = np.mean(errors**2, axis=1)
    return [float(part.sum()) for part in (errors.mean(axis=1), squares, squares**2)]


def _relative_variance(rounds: int, sums: Sequence[float]) -> float:
    """Of the measured squared error. Rounds are independent, and the sums within one are not."""
    return max(rounds * sums[2] / sums[1] ** 2 - 1, 0) / (rounds - 1) if sums[1] else 0


def _evidence(rounds: int, sums: Sequence[float]) -> float:
    return 0 if rounds < _MIN_ROUNDS else 1 / max(_relative_variance(rounds, sums), 1e-30)
