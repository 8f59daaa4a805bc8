# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's settings for vectors, and how a round's slots are shared out.

A slot is one of the scheme's votes. Each responder has a few to itself, its seat, in which it says
whether it takes part in the round. All responders send in the other slots at once.

Two responders' tones on one subcarrier add a cross term to its energy, which depends on their
phases. So an entry is repeated in a *block* of L slots, on one pair of subcarriers in successive
symbols, and responder k turns its phase by 2 pi k / L from each slot to the next. The cross term of
two responders then sums to zero over the block, unless their ids are equal modulo L. A slot's two
subcarriers are neighbours and share its phase, so the link's secret signs do not disturb this.
The second half of a block bears the opposite signs of the first, so that a steady tone cancels too.
"""

from collections.abc import Collection
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...checks import ComplexArray, FloatArray, VoteArray
from ...waveform.baselines import FskScheme
from ...waveform.ofdm import Ofdm
from ...waveform.scheme import traits_of
from ..phy.rounds import Round
from ..settings import DC_GAP, TIMINGS, Link, checked_link
from .equaliser import fit
from .shares import Contents

MAX_PARTS_PER_QUERY = 2**18
MAX_RESPONDERS = 255
_SEAT_LEN = 16
# A seat is taken if its median margin is at least this, and so many of its slots agree in sign. A
# tone may then spoil two of them, and a guess at the signs succeeds once in 240 rounds.
_MIN_SEAT_LEVEL, _MIN_AGREEING = 0.25, 14
_MAX_ENERGY_PER_RESPONDER = 2
# Each seat has 8 more slots for its responder's `Contents`, in a code that corrects one error.
_HADAMARD = np.array([[(-1) ** (i & j).bit_count() for j in range(8)] for i in range(8)])
_CODEWORDS = np.r_[_HADAMARD, -_HADAMARD]
# In so many blocks all responders send 1, which shows how well the cross terms cancel.
_PILOTS, _MIN_BLOCKS_PER_PILOT = 16, 6
# A held round is read so many times.
_HELD_LOOKS = 6
_MAX_TURN = 255
# A query avoids up to so many of the first 127 places in a symbol, if a tone there has this energy.
MAX_AVOIDED, MAX_COLUMN, _MIN_AVOIDED_TONE = 4, 126, 0.1
_NO_TONES = np.zeros(0, np.float32)
# Slots a symbol, symbols, FFT length and prefix. The band fills 69 % of the rate, where a radio's
# filters are still flat. A timed period is 29 ms at 1 MS/s, which 11 data beacons fill well.
_SIZES = {"timed": (88, 73, 256, 32), "held": (704, 1, 2048, 0)}

Columns = tuple[int, ...]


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
    """Seats may take three quarters of a round. A link that cannot carry vectors is refused."""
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


class Plan(NamedTuple):
    """How a vector is sent.

    Attributes:
        part_len: entries in each round.
        turn: slots in a block.
        blocks: how many carry each entry.
        copies: the independent looks that the receiver has at each entry.
    """

    length: int
    part_len: int
    turn: int
    blocks: int
    copies: int

    @property
    def num_parts(self) -> int:
        return -(-self.length // self.part_len)

    def tone_variance(self, energy: FloatArray, tones: FloatArray) -> FloatArray:
        """What steady tones add to a margin's: a cross term, and their energy in an odd block."""
        return tones * (energy + tones * np.float32(self.turn % 2 / self.turn)) / self.copies


class Reply(NamedTuple):
    """What a round brought.

    Attributes:
        ready: the ids that gave their share, or that have the broadcast.
        waiting: the ids that are there, but did not.
        margin, energy: of every slot, in units of the ready responders' mean level.
        contents: of each share.
        levels: of the ready seats, in the same units.
        curves: by id, how a seat's level varies across the band. See `equaliser`.
        noise: the energy on the unlit sides of the seats.
        tones: in each slot, the energy of what is steady, such as the responders' leaked carriers.
    """

    ready: frozenset[int]
    waiting: frozenset[int]
    margin: FloatArray
    energy: FloatArray
    contents: dict[int, Contents]
    levels: FloatArray
    curves: dict[int, FloatArray]
    noise: float
    tones: FloatArray = _NO_TONES


class _Blocks(NamedTuple):
    """Slots, as (blocks, turn)."""

    entries: NDArray[np.intp]
    pilots: NDArray[np.intp]


