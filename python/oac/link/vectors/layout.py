# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's settings for vectors, and how a round's slots are shared out.

A slot is one of the scheme's votes. Each responder has a few to itself, its seat, in which it says
whether it takes part in the round. All responders send in the other slots at once.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...checks import FloatArray
from ...waveform.baselines import FskScheme
from ...waveform.ofdm import Ofdm
from ...waveform.scheme import traits_of
from ..phy.rounds import Round
from ..settings import DC_GAP, TIMINGS, Link, checked_link

MAX_LENGTH = 1_000_000
MAX_RESPONDERS = 255
_SEAT_LEN = 16
# A seat is taken if its median margin is at least this, and so many of its slots agree in sign. A
# tone may then spoil two of them, and a guess at the signs succeeds once in 240 rounds.
_MIN_SEAT_LEVEL, _MIN_AGREEING = 0.25, 14
_MAX_ENERGY_PER_RESPONDER = 2
# Slots a symbol, symbols, FFT length and prefix. The band fills 69 % of the rate, where a radio's
# filters are still flat. A timed period is 29 ms at 1 MS/s, which 11 data beacons fill well.
_SIZES = {"timed": (88, 73, 256, 32), "held": (704, 1, 2048, 0)}


def vector_link(*, timing: str = "timed", **settings: Any) -> Link:
    """A link for `Coordinator` and `Responder`: FSK with one tone for each sign of an entry.

    At 1 MS/s a timed round has 6,424 slots in 29 ms, and a held one 704 in 72 ms.

    Args:
        settings: the other arguments of `Link`, such as `sample_rate`, `network` and `key`.
    """
    width, symbols, fft_len, cp_len = _SIZES[checks.choice("timing", timing, TIMINGS)]
    scheme = FskScheme(width * symbols, 1, votes_per_symbol=width)
    ofdm = Ofdm.for_scheme(scheme, fft_len=fft_len, cp_len=cp_len, dc_gap=DC_GAP)
    return Link(scheme, ofdm=ofdm, timing=timing, **settings)


def most_responders(link: Link) -> int:
    """Seats may take up to half of a round. A link that cannot carry vectors is refused."""
    if traits_of(checked_link(link).scheme).family != "fsk":
        raise ValueError(
            "vectors need a link with the FSK scheme, in which an empty slot is silent. "
            "Make one with oac.vector_link()."
        )
    if link.scheme.num_votes < 2 * _SEAT_LEN:
        raise ValueError(
            f"vectors need a scheme with num_votes of at least {2 * _SEAT_LEN}, "
            f"not {link.scheme.num_votes}"
        )
    return min(link.scheme.num_votes // (2 * _SEAT_LEN), MAX_RESPONDERS)


class Reply(NamedTuple):
    """What a round brought.

    Attributes:
        ready: the ids that gave their share, or that have the broadcast.
        waiting: the ids that are there, but did not.
        margin: of the shared slots.
    """

    ready: frozenset[int]
    waiting: frozenset[int]
    margin: FloatArray


class Layout:
    """Attributes:
    room: how many slots are shared.
    """

    def __init__(self, num_slots: int, num_seats: int) -> None:
        self.num_seats, self._num_slots = num_seats, num_slots
        # Each seat is spread over the whole burst and band, so that no one fade hides it.
        taken = _SEAT_LEN * num_seats
        self._seats = (np.arange(taken) * num_slots // taken).reshape(_SEAT_LEN, num_seats).T
        self._shared = np.delete(np.arange(num_slots), self._seats.ravel())
        self.room = len(self._shared)

    def fill(self, responder_id: int, ready: bool, shared: FloatArray | None = None) -> FloatArray:
        """One responder's values for a round."""
        slots = np.zeros(self._num_slots, np.float32)
        slots[self._seats[responder_id - 1]] = 1 if ready else -1
        if shared is not None:
            slots[self._shared[: len(shared)]] = shared
        return slots

    def read(self, result: Round) -> Reply | None:
        """None if the round was lost, or held more energy than those in their seats explain."""
        if not result.valid:
            return None
        margin, energy = np.array(result.margin, np.float32), np.array(result.energy, np.float32)
        seats = margin[self._seats]
        level = np.sort(seats)[:, _SEAT_LEN // 2]
        agreeing = (seats * level[:, None] > 0).sum(axis=1)
        taken = (np.abs(level) > _MIN_SEAT_LEVEL) & (agreeing >= _MIN_AGREEING)
        if energy[self._shared].mean() > _MAX_ENERGY_PER_RESPONDER * np.abs(level[taken]).sum() + 1:
            return None
        ready, waiting = (np.flatnonzero(taken & side) + 1 for side in (level > 0, level < 0))
        return Reply(frozenset(ready.tolist()), frozenset(waiting.tolist()), margin[self._shared])

    def spread(self, entries: FloatArray) -> FloatArray:
        """A part's entries, as many times over as the shared slots allow."""
        return np.tile(entries, self.room // len(entries))

    def gather(self, margin: FloatArray, count: int) -> FloatArray:
        """The mean over the copies that `spread` made of so many entries."""
        mean: FloatArray = margin[: self.room - self.room % count].reshape(-1, count).mean(axis=0)
        return mean

    def parts_a_slot(self, num_parts: int) -> int:
        """In a receipt, a slot stands for so many parts of the broadcast."""
        return -(-num_parts // self.room)


@lru_cache(maxsize=4)
def layout_of(num_slots: int, num_seats: int) -> Layout:
    return Layout(num_slots, num_seats)
