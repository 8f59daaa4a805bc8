# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole rounds on arrays: from every sensor's ballot to the receiver's decision."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import Randomness, VoteArray
from ..waveform.ofdm import Ofdm, ofdm_for
from ..waveform.scheme import Decision, Scheme, checked_scheme
from ..waveform.slotted import SlottedScheme
from .channel import Channel, Fading, as_channel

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
        if not isinstance(scheme, SlottedScheme):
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
        self.channel._spec(self.ofdm, self.num_sensors, 0)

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
        if not isinstance(scheme, SlottedScheme):
            return scheme.num_votes
        symbols = _ELEMENTS_A_BATCH // (scheme.num_subcarriers * scheme.repeats)
        return max(symbols, 1) * scheme._slots

    def _vote_on(
        self, rounds: VoteArray, questions: slice, seed: int, static_seed: int, out: Decision
    ) -> None:
        part, scheme = rounds[:, :, questions], self.scheme
        if part.shape[-1] != scheme.num_votes:
            scheme = replace(scheme, num_votes=part.shape[-1])  # type: ignore[type-var]
        simulator = replace(self, scheme=scheme)._simulator(seed, static_seed)
        step = max(_ELEMENTS_A_BATCH // (scheme.num_symbols * scheme.num_subcarriers), 1)
        for first in range(0, len(part), step):
            batch = slice(first, first + step)
            grids = simulator.receive(part[batch])
            *values, valid = scheme._kernel().detect(grids, None, self.num_sensors)
            for whole, value in zip((out.votes, out.margin, out.energy), values, strict=True):
                whole[batch, questions] = value.reshape(-1, scheme.num_votes)
            out.valid[batch] &= valid

    def _simulator(self, seed: int, static_seed: int, *, shortcut: bool = True) -> Any:
        return _native.Simulator(
            checked_scheme(self.scheme)._kernel(),
            self.channel._spec(self.ofdm, self.num_sensors, static_seed),
            self.ofdm._layout(),
            self.num_sensors,
            checks.noise_power(self.snr_db),
            seed,
            shortcut,
        )
