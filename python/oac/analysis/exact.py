# SPDX-License-Identifier: GPL-3.0-or-later
"""What the detector sees and says, given every vote: the paper's Lemmas 1 and 2.

In selective fading each received subcarrier is Gaussian, with the sensors' summed power plus the
noise as its variance.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from .. import checks
from ..checks import FloatArray, VoteArray
from ..waveform.baselines import FskScheme, GoldenbaumScheme
from ..waveform.complementary import ComplementaryScheme
from ..waveform.scheme import Scheme, kernel_of, resized, traits_of
from ..waveform.slotted import SlottedScheme
from .tails import upper_tail

_ELEMENTS_A_BATCH = 2**20


def has_theory(scheme: Scheme) -> bool:
    known = type(scheme) in (ComplementaryScheme, GoldenbaumScheme, FskScheme)
    return known and getattr(scheme, "detector", "energy") == "energy"


def covered(scheme: Scheme) -> SlottedScheme:
    if not isinstance(scheme, SlottedScheme) or not has_theory(scheme):
        raise ValueError("scheme must be a built-in one with the energy detector to have a theory")
    return scheme


def _checked_ballots(scheme: Scheme, votes: ArrayLike) -> VoteArray:
    ballots = checks.votes(votes, covered(scheme).num_votes)
    if ballots.ndim != 2:
        raise ValueError(
            f"votes must have shape (sensors, {scheme.num_votes}), not {ballots.shape}"
        )
    checks.sensor_count(len(ballots))
    return ballots


def _symbol_of(
    scheme: SlottedScheme, ballots: VoteArray, question: int
) -> tuple[SlottedScheme, VoteArray]:
    """The one symbol that holds a question, and its ballots with that question first.

    The slots of a symbol are alike, so their order does not matter.
    """
    slot = question % traits_of(scheme).slots
    shared = ballots[:, question - slot : question - slot + traits_of(scheme).slots]
    return resized(scheme, num_votes=shared.shape[1]), np.roll(shared, -slot, axis=1)[None]


def signed_powers(scheme: SlottedScheme, ballots: VoteArray, noise_power: float) -> FloatArray:
    """The mean power of each subcarrier of the first question, negative on its -1 side.

    Args:
        ballots: (cases, sensors, num_votes).
    """
    if isinstance(scheme, GoldenbaumScheme):
        raise ValueError("scheme must compare two energies, which Goldenbaum's does not")
    lone_votes = np.zeros((2, 1, scheme.num_votes), np.int8)
    lone_votes[:, 0, 0] = 1, -1
    sides = np.sign(np.subtract(*kernel_of(scheme).total_power(lone_votes, 1)))
    powers = kernel_of(scheme).total_power(ballots, ballots.shape[1]) + noise_power
    return (sides * powers)[:, sides != 0]


def chance_of(
    outcome: NDArray[Any], scheme: SlottedScheme, ballots: VoteArray, noise_power: float
) -> FloatArray:
    """For each case of ballots, the chance that the first question is read as its +1 or -1."""
    first = ballots[:, :, 0]
    plus, minus = (first > 0).sum(axis=1), (first < 0).sum(axis=1)
    if not isinstance(scheme, ComplementaryScheme):
        return baseline_chance_of(outcome, scheme, plus, minus, first.shape[1], noise_power)
    step = max(_ELEMENTS_A_BATCH // scheme.num_subcarriers, 1)
    parts = (slice(start, start + step) for start in range(0, len(ballots), step))
    weights = (outcome[p, None] * signed_powers(scheme, ballots[p], noise_power) for p in parts)
    return np.concatenate([upper_tail(part, scheme.repeats) for part in weights])


def baseline_chance_of(
    outcome: NDArray[Any],
    scheme: SlottedScheme,
    plus: NDArray[Any],
    minus: NDArray[Any],
    num_sensors: int,
    noise_power: float,
) -> FloatArray:
    """The baselines give each question subcarriers of its own, so the counts say everything."""
    noise_power = max(noise_power, 1e-300)
    if isinstance(scheme, GoldenbaumScheme):
        looks = scheme.length * scheme.repeats
        threshold = looks * num_sensors / (num_sensors + plus - minus + noise_power)
        above, below = special.gammaincc(looks, threshold), special.gammainc(looks, threshold)
        return np.where(outcome > 0, above, below)
    assert isinstance(scheme, FskScheme)
    looks = scheme.tones * scheme.repeats
    share = (2 * np.where(outcome > 0, plus, minus) + noise_power) / (plus + minus + noise_power)
    return special.betainc(looks, looks, share / 2)


def error_rate(scheme: Scheme, votes: ArrayLike, snr_db: float) -> FloatArray:
    """The exact chance that each majority is misread (Lemma 2). As in the paper, a tie gives 1.

    Args:
        votes: (sensors, num_votes).

    Returns:
        (num_votes,), with full relative precision however small.
    """
    ballots, noise_power = _checked_ballots(scheme, votes), checks.noise_power(snr_db)
    wrong = -np.sign(ballots.sum(axis=0))
    rates = np.ones(scheme.num_votes)
    for question in np.flatnonzero(wrong):
        symbol, cases = _symbol_of(covered(scheme), ballots, question)
        rates[question] = chance_of(wrong[[question]], symbol, cases, noise_power)[0]
    return rates


def mean_energies(scheme: Scheme, votes: ArrayLike, snr_db: float) -> tuple[FloatArray, FloatArray]:
    """The means of E+ and of E- in one symbol, each (num_votes,), for votes (sensors, num_votes).

    This is Lemma 1. For the paper's scheme their difference is 2^m tanh(scaling) (K+ - K-).
    """
    ballots, noise_power = _checked_ballots(scheme, votes), checks.noise_power(snr_db)
    means = np.empty((2, scheme.num_votes))
    for question in range(scheme.num_votes):
        powers = signed_powers(*_symbol_of(covered(scheme), ballots, question), noise_power)
        means[:, question] = powers[powers > 0].sum(), -powers[powers < 0].sum()
    return means[0], means[1]


def difference_cdf(
    scheme: Scheme, votes: ArrayLike, snr_db: float, x: ArrayLike, *, question: int = 0
) -> FloatArray:
    """P(E+ - E- < x) for one question (Lemma 2), with the energies averaged over the repeats."""
    ballots, noise_power = _checked_ballots(scheme, votes), checks.noise_power(snr_db)
    question = checks.integer("question", question, 0, scheme.num_votes - 1)
    symbol, cases = _symbol_of(covered(scheme), ballots, question)
    weights = -signed_powers(symbol, cases, noise_power) / symbol.repeats
    points = checks.numeric("x", x)
    limits = (checks.number("x", point) for point in points.ravel().tolist())
    return np.reshape([upper_tail(weights, symbol.repeats, -at) for at in limits], points.shape)
