# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed forms: the paper's Lemmas 1 and 2, a sum's variance, and a majority's cost.

In selective fading each received subcarrier is Gaussian, with the sensors' summed power plus the
noise as its variance. Repeats and antennas are independent looks at the same variances.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from .. import checks
from ..checks import FloatArray, VoteArray
from ..limits import MAX_M
from ..waveform.scheme import Scheme, resized, traits_of
from ..waveform.slotted import slotted_kernel_of
from .tails import upper_tail

_ELEMENTS_PER_BATCH = 2**20


class Receiver(NamedTuple):
    noise_power: float
    num_antennas: int

    def looks(self, scheme: Scheme) -> int:
        """How many independent energies are averaged on each subcarrier."""
        return traits_of(scheme).repeats * self.num_antennas


def receiver_of(snr_db: float, num_antennas: int) -> Receiver:
    return Receiver(checks.noise_power(snr_db), checks.antenna_count(num_antennas))


def covered(scheme: Scheme) -> Scheme:
    if not isinstance(scheme, Scheme) or not traits_of(scheme).has_theory:
        raise ValueError(
            "scheme has no theory: it must be a built-in one with the energy detector, "
            "and no method overridden"
        )
    return scheme


def _checked_ballots(scheme: Scheme, votes: ArrayLike) -> VoteArray:
    ballots = checks.votes(votes, covered(scheme).num_votes)
    if ballots.ndim != 2:
        raise ValueError(
            f"votes must have shape (sensors, {scheme.num_votes}), not {ballots.shape}"
        )
    checks.sensor_count(len(ballots))
    return ballots


def _symbol_of(scheme: Scheme, ballots: VoteArray, question: int) -> tuple[Scheme, VoteArray]:
    """The one symbol that holds a question, and its ballots with that question first.

    The slots of a symbol are alike, so their order does not matter.
    """
    slot = question % traits_of(scheme).slots
    shared = ballots[:, question - slot : question - slot + traits_of(scheme).slots]
    return resized(scheme, num_votes=shared.shape[1]), np.roll(shared, -slot, axis=1)[None]


def contrast(scheme: Scheme) -> FloatArray:
    """Half of what each subcarrier's power gains when the first vote turns from -1 to +1."""
    lone_votes = np.zeros((2, 1, scheme.num_votes), np.int8)
    lone_votes[:, 0, 0] = 1, -1
    return np.subtract(*slotted_kernel_of(scheme).total_power(lone_votes, 1)) / 2


def signed_powers(scheme: Scheme, ballots: VoteArray, noise_power: float) -> FloatArray:
    """The mean power of each subcarrier of the first question, negative on its -1 side.

    Args:
        ballots: (cases, sensors, num_votes).
    """
    if traits_of(scheme).needs_num_sensors:
        raise ValueError("scheme must compare two energies, which Goldenbaum's does not")
    sides = np.sign(contrast(scheme))
    powers = slotted_kernel_of(scheme).total_power(ballots, ballots.shape[1]) + noise_power
    return (sides * powers)[:, sides != 0]


