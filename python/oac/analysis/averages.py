# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates when votes are random: the paper's Corollaries 2 and 3.

The exact rate depends on how every sensor casts the other votes of the symbol, and there are too
many ways to sum over. So ballots are drawn, from a fixed seed, and their exact rates averaged. The
baselines, and a vote that is alone in its symbol, need no draws and are exact.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .. import checks
from ..checks import FloatArray, VoteArray
from ..limits import MAX_SENSORS
from ..waveform.scheme import Scheme, resized, traits_of
from .exact import (
    Receiver,
    baseline_chance_of,
    chance_of,
    contrast,
    covered,
    receiver_of,
    signed_powers,
)

_VOTES_PER_BATCH = 2**21


class Ballots:
    """Cases in which the first question's counts are given and the symbol's other votes drawn."""

    def __init__(
        self, scheme: Scheme, num_sensors: int, receiver: Receiver, plus: float, zero: float
    ) -> None:
        self._scheme = resized(scheme, num_votes=min(scheme.num_votes, traits_of(scheme).slots))
        self._num_sensors = checks.sensor_count(num_sensors)
        self._receiver = receiver
        self._plus, self._zero = checks.chances(plus, zero)
        self._random = np.random.default_rng(0)
        certain = max(plus, zero, 1 - plus - zero) == 1 or self._scheme.num_votes == 1
        self.is_costly = traits_of(scheme).slots_share_subcarriers
        self.need_draws = self.is_costly and not certain

    def chance_of(
        self, outcome: NDArray[Any], plus: NDArray[Any], minus: NDArray[Any]
    ) -> FloatArray:
        """The chance of each outcome, each with one draw of the other votes."""
        scheme, count, receiver = self._scheme, self._num_sensors, self._receiver
        if not self.is_costly:
            return baseline_chance_of(outcome, scheme, plus, minus, count, receiver)
        step = max(_VOTES_PER_BATCH // (count * scheme.num_votes), 1)
        parts = (slice(start, start + step) for start in range(0, len(outcome), step))
        return np.concatenate(
            [chance_of(outcome[p], scheme, self._draw(plus[p], minus[p]), receiver) for p in parts]
        )

    def margin_deviation(self) -> float:
        """Roughly how far the detected margin strays in a close vote."""
        half = np.full(8, round(self._num_sensors * (1 - self._zero)) // 2)
        powers = signed_powers(self._scheme, self._draw(half, half), self._receiver.noise_power)
        gain, looks = np.abs(contrast(self._scheme)).sum(), self._receiver.looks(self._scheme)
        return float(np.sqrt((powers**2).sum(axis=1).mean() / looks) / gain)

    def _draw(self, plus: NDArray[Any], minus: NDArray[Any]) -> VoteArray:
        luck = self._random.random((len(plus), self._num_sensors, self._scheme.num_votes))
        ballots = (luck < self._plus).astype(np.int8) - (luck >= self._plus + self._zero)
        sensor = np.arange(self._num_sensors)
        ballots[:, :, 0] = (sensor < plus[:, None]) * 1 - (sensor[::-1] < minus[:, None])
        return ballots


def error_rate_given_counts(
    scheme: Scheme,
    counts: tuple[int, int, int],
    snr_db: float,
    *,
    plus: float = 0,
    zero: float = 1,
    draws: int = 4000,
    num_antennas: int = 1,
) -> float:
    """The chance that the first question is misread (Corollary 2). A tie gives 1.

    Args:
        counts: K+, K- and K0: how many sensors vote +1, vote -1 and abstain on it.
        plus, zero: the chance that any other vote is +1, and 0. By default all abstain.
    """
    if len(given := checks.items("counts", counts)) != 3:
        raise ValueError(f"counts must be (K+, K-, K0), not {counts!r}")
    ayes, noes, abstentions = (checks.integer("counts", n, 0, MAX_SENSORS) for n in given)
    receiver = receiver_of(snr_db, num_antennas)
    ballots = Ballots(covered(scheme), ayes + noes + abstentions, receiver, plus, zero)
    draws = checks.integer("draws", draws)
    if ayes == noes:
        return 1.0
    cases = np.ones(draws if ballots.need_draws else 1, int)
    return float(ballots.chance_of(np.sign(noes - ayes) * cases, ayes * cases, noes * cases).mean())


def error_rate_given_probabilities(
    scheme: Scheme,
    num_sensors: int,
    snr_db: float,
    *,
    plus: float,
    zero: float = 0,
    draws: int = 4000,
    num_antennas: int = 1,
) -> float:
    """The share of majorities misread when all votes are independent (Corollary 3). Ties count.

    Args:
        plus, zero: the chance that a vote is +1, and 0.
        draws: of ballots. The default is good to about 1 % above a rate of 1e-3.
    """
    slotted, receiver = covered(scheme), receiver_of(snr_db, num_antennas)
    spare = slotted.num_votes % traits_of(slotted).slots
    shares = {traits_of(slotted).slots: slotted.num_votes - spare, spare: spare}
    total = 0.0
    for filled, questions in shares.items():
        if questions:
            ballots = Ballots(resized(slotted, num_votes=filled), num_sensors, receiver, plus, zero)
            ayes, noes, chance = _likely_counts(num_sensors, plus, zero)
            total += questions * _average(
                ballots, ayes, noes, chance, checks.integer("draws", draws)
            )
    return total / slotted.num_votes


def _likely_counts(count: int, plus: float, zero: float) -> tuple[NDArray[Any], ...]:
    """K+, K- and the multinomial chance, for all but counts more than 20 deviations off."""
    minus = max(1 - plus - zero, 0)

    def span(chance: float) -> NDArray[Any]:
        reach = 20 * np.sqrt(count * chance * (1 - chance)) + 50
        return np.arange(max(int(count * chance - reach), 0), int(count * chance + reach))

    ayes, noes = (axis.ravel() for axis in np.meshgrid(span(plus), span(minus)))
    ayes, noes = ayes[ayes + noes <= count], noes[ayes + noes <= count]
    log_chance = special.gammaln(count + 1)
    for votes, chance in ((ayes, plus), (noes, minus), (count - ayes - noes, zero)):
        log_chance = log_chance + special.xlogy(votes, chance) - special.gammaln(votes + 1)
    return ayes, noes, np.exp(log_chance)


def _average(
    ballots: Ballots, ayes: NDArray[Any], noes: NDArray[Any], chance: FloatArray, draws: int
) -> float:
    ties = float(chance[ayes == noes].sum())
    cases = np.flatnonzero((ayes != noes) & (chance > 0))
    if not len(cases):
        return ties
    weights = chance[cases]
    if ballots.need_draws or (ballots.is_costly and len(cases) > draws):
        # Spend the draws where the errors are, and weight them back.
        order = np.argsort(np.abs(ayes - noes)[cases], kind="stable")
        cases = cases[order]
        deviations = (ayes - noes)[cases] / ballots.margin_deviation()
        likely = 1 / np.cosh(np.minimum(np.abs(deviations), 100)) ** 2
        running = np.cumsum(chance[cases] * likely)
        picks = np.searchsorted(running, (np.arange(draws) + 0.5) / draws * running[-1])
        cases, weights = cases[picks], running[-1] / draws / likely[picks]
    wrong = np.sign(noes - ayes)[cases]
    return ties + float(weights @ ballots.chance_of(wrong, ayes[cases], noes[cases]))
