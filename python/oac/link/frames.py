# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a round's parts lie after the beacon: the votes, one sensor's sounding, and quiet."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _native, checks
from ..checks import ComplexArray, FloatArray, VoteArray
from ..limits import MAX_REPEATS
from ..waveform.ofdm import Ofdm, demodulate_with_floor
from ..waveform.scheme import Scheme, resized, traits_of

BEACON_LEN: int = _native.BEACON_LEN
_SHORTEST_TURNAROUND = 256
_LONGEST_FRAME = 2**23
_QUIET_SYMBOLS = 2
_SOUNDING_SYMBOLS = 2
_SYMBOLS_A_HOLD = 6


class Window(NamedTuple):
    """What the UAV heard in a round."""

    grid: ComplexArray  # (symbols, subcarriers) for the frame's `detector`
    beside: FloatArray  # each of those symbols' power beside the band
    quiet: list[float]  # the band's power in each stretch where nobody sends
    sounding: ComplexArray  # (symbols, subcarriers), less the sounding's own phases


class Frame(ABC):
    """Positions are in samples from the beacon's first."""

    detector: Scheme
    answer_start: int
    window_start: int
    window_len: int
    length: int

    def __init__(self, scheme: Scheme, ofdm: Ofdm, turnaround: int) -> None:
        if turnaround < _SHORTEST_TURNAROUND:
            raise ValueError(f"turnaround_s must last at least {_SHORTEST_TURNAROUND} samples")
        self.turnaround = turnaround
        self._scheme, self._ofdm = scheme, ofdm
        self._lay_out()
        if self.length > _LONGEST_FRAME:
            raise ValueError(
                f"a round would take {self.length:,} samples, more than the limit of "
                f"{_LONGEST_FRAME:,}. Lower m, repeats, the votes or the turnaround."
            )
        width = ofdm.num_subcarriers
        # Newman's phases keep the peak low for any number of subcarriers.
        self._sounding = np.exp(1j * np.pi * np.arange(width) ** 2 / width).astype(np.complex64)
        bound = traits_of(scheme).peak_amplitude
        sounding_peak = float(np.abs(ofdm.modulate(self._sounding[None])).max())
        self.full_gain = 0.99 / max(bound / math.sqrt(ofdm.fft_len), sounding_peak)

    @abstractmethod
    def _lay_out(self) -> None: ...

    @abstractmethod
    def answer(
        self, votes: VoteArray | None, sound: bool, rng: np.random.Generator
    ) -> ComplexArray:
        """A sensor's burst. Times `full_gain`, no sample of it exceeds 1."""

    @abstractmethod
    def split(self, window: ComplexArray) -> Window: ...


class TimedFrame(Frame):
    """beacon | turnaround | quiet | votes | quiet | sounding"""

    def _lay_out(self) -> None:
        symbol_len = self._ofdm.symbol_len
        self.detector = self._scheme
        self.window_start = BEACON_LEN + self.turnaround
        # Aiming a little late leaves room in the prefix for an error of either sign.
        self.answer_start = self.window_start + _QUIET_SYMBOLS * symbol_len + self._ofdm.cp_len // 4
        symbols = self._scheme.num_symbols + 2 * _QUIET_SYMBOLS + _SOUNDING_SYMBOLS
        self.window_len = symbols * symbol_len
        self.length = self.window_start + self.window_len + symbol_len

    def answer(
        self, votes: VoteArray | None, sound: bool, rng: np.random.Generator
    ) -> ComplexArray:
        count = self._scheme.num_symbols
        rows = count + sound * (_QUIET_SYMBOLS + _SOUNDING_SYMBOLS)
        grid = np.zeros((rows, self._ofdm.num_subcarriers), np.complex64)
        if votes is not None:
            grid[:count] = self._scheme.encode(votes, rng=rng)
        grid[count + _QUIET_SYMBOLS :] = self._sounding
        return self._ofdm.modulate(grid)

    def split(self, window: ComplexArray) -> Window:
        grid, beside = demodulate_with_floor(self._ofdm, window)
        votes = slice(_QUIET_SYMBOLS, _QUIET_SYMBOLS + self._scheme.num_symbols)
        quiet = [grid[: votes.start], grid[votes.stop : -_SOUNDING_SYMBOLS]]
        sounding = grid[-_SOUNDING_SYMBOLS:] * self._sounding.conj()
        return Window(grid[votes], beside[votes], list(map(mean_power, quiet)), sounding)


class HeldFrame(Frame):
    """beacon | turnaround | votes | turnaround | sounding | turnaround | quiet | turnaround

    A sensor starts at any time within the first turnaround. So it holds each part for a turnaround
    longer than the UAV listens, without a prefix: a cyclic shift changes no subcarrier's energy.
    The last turnaround is for the UAV's own host.
    """

    def _lay_out(self) -> None:
        scheme, fft_len, slack = self._scheme, self._ofdm.fft_len, self.turnaround
        traits = traits_of(scheme)
        if not traits.slots or scheme.num_symbols != traits.repeats:
            raise ValueError("timing held needs a built-in scheme with all its votes in one symbol")
        self._ofdm = replace(self._ofdm, cp_len=0)
        looks = _SYMBOLS_A_HOLD * traits.repeats
        self._votes_len = looks * fft_len
        self._part_len = 2 * _SOUNDING_SYMBOLS * fft_len
        holds = -(-(self._votes_len + slack) // (_SYMBOLS_A_HOLD * fft_len))
        checks.integer(
            "the symbols of a held answer, which repeats and turnaround_s set,",
            max(looks, holds),
            1,
            MAX_REPEATS,
        )
        self.detector = resized(scheme, repeats=looks)
        self._encoder = resized(scheme, repeats=holds)
        self.answer_start = BEACON_LEN
        self.window_start = BEACON_LEN + slack
        self.window_len = self._votes_len + 2 * (slack + self._part_len)
        self.length = self.window_start + self.window_len + slack

    def answer(
        self, votes: VoteArray | None, sound: bool, rng: np.random.Generator
    ) -> ComplexArray:
        voting = self._votes_len + self.turnaround
        burst = np.zeros(voting + sound * (self._part_len + self.turnaround), np.complex64)
        if votes is not None:
            grid = self._encoder.encode(votes, rng=rng)
            held = np.tile(self._ofdm.modulate(grid[:, None]), _SYMBOLS_A_HOLD)
            burst[:voting] = held.ravel()[:voting]
        if sound:
            burst[voting:] = np.resize(
                self._ofdm.modulate(self._sounding[None]), len(burst) - voting
            )
        return burst

    def split(self, window: ComplexArray) -> Window:
        grid, beside = demodulate_with_floor(self._ofdm, window[: self._votes_len])
        sounding = self._ofdm.demodulate(
            window[self._votes_len + self.turnaround :][: self._part_len]
        )
        quiet = self._ofdm.demodulate(window[-self._part_len :])
        return Window(grid, beside, [mean_power(quiet)], sounding * self._sounding.conj())


def mean_power(values: ComplexArray) -> float:
    return float(np.vdot(values, values).real) / values.size
