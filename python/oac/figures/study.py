# SPDX-License-Identifier: GPL-3.0-or-later
"""How much work goes into the figures, which schemes they compare, and the sweeps they share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from ..analysis.experiment import Experiment
from ..analysis.monte_carlo import measure_error_rates
from ..analysis.named import Named
from ..analysis.settings import UplinkSettings, takes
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
    own: tuple[Named, ...] = ()

    def either(self, quick: _Value, full: _Value) -> _Value:
        return quick if self.quick else full

    def schemes(self, m: int) -> dict[str, Scheme]:
        """The three built-in schemes and then the user's, by their names in a legend."""
        return rivals(m) | self.own_schemes(m)

    def own_schemes(self, m: int, num_votes: int | None = None) -> dict[str, Scheme]:
        """The user's schemes, but for those that cannot have `num_votes`.

        A label gives the subcarriers that a vote takes, since a scheme may ignore m.
        """
        schemes = {}
        for own in self.own:
            votes = num_votes if takes(own, "num_votes") else None
            scheme = UplinkSettings(scheme=own, m=m, votes=votes).make_scheme()
            share = scheme.num_symbols * scheme.num_subcarriers / scheme.num_votes
            size = f", m = {m}" * takes(own, "m")
            if num_votes in (None, scheme.num_votes):
                schemes[f"{own.label}{size} ({round(share, 1):g} subcarriers a vote)"] = scheme
        return schemes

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
    """The three non-coherent schemes on about 2^m subcarriers, by their names in a legend."""
    names = ("complementary", "goldenbaum", "fsk")
    own, goldenbaum, fsk = (comparable_scheme(name, num_votes or m, m) for name in names)
    return {
        f"complementary, m = {m}": own,
        f"Goldenbaum, L = {vars(goldenbaum)['length']}": goldenbaum,
        f"FSK, R = {vars(fsk)['tones']}": fsk,
    }
