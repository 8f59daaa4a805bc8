# SPDX-License-Identifier: GPL-3.0-or-later
"""The coordinator's side of the air: it asks for sums, and keeps count of what they cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import checks
from ..channels.uplink import Uplink, add_over
from ..checks import FloatArray, Randomness
from ..waveform.scheme import traits_of

_VALUES_A_BATCH = 2**21


@dataclass(frozen=True)
class Effort:
    """Ask `rounds` times, and then on until each column has its `precision` or symbols run out."""

    rounds: int
    precision: FloatArray  # (columns,), infinite if none was asked for
    max_symbols: int


class Survey:
    """Questions over one uplink. Static fading stays the same through all of them."""

    def __init__(self, uplink: Uplink, rng: Randomness) -> None:
        self.uplink = uplink
        self.symbols = 0
        self._random = checks.generator(rng)
        self._static_seed = checks.native_seed(self._random)

    @cached_property
    def zero_is_silent(self) -> bool:
        """Whether a value of 0 costs no energy, so that small values add little noise."""
        scheme = self.uplink.scheme
        return not scheme.encode_values(np.zeros(scheme.num_votes), rng=0).any()

    def cost(self, questions: int) -> int:
        """The symbols that it takes to ask this many questions once."""
        scheme = self.uplink.scheme
        return -(-questions // scheme.num_votes) * scheme.num_symbols

    def ask(self, values: FloatArray, rounds: int) -> FloatArray:
        """Estimate the sums of values (sensors, questions), `rounds` times: (rounds, questions)."""
        sensors, questions = values.shape
        slots = self.uplink.scheme.num_votes
        carried = np.arange(-(-questions // slots) * slots)
        ballots = values.astype(np.float32)[:, carried % questions]
        traits = traits_of(self.uplink.scheme)
        # A spare slot repeats a question, unless abstaining gives its subcarriers to the others.
        # A user's scheme is taken to do so unless it is silent for 0.
        if traits.slots_share_subcarriers or not (traits.slots or self.zero_is_silent):
            ballots[:, questions:], carried = 0, carried[:questions]
        ballots = ballots.reshape(sensors, -1, slots).swapaxes(0, 1)
        margins = self._margins(ballots, rounds).reshape(rounds, -1)[:, : len(carried)]
        copies = np.pad(margins, ((0, 0), (0, -len(carried) % questions)))
        self.symbols += rounds * self.cost(questions)
        return copies.reshape(rounds, -1, questions).sum(axis=1) / np.bincount(carried % questions)

    def _margins(self, ballots: FloatArray, rounds: int) -> FloatArray:
        step, parts = max(_VALUES_A_BATCH // ballots.size, 1), []
        for first in range(0, rounds, step):
            batch = np.broadcast_to(ballots, (min(step, rounds - first), *ballots.shape))
            seed = checks.native_seed(self._random)
            parts.append(add_over(self.uplink, batch, seed, self._static_seed).margin)
        return np.concatenate(parts).astype(float)
