# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a round's parts lie after the beacon: the votes, one sensor's sounding, and quiet."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ... import _native, checks
from ...checks import ComplexArray, FloatArray, VoteArray
from ...limits import MAX_REPEATS
from ...waveform.ofdm import Ofdm, layout_of
from ...waveform.scheme import Scheme, resized, traits_of
from . import sounding
from .signs import Signed
from .sounding import Chirp, Sounding

BEACON_LEN: int = _native.BEACON_LEN
# A held answer starts this many samples after its beacon's end, at the earliest.
_READING_LEN = 128
_MIN_TURNAROUND = 256
_MAX_FRAME_LEN = 2**23
_QUIET_SYMBOLS = 2
_SYMBOLS_PER_HOLD = 6
# How late a sounding is still found. The window must end before the next beacon has been read.
_REACH_SYMBOLS, _MIN_REACH, _MAX_REACH = 6, 512, 2048


class Frame(ABC):
    """Positions are in samples from the beacon's first.

    Attributes:
        votes_middle: about when the UAV hears the votes.
        aim: the delay that a sounding should have, or None if any will do.
        reach: how far past its window the UAV listens for a late sounding.
        marker_len: of the marker by which a sensor finds its own burst, or 0 if it has timestamps.
    """

    detector: Signed
    answer_start: int
    votes_middle: int
    window_start: int
    window_len: int
    length: int
    _burst_layout: tuple[int, int, int]  # the votes' length, and the sounding's start and length
    _stretches: list[tuple[int, int]]  # the start and the symbols of the votes, then of each quiet
    aim: int | None = None
    reach = 0
    marker_len = 0

    def __init__(self, scheme: Scheme, ofdm: Ofdm, turnaround: int) -> None:
        if turnaround < _MIN_TURNAROUND:
            raise ValueError(f"turnaround_s must last at least {_MIN_TURNAROUND} samples")
        self.turnaround = turnaround
        self._scheme, self._ofdm = scheme, ofdm
        self._lay_out()
        if self.length > _MAX_FRAME_LEN:
            raise ValueError(
                f"a round would take {self.length:,} samples, more than the limit of "
                f"{_MAX_FRAME_LEN:,}. Lower m, repeats, the votes or the turnaround."
            )
        self.chirp = Chirp(self._ofdm)
        bound = traits_of(scheme).peak_amplitude / math.sqrt(ofdm.fft_len)
        self.full_gain = 0.99 / max(bound, float(np.abs(self.chirp.symbol).max()))

    def middles(self) -> dict[str, int]:
        """About where the leader hears the middle of each part."""
        _, start, length = self._burst_layout
        sounding = self.answer_start + start + length // 2
        return {"beacon": BEACON_LEN // 2, "answer": self.votes_middle, "sounding": sounding}

    def listening(self, leads: bool) -> tuple[int, int]:
        """The start and length of what the UAV, or else a sensor, keeps after each beacon."""
        if leads:
            return self.window_start, self.window_len + self.reach
        start = BEACON_LEN + _READING_LEN
        return start, self.window_start + self.window_len - start if self.marker_len else 0

    @abstractmethod
    def _lay_out(self) -> None: ...

    @abstractmethod
    def votes(
        self, values: FloatArray, signs: VoteArray, rng: np.random.Generator, sensor_id: int = 1
    ) -> ComplexArray:
        """The samples of an answer, which are most of the work of a `burst`."""

    def burst(self, votes: ComplexArray | None, sound: bool) -> ComplexArray:
        """All that a sensor sends. Times `full_gain`, no sample of it exceeds 1."""
        answer_len, start, length = self._burst_layout
        burst = np.zeros(start + length if sound else answer_len, np.complex64)
        if votes is not None:
            burst[:answer_len] = votes
        if sound:
            burst[start:] = np.resize(self.chirp.symbol[int(votes is not None)], length)
        return burst

    def window_reader(self) -> _native.WindowReader:
        """The kernel that demodulates this frame, for one thread."""
        votes, *quiet = (_native.Stretch(*each) for each in self._stretches)
        chirps, differ = self.chirp.subcarriers.ravel().tolist(), self.chirp.shows_voting
        return _native.WindowReader(layout_of(self._ofdm), votes, quiet, chirps, differ)

    @abstractmethod
    def find_sounding(
        self, reader: _native.WindowReader, window: ComplexArray, noise: float
    ) -> Sounding | None: ...


class TimedFrame(Frame):
    """beacon | turnaround | quiet | votes | quiet | sounding"""

    def _lay_out(self) -> None:
        symbol_len = self._ofdm.symbol_len
        self.detector = Signed(self._scheme, by_repeat=True)
        self._votes_len = self._scheme.num_symbols * symbol_len
        self._quiet_len = _QUIET_SYMBOLS * symbol_len
        self._slot_len = sounding.SYMBOLS * symbol_len
        self._burst_layout = (self._votes_len, self._votes_len + self._quiet_len, self._slot_len)
        self._stretches = [
            (self._quiet_len, self._scheme.num_symbols),
            (0, _QUIET_SYMBOLS),
            (self._quiet_len + self._votes_len, _QUIET_SYMBOLS),
        ]
        self.window_start = BEACON_LEN + self.turnaround
        # Aiming a little late leaves room in the prefix for an error of either sign.
        self.aim = self._ofdm.cp_len // 4
        self.answer_start = self.window_start + self._quiet_len + self.aim
        self.votes_middle = self.answer_start + self._votes_len // 2
        self.window_len = self._votes_len + 2 * self._quiet_len + self._slot_len
        self.reach = min(max(_REACH_SYMBOLS * symbol_len, _MIN_REACH), _MAX_REACH)
        self.length = self.window_start + self.window_len + symbol_len

    def votes(
        self, values: FloatArray, signs: VoteArray, rng: np.random.Generator, sensor_id: int = 1
    ) -> ComplexArray:
        return self._ofdm.modulate(self.detector.encode(values, signs, rng, sensor_id))

    def find_sounding(
        self, reader: _native.WindowReader, window: ComplexArray, noise: float
    ) -> Sounding | None:
        after_votes, cp_len = window[self._quiet_len + self._votes_len :], self._ofdm.cp_len
        measured = reader.measure(after_votes[self._quiet_len :][: self._slot_len], noise)
        in_place = measured and Sounding(*measured)
        # The votes may end as much as a prefix late.
        inside, spill = _native.energy_within_and_beside(
            after_votes[cp_len:], self._quiet_len - cp_len, self._slot_len + cp_len
        )
        # The noise in a sample is at most that on a subcarrier.
        if spill < 1.2 * noise * len(after_votes) + 0.02 * inside:
            return in_place
        after_votes = after_votes - after_votes.mean()
        first = max(self.chirp.locate(after_votes) - (self.aim or 0), 0)
        if not (found := reader.measure(after_votes[first:][: self._slot_len], noise)):
            return in_place
        power, delay, voting = found
        return Sounding(power, delay + first - self._quiet_len, voting)


class HeldFrame(Frame):
    """beacon | turnaround | votes | turnaround | sounding | turnaround | quiet | turnaround

    A sensor starts at any time within the first turnaround. So it holds each part for a turnaround
    longer than the UAV listens, without a prefix: a cyclic shift changes no subcarrier's energy.
    The UAV cannot tell one repeat from the next, so all bear the same signs. The last turnaround is
    for the UAV's own host.
    """

    def _lay_out(self) -> None:
        scheme, fft_len, slack = self._scheme, self._ofdm.fft_len, self.turnaround
        traits = traits_of(scheme)
        if not traits.slots or scheme.num_symbols != traits.repeats:
            raise ValueError("timing held needs a built-in scheme with all its votes in one symbol")
        self._ofdm = replace(self._ofdm, cp_len=0)
        looks = _SYMBOLS_PER_HOLD * traits.repeats
        self._votes_len = looks * fft_len
        self._part_len = 2 * sounding.SYMBOLS * fft_len
        holds = -(-(self._votes_len + slack) // (_SYMBOLS_PER_HOLD * fft_len))
        checks.integer(
            "the symbols of a held answer, which repeats and turnaround_s set,",
            max(looks, holds),
            1,
            MAX_REPEATS,
        )
        self.detector = Signed(resized(scheme, repeats=looks), by_repeat=False)
        self._encoder = Signed(resized(scheme, repeats=holds), by_repeat=False)
        held_len = self._votes_len + slack
        self._burst_layout = (held_len, held_len, self._part_len + slack)
        self.answer_start = BEACON_LEN + _READING_LEN
        self.marker_len = min(512, slack // 2)
        self.window_start = BEACON_LEN + slack
        self.votes_middle = self.window_start + self._votes_len // 2
        self.window_len = self._votes_len + 2 * (slack + self._part_len)
        self.length = self.window_start + self.window_len + slack
        self._stretches = [(0, looks), (self.window_len - self._part_len, 2 * sounding.SYMBOLS)]

    def votes(
        self, values: FloatArray, signs: VoteArray, rng: np.random.Generator, sensor_id: int = 1
    ) -> ComplexArray:
        symbols = self._ofdm.modulate(self._encoder.encode(values, signs, rng, sensor_id)[:, None])
        return np.tile(symbols, _SYMBOLS_PER_HOLD).ravel()[: self._votes_len + self.turnaround]

    def find_sounding(
        self, reader: _native.WindowReader, window: ComplexArray, noise: float
    ) -> Sounding | None:
        found = reader.measure(window[self._votes_len + self.turnaround :][: self._part_len], noise)
        return found and Sounding(found[0], None, found[2])

    def quiet_powers(self, window: ComplexArray) -> FloatArray:
        """On each subcarrier."""
        grid = self._ofdm.demodulate(window[self.window_len - self._part_len : self.window_len])
        return np.mean(np.abs(grid) ** 2, axis=0)
