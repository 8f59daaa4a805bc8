# SPDX-License-Identifier: GPL-3.0-or-later
"""How much work goes into the figures, and the sweeps that most of them share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from ..analysis.experiment import Experiment
from ..analysis.monte_carlo import measure_error_rates
from ..channels.measured import MeasuredResponses
from ..waveform.catalogue import comparable_scheme
from ..waveform.scheme import Scheme
from .chart import Sample

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Study:
    quick: bool = False
    seed: int = 0
    workers: int | None = None
    scheduler: str | None = None
    measured: MeasuredResponses | None = None

    def either(self, quick: _Value, full: _Value) -> _Value:
        return quick if self.quick else full

    def sweep(
        self, xs: Iterable[float], experiment: Callable[[float], Experiment], *, most: int = 100_000
    ) -> list[Sample]:
        """The error rate at each x, over at most `most` rounds."""
        points = {float(x): experiment(x) for x in xs}
        rates = measure_error_rates(
            points.values(),
            errors=self.either(200, 1500),
            max_trials=most // self.either(50, 1),
            workers=self.workers,
            scheduler=self.scheduler,
            seed=self.seed,
        )
        return [
            Sample(x, rate.cer, rate.low, rate.high, point.theory(draws=self.either(60, 1500)))
            for (x, point), rate in zip(points.items(), rates, strict=True)
        ]


def rivals(m: int, num_votes: int | None = None) -> dict[str, Scheme]:
    """The three schemes on about 2^m subcarriers, by their names in a legend."""
    names = ("complementary", "goldenbaum", "fsk")
    own, goldenbaum, fsk = (comparable_scheme(name, num_votes or m, m) for name in names)
    return {
        f"complementary, m = {m}": own,
        f"Goldenbaum, L = {vars(goldenbaum)['length']}": goldenbaum,
        f"FSK, R = {vars(fsk)['tones']}": fsk,
    }
