# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of an error-rate curve: what is simulated, and what was counted."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .. import _native, checks
from ..channels.channel import Channel, needs_samples
from ..channels.uplink import Uplink, require_rounds_fit, simulator_of
from ..limits import MAX_GRID_SIZE
from ..waveform.scheme import checked_scheme, traits_of

CONFIDENCE = 0.95


@dataclass(frozen=True)
class ErrorRate:
    """What a simulation counted. As in the paper, a tie is an error.

    Attributes:
        ties: how many of the errors were ties.
        low, high: the 95 % Clopper-Pearson interval, widened for errors that bunch within rounds.
    """

    errors: int
    decisions: int
    ties: int
    low: float
    high: float

    @property
    def cer(self) -> float:
        """The computation error rate: errors over decisions."""
        return self.errors / self.decisions


@dataclass(frozen=True)
class Experiment:
    """One point of an error curve: sensors vote at random, and every round counts as valid.

    Args:
        plus: the chance that a vote is +1.
        zero: the chance that a sensor abstains.
        counts: K+ and K-. With them the first question's votes are fixed, and it alone is scored.
        shortcut: draw selective fading as one Gaussian a subcarrier, which is what the sum over
            sensors is. Drawing each sensor's is slower, and has the same statistics.
    """

    uplink: Uplink
    _: KW_ONLY
    plus: float
    zero: float = 0
    counts: tuple[int, int] | None = None
    shortcut: bool = True

    def __post_init__(self) -> None:
        require_rounds_fit(checks.instance("uplink", self.uplink, Uplink), self.uplink.scheme)
        checks.chances(self.plus, self.zero)
        checks.flag("shortcut", self.shortcut)
        require_ballots_fit(self.uplink)
        if self.counts is not None:
            if len(pair := checks.items("counts", self.counts)) != 2:
                raise ValueError(f"counts must be (K+, K-), not {self.counts!r}")
            (ayes, noes), sensors = pair, self.uplink.num_sensors
            checks.integer("counts", noes, 0, sensors - checks.integer("counts", ayes, 0, sensors))

    def theory(self, *, draws: int = 4000) -> float | None:
        """The rate that the paper's analysis predicts, or None where it does not apply."""
        from . import averages  # It loads SciPy, which `import oac` must not.

        link = self.uplink
        if not theory_applies(link):
            return None
        options: dict[str, Any] = {"plus": self.plus, "zero": self.zero, "draws": draws}
        options["num_antennas"] = link.channel.num_antennas
        if self.counts is None:
            return averages.error_rate_given_probabilities(
                link.scheme, link.num_sensors, link.snr_db, **options
            )
        counts = (*self.counts, link.num_sensors - sum(self.counts))
        return averages.error_rate_given_counts(link.scheme, counts, link.snr_db, **options)


def require_ballots_fit(uplink: Uplink) -> None:
    if uplink.num_sensors * checked_scheme(uplink.scheme).num_votes > MAX_GRID_SIZE:
        raise ValueError(f"num_sensors times num_votes must be at most {MAX_GRID_SIZE:,}")


def theory_applies(uplink: Uplink) -> bool:
    """Whether the scheme has a theory, and the channel is faultless selective fading."""
    channel = uplink.channel
    faultless = Channel(
        sample_rate=channel.sample_rate,
        k_factor_db=channel.k_factor_db,
        num_antennas=channel.num_antennas,
    )
    return traits_of(uplink.scheme).has_theory and channel == faultless


def scored_votes(point: Experiment) -> int:
    return point.uplink.scheme.num_votes if point.counts is None else 1


def rounds_per_batch(link: Uplink, *, values: bool) -> int:
    """Some milliseconds of work. It depends on nothing but the experiment, as results must."""
    on_tones = traits_of(link.scheme).family and not needs_samples(link.channel) and not values
    elements = link.num_sensors * link.scheme.num_symbols * link.scheme.num_subcarriers
    return min(max(2 ** (26 if on_tones else 21) // elements, 1), 2**15)


def count_batch(point: Experiment, rounds: int, seed: int, static_seed: int) -> list[int]:
    """Errors, the sum of each round's errors squared, and ties."""
    link = point.uplink
    ballots = np.full((link.num_sensors, link.scheme.num_votes), _native.AT_RANDOM, np.int8)
    if point.counts is not None:
        ballots[:, 0] = np.repeat([1, -1, 0], [*point.counts, len(ballots) - sum(point.counts)])
    simulator = simulator_of(link, seed, static_seed, shortcut=point.shortcut)
    return list(
        simulator.count_errors(ballots, point.plus, point.zero, scored_votes(point), rounds)
    )


def summarise(rounds: int, scored: int, errors: int, squares: int, ties: int) -> ErrorRate:
    """Votes of one round share a channel, so they count as fewer independent trials."""
    from scipy.special import betaincinv

    decisions = rounds * scored
    rarer = errors
    if 2 * errors > decisions:
        rarer, squares = decisions - errors, squares - 2 * scored * errors + scored * decisions
    # With few events their bunching is unknown, so one round of the worst kind is assumed besides.
    bunch = (squares + scored**2) / (rarer + scored)
    design_effect = min(max((bunch - rarer / rounds) / (1 - rarer / decisions), 1), scored)
    wrong, right = errors / design_effect, (decisions - errors) / design_effect
    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(wrong, right + 1, tail) if wrong else 0
    high = betaincinv(wrong + 1, right, 1 - tail) if right else 1
    return ErrorRate(errors, decisions, ties, float(low), float(high))