def chance_of(
    outcome: NDArray[Any], scheme: Scheme, ballots: VoteArray, receiver: Receiver
) -> FloatArray:
    """For each case of ballots, the chance that the first question is read as its +1 or -1."""
    first = ballots[:, :, 0]
    plus, minus = (first > 0).sum(axis=1), (first < 0).sum(axis=1)
    if not traits_of(scheme).slots_share_subcarriers:
        return baseline_chance_of(outcome, scheme, plus, minus, first.shape[1], receiver)
    step, noise = max(_ELEMENTS_PER_BATCH // scheme.num_subcarriers, 1), receiver.noise_power
    parts = (slice(start, start + step) for start in range(0, len(ballots), step))
    weights = (outcome[p, None] * signed_powers(scheme, ballots[p], noise) for p in parts)
    return np.concatenate([upper_tail(part, receiver.looks(scheme)) for part in weights])


def baseline_chance_of(
    outcome: NDArray[Any],
    scheme: Scheme,
    plus: NDArray[Any],
    minus: NDArray[Any],
    num_sensors: int,
    receiver: Receiver,
) -> FloatArray:
    """The baselines give each question subcarriers of its own, so the counts say everything."""
    noise_power = max(receiver.noise_power, 1e-300)
    looks = np.count_nonzero(contrast(scheme) > 0) * receiver.looks(scheme)
    if traits_of(scheme).needs_num_sensors:
        threshold = (
            looks
            * (num_sensors + _noise_taken_off(scheme))
            / (num_sensors + plus - minus + noise_power)
        )
        above, below = special.gammaincc(looks, threshold), special.gammainc(looks, threshold)
        return np.where(outcome > 0, above, below)
    share = (2 * np.where(outcome > 0, plus, minus) + noise_power) / (plus + minus + noise_power)
    return special.betainc(looks, looks, share / 2)


def error_rate(
    scheme: Scheme, votes: ArrayLike, snr_db: float, *, num_antennas: int = 1
) -> FloatArray:
    """The exact chance that each majority is misread (Lemma 2). As in the paper, a tie gives 1.

    Args:
        votes: (sensors, num_votes).

    Returns:
        (num_votes,), with full relative precision however small.
    """
    ballots, receiver = _checked_ballots(scheme, votes), receiver_of(snr_db, num_antennas)
    wrong = -np.sign(ballots.sum(axis=0))
    rates = np.ones(scheme.num_votes)
    for question in np.flatnonzero(wrong):
        symbol, cases = _symbol_of(scheme, ballots, question)
        rates[question] = chance_of(wrong[[question]], symbol, cases, receiver)[0]
    return rates


def mean_energies(scheme: Scheme, votes: ArrayLike, snr_db: float) -> tuple[FloatArray, FloatArray]:
    """The means of E+ and of E- in one symbol, each (num_votes,), for votes (sensors, num_votes).

    This is Lemma 1. For the paper's scheme their difference is 2^m tanh(scaling) (K+ - K-).
    """
    ballots, noise_power = _checked_ballots(scheme, votes), checks.noise_power(snr_db)
    means = np.empty((2, scheme.num_votes))
    for question in range(scheme.num_votes):
        powers = signed_powers(*_symbol_of(scheme, ballots, question), noise_power)
        means[:, question] = powers[powers > 0].sum(), -powers[powers < 0].sum()
    return means[0], means[1]


def difference_cdf(
    scheme: Scheme,
    votes: ArrayLike,
    snr_db: float,
    x: ArrayLike,
    *,
    question: int = 0,
    num_antennas: int = 1,
) -> FloatArray:
    """P(E+ - E- < x) for one question (Lemma 2), averaged over repeats and antennas."""
    ballots, receiver = _checked_ballots(scheme, votes), receiver_of(snr_db, num_antennas)
    question = checks.integer("question", question, 0, scheme.num_votes - 1)
    symbol, cases = _symbol_of(scheme, ballots, question)
    looks = receiver.looks(symbol)
    weights = -signed_powers(symbol, cases, receiver.noise_power) / looks
    points = checks.numeric("x", x)
    limits = (checks.number("x", point) for point in points.ravel().tolist())
    return np.reshape([upper_tail(weights, looks, -at) for at in limits], points.shape)


def sum_variance(
    scheme: Scheme, values: ArrayLike, snr_db: float, *, num_antennas: int = 1
) -> FloatArray:
    """The exact variance of each margin that `Uplink.add` gives for these values.

    A margin is a weighted sum of energies, sum_i w_i |r_i|^2, and each energy is exponential with
    mean lambda_i. So the variance is sum_i w_i^2 lambda_i^2, over the number of independent looks.

    Args:
        values: (..., sensors, num_votes), each from -1 to 1.

    Returns:
        (..., num_votes). Divide by the square of the number of sensors for that of the mean.
    """
    sent = checks.values(values, covered(scheme).num_votes)
    if sent.ndim < 2:
        raise ValueError(f"values must have shape (..., sensors, num_votes), not {sent.shape}")
    receiver, traits = receiver_of(snr_db, num_antennas), traits_of(scheme)
    powers = slotted_kernel_of(scheme).total_value_power(sent, checks.sensor_count(sent.shape[-2]))
    squares = (powers.reshape(*sent.shape[:-2], *powers.shape[1:]) + receiver.noise_power) ** 2
    # All of a value's subcarriers weigh alike, and so that its margin has unit gain.
    gain = np.abs(contrast(resized(scheme, num_votes=1))).sum(dtype=float)
    if traits.slots_share_subcarriers:
        by_slot = np.repeat(squares.sum(axis=-1), traits.slots, axis=-1)
    else:
        by_slot = squares.reshape(*sent.shape[:-2], squares.shape[-2] * traits.slots, -1).sum(-1)
    return by_slot[..., : scheme.num_votes] / (gain**2 * receiver.looks(scheme))


def sum_bias(scheme: Scheme, snr_db: float) -> float:
    """The mean error of a margin: 0, but for Goldenbaum's scheme the noise that it leaves in."""
    noise_power = checks.noise_power(snr_db)
    is_biased = traits_of(covered(scheme)).needs_num_sensors
    return noise_power - _noise_taken_off(scheme) if is_biased else 0.0


def _noise_taken_off(scheme: Scheme) -> float:
    return getattr(scheme, "noise_power", 0.0)


def computation_rate(m: int) -> float:
    """Majorities for each real dimension: m / 2^(m + 1)."""
    m = checks.integer("m", m, 1, MAX_M)
    return m / 2 ** (m + 1)


def resource_ratio(m: int, num_sensors: int, *, bits_per_subcarrier: float = 1) -> float:
    """Subcarriers used, over those that separate one-bit votes would need: 2^m r / (m K)."""
    m = checks.integer("m", m, 1, MAX_M)
    efficiency = checks.positive("bits_per_subcarrier", bits_per_subcarrier)
    return 2**m * efficiency / (m * checks.sensor_count(num_sensors))