class Layout:
    """Args:
        width: slots in a symbol.
        turns: a responder can choose each slot's phase, which lasts from one symbol to the next.
        tones: how many of random phase a slot has on each side.
        looks: how often the receiver reads each of them.
        avoided: the places in a symbol that carry no entries.

    Attributes:
        room: how many slots are shared.
        places: of each slot in the band, from -1 to 1. None without `turns`.
        max_turn: the longest block that every pair of subcarriers has room for.
    """

    def __init__(
        self,
        num_slots: int,
        num_seats: int,
        width: int,
        turns: bool,
        tones: int,
        looks: int,
        avoided: Columns,
    ) -> None:
        self.num_seats, self._num_slots, self.tones = num_seats, num_slots, tones
        self.width, self.looks = width, tones * looks
        # Each seat is spread over the whole burst and band, so that no one fade hides it.
        taken = (_SEAT_LEN + len(_HADAMARD)) * num_seats
        seats = (np.arange(taken) * num_slots // taken).reshape(-1, num_seats).T
        self._seats, self._codes = np.delete(seats, np.s_[2::3], axis=1), seats[:, 2::3]
        self._shared = np.delete(np.arange(num_slots), seats.ravel())
        self._shared = self._shared[~np.isin(self._shared % width, avoided)]
        self.room, self.avoided = len(self._shared), avoided
        columns = self._shared % width
        ends = np.bincount(columns, minlength=width).cumsum()[:-1]
        by_column = self._shared[columns.argsort(kind="stable")]
        self._columns = np.split(by_column, ends) if turns else []
        self.places = np.resize(np.linspace(-1, 1, width, dtype="f4"), num_slots) if turns else None
        usual = int(np.median([len(column) for column in self._columns] or [1]))
        self.max_turn = min(max(usual - 1, 1), _MAX_TURN)
        self._blocks = {1: _Blocks(self._shared[:, None], self._shared[:0, None])}

    def plan(self, length: int, repeats: int) -> Plan:
        """Each entry is sent at least `repeats` times, and as often as its round has room for."""
        repeats = checks.integer("repeats", repeats, 1, self.room)
        whole = min(self.num_seats, self.max_turn)
        even = (n for n in range(whole, min(repeats, self.max_turn) + 1) if not repeats % n)
        turn = next(even, min(repeats, whole))
        if length * -(-repeats // whole) <= self.capacity(whole):
            turn = whole
        if -(-repeats // turn) > self.capacity(turn):
            turn = 1
        num_parts = -(-length // (self.capacity(turn) // -(-repeats // turn)))
        if num_parts > MAX_PARTS_PER_QUERY:
            raise ValueError(
                f"the query would take {num_parts:,} rounds, more than the limit of "
                f"{MAX_PARTS_PER_QUERY:,}. Lower its length or repeats."
            )
        part_len = -(-length // num_parts)
        blocks = self.capacity(turn) // part_len
        return Plan(length, part_len, turn, blocks, turn * blocks * self.looks)

    def capacity(self, turn: int) -> int:
        """How many blocks of this length a round has for entries."""
        return len(self._blocks_of(turn).entries) if 1 <= turn <= self.max_turn else 0

    def fill(self, responder_id: int, contents: Contents | None) -> FloatArray:
        """A round's slots, with only this responder's seat. Without contents it is not ready."""
        slots = np.zeros(self._num_slots, np.float32)
        slots[self._seats[responder_id - 1]] = -1 if contents is None else 1
        slots[self._codes[responder_id - 1]] = _CODEWORDS[contents or 0]
        return slots

    def spread(self, entries: FloatArray, turn: int, slots: FloatArray) -> None:
        """Put a part's entries into the slots, as many times over as they fit."""
        blocks = self._blocks_of(turn)
        copies = np.tile(entries, len(blocks.entries) // len(entries))
        slots[blocks.entries[: len(copies)]], slots[blocks.pilots] = copies[:, None], 1

    def phasors(self, responder_id: int, turn: int, rng: np.random.Generator) -> ComplexArray:
        """For each slot. They are random, but for the turn within each block."""
        blocks, cycles = np.vstack(self._blocks_of(turn)), rng.random(self._num_slots, np.float32)
        cycles[blocks] = cycles[blocks[:, :1]] + responder_id * np.arange(turn) % turn / turn
        angles = np.float32(2 * np.pi) * cycles
        return np.stack([np.cos(angles), np.sin(angles)], axis=1).view(np.complex64).ravel()

    def balanced(self, signs: VoteArray, turn: int) -> VoteArray:
        """The link's signs for each slot, with each block's second half opposed to its first."""
        blocks, half, signs = np.vstack(self._blocks_of(turn)), turn // 2, signs.copy()
        signs[blocks[:, half : 2 * half]] = -signs[blocks[:, :half]]
        return signs

    def read(self, result: Round, flips: VoteArray | None = None) -> Reply | None:
        """None if the round was lost, or held more energy than those in their seats explain.

        Args:
            flips: -1 where a slot's sign was not the link's own.
        """
        if not result.valid:
            return None
        margin, energy = np.array(result.margin, np.float32), np.array(result.energy, np.float32)
        margin *= 1 if flips is None else flips
        seats = np.sort(margin[self._seats])
        # Without the two slots at each end, which a tone may have spoilt.
        level = seats[:, 2:-2].mean(axis=1)
        agreeing = (seats * level[:, None] > 0).sum(axis=1)
        taken = (np.abs(level) > _MIN_SEAT_LEVEL) & (agreeing >= _MIN_AGREEING)
        if energy[self._shared].mean() > _MAX_ENERGY_PER_RESPONDER * np.abs(level[taken]).sum() + 1:
            return None
        ready, waiting = (np.flatnonzero(taken & side) for side in (level > 0, level < 0))
        # The link's own unit follows the noise floor, which may have changed since the last poll.
        unit = float(level[ready].mean()) if len(ready) else 1
        codes = (np.sign(margin[self._codes[ready]]) @ _CODEWORDS.T).argmax(axis=1)
        contents = {
            n + 1: Contents(code) for n, code in zip(ready.tolist(), codes.tolist(), strict=True)
        }
        unlit = np.sort((energy - abs(margin))[self._seats])[:, :-2]
        return Reply(
            frozenset(contents),
            frozenset((waiting + 1).tolist()),
            margin / unit,
            energy / unit,
            contents,
            level[ready] / unit,
            self._curves(margin, level, np.flatnonzero(taken)),
            # The lowest 14 of 16 exponentially distributed energies have 0.73 of their mean.
            float(unlit.mean()) / (2 * 0.73 * unit),
        )

    def gather(self, slots: FloatArray, plan: Plan) -> FloatArray:
        """For each entry of a part, the mean over the copies that `spread` made."""
        copies = slots[self._blocks_of(plan.turn).entries[: plan.blocks * plan.part_len]]
        return copies.reshape(plan.blocks, plan.part_len, plan.turn).mean(axis=(0, 2))

    def steady_tones(self, silent: Reply) -> FloatArray:
        """For each slot, the energy above the noise in a round whose shared slots were empty."""
        columns = self._shared % self.width
        totals = np.bincount(columns, silent.energy[self._shared] - 2 * silent.noise, self.width)
        excess = totals / np.maximum(np.bincount(columns, minlength=self.width), 1)
        return np.resize(excess * (excess > silent.noise), self._num_slots).astype(np.float32)

    def worst_columns(self, tones: FloatArray) -> Columns:
        """Where a symbol has its loudest steady tones. A narrow symbol has no room to spare."""
        count = min(MAX_AVOIDED, self.width // (4 * MAX_AVOIDED))
        loudest = np.argsort(-tones[: min(self.width, MAX_COLUMN + 1)])[:count]
        return tuple(sorted(loudest[tones[loudest] > _MIN_AVOIDED_TONE].tolist()))

    def pilots(self, slots: FloatArray, turn: int) -> FloatArray:
        return slots[self._blocks_of(turn).pilots].mean(axis=1)

    def cross(self, ids: Collection[int], turn: int) -> float:
        """The share of the cross terms' variance that is left in a block, in still air."""
        alike = np.bincount(np.array([*ids], int) % turn)
        return float(alike @ (alike - 1)) / max(len(ids) * (len(ids) - 1), 1) / self.tones

    def parts_per_slot(self, num_parts: int) -> int:
        """In a receipt, a slot stands for so many parts of the broadcast."""
        return -(-num_parts // self.room)

    def shared(self, slots: FloatArray) -> FloatArray:
        return slots[self._shared]

    def mark(self, lacking: FloatArray, slots: FloatArray) -> None:
        """Put a receipt's list into the first of the shared slots."""
        slots[self._shared[: len(lacking)]] = lacking

    def _curves(self, margin: FloatArray, level: FloatArray, rows: NDArray[Any]) -> Any:
        if self.places is None or not len(rows):
            return {}
        seats = self._seats[rows]
        # Clipped, since a tone may have spoilt a slot.
        relative = (margin[seats] / level[rows, None]).clip(0.3, 2)
        return dict(zip((rows + 1).tolist(), fit(relative, self.places[seats]), strict=True))

    def _blocks_of(self, turn: int) -> _Blocks:
        if turn not in self._blocks:
            whole = [column[: len(column) - len(column) % turn] for column in self._columns]
            blocks = np.concatenate(whole).reshape(-1, turn)
            count = min(_PILOTS, len(blocks) // _MIN_BLOCKS_PER_PILOT)
            pilots = (2 * np.arange(count) + 1) * len(blocks) // max(2 * count, 1)
            self._blocks[turn] = _Blocks(np.delete(blocks, pilots, axis=0), blocks[pilots])
        return self._blocks[turn]


def layout_for(link: Link, num_seats: int, avoided: Columns = ()) -> Layout:
    traits, timed = traits_of(link.scheme), link.timing == "timed"
    tones = link.scheme.num_subcarriers // (2 * traits.slots) * traits.repeats
    turns, looks = timed and tones == 1, 1 if timed else _HELD_LOOKS
    return _layout(link.scheme.num_votes, num_seats, traits.slots, turns, tones, looks, avoided)


_layout = lru_cache(maxsize=8)(Layout)
