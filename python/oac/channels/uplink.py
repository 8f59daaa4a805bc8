# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole rounds on arrays: from every sensor's ballot to the receiver's decision."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import Randomness, VoteArray
from ..waveform.ofdm import Ofdm, layout_of, ofdm_for
from ..waveform.scheme import Decision, Scheme, checked_scheme, kernel_of, resized, traits_of
from .channel import Channel, Fading, as_channel, spec_of

_ELEMENTS_A_BATCH = 2**22


@dataclass(frozen=True, init=False)
class Uplink:
    """A scheme, and the air that its sensors share.

    Args:
        num_sensors: how many transmit at once.
        snr_db: of one sensor on one subcarrier.
        channel: a `Channel`, or its `fading` alone.
        ofdm: by default `Ofdm.for_scheme(scheme)`.
    """

    scheme: Scheme
    _: KW_ONLY
    num_sensors: int
    snr_db: float
    channel: Channel
    ofdm: Ofdm

    def __init__(
        self,
        scheme: Scheme,
        *,
        num_sensors: int = 50,
        snr_db: float = 10,
        channel: Channel | Fading = "selective",
        ofdm: Ofdm | None = None,
    ) -> None:
        # A scheme that can be resized goes in batches, and so may be of any size.
        if not (isinstance(scheme, Scheme) and traits_of(scheme).slots):
            checked_scheme(scheme)
        checks.noise_power(snr_db)
        checks.settle(
            self,
            scheme=scheme,
            num_sensors=checks.sensor_count(num_sensors),
            snr_db=float(snr_db),
            channel=as_channel(channel),
            ofdm=ofdm_for(scheme, ofdm),
        )
        spec_of(self.channel, self.ofdm, self.num_sensors, 0)

    def vote(self, votes: ArrayLike, *, rng: Randomness = None) -> Decision:
        """Send ballots (..., num_sensors, num_votes) through the air to the bare detector.

        Rounds, or the questions of a very large round, go in batches, so memory is bounded.
        """
        ballots = checks.shaped(
            "votes", checks.votes(votes), self.num_sensors, self.scheme.num_votes
        )
        rounds = ballots.reshape(-1, *ballots.shape[-2:])
        seeds = checks.generator(rng).integers(2**64, size=2, dtype=np.uint64).tolist()
        shape = (len(rounds), self.scheme.num_votes)
        out = Decision(
            np.empty(shape, np.int8),
            np.empty(shape, np.float32),
            np.empty(shape, np.float32),
            np.ones(len(rounds), bool),
        )
        step = self._questions_a_batch()
        for first in range(0, self.scheme.num_votes, step):
            self._vote_on(rounds, slice(first, first + step), seeds[0] ^ first, seeds[1], out)
        leading = ballots.shape[:-2]
        margin, energy = (value.reshape(*leading, shape[1]) for value in (out.margin, out.energy))
        return Decision(out.votes.reshape(margin.shape), margin, energy, out.valid.reshape(leading))

    def _questions_a_batch(self) -> int:
        scheme = self.scheme
        traits = traits_of(scheme)
        if not traits.slots:
            return scheme.num_votes
        symbols = _ELEMENTS_A_BATCH // (scheme.num_subcarriers * traits.repeats)
        return max(symbols, 1) * traits.slots

    def _vote_on(
        self, rounds: VoteArray, questions: slice, seed: int, static_seed: int, out: Decision
    ) -> None:
        part, scheme = rounds[:, :, questions], self.scheme
        if part.shape[-1] != scheme.num_votes:
            scheme = resized(scheme, num_votes=part.shape[-1])
        simulator = simulator_of(replace(self, scheme=scheme), seed, static_seed)
        step = max(_ELEMENTS_A_BATCH // (scheme.num_symbols * scheme.num_subcarriers), 1)
        for first in range(0, len(part), step):
            batch = slice(first, first + step)
            grids = simulator.receive(part[batch])
            *values, valid = kernel_of(scheme).detect(grids, None, self.num_sensors)
            for whole, value in zip((out.votes, out.margin, out.energy), values, strict=True):
                whole[batch, questions] = value.reshape(-1, scheme.num_votes)
            out.valid[batch] &= valid


def simulator_of(uplink: Uplink, seed: int, static_seed: int, *, shortcut: bool = True) -> Any:
    """The native engine for this uplink. It serves one thread at a time."""
    return _native.Simulator(
        kernel_of(checked_scheme(uplink.scheme)),
        spec_of(uplink.channel, uplink.ofdm, uplink.num_sensors, static_seed),
        layout_of(uplink.ofdm),
        uplink.num_sensors,
        checks.noise_power(uplink.snr_db),
        seed,
        shortcut,
    )
