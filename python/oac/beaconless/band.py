# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a vote's tones lie in sound or around a carrier, and the loop that a voter sends.

A cast ballot lights a *pattern*: the elements of the Golay sequence that its spare slots leave on.
The listener knows every pattern, which is how it tells a voter from a whistle or a stray carrier.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..checks import ComplexArray, FloatArray, Randomness
from ..waveform.complementary import ComplementaryScheme

MEDIA = ("sound", "radio")
MAX_RATE = 64e6

# A phone's speaker gives little below 1 kHz, and a 16 kHz recording nothing above 7 kHz.
_SOUND_FROM_HZ, _SOUND_WIDTH_HZ = 1200, 5120
_SOUND_MAX_M = 10  # Tones 5 Hz apart: a clock that is 100 ppm off moves the highest by 0.7 Hz.
# Two carriers that are 50 ppm off in opposite ways are 92 kHz apart at 915 MHz.
_CELL_HZ, _MAX_OFFSET_HZ = 200e3, 95e3
_COMB_SLOTS = 2


@dataclass(frozen=True, kw_only=True)
class Timing:
    """What a medium fixes, whatever the ballot.

    Attributes:
        loop_s: how long a voter's loop is. Every tone has whole cycles in it.
        frame_s: the listener's FFT, to the nearest power of two in samples.
        hops: frames that begin within one frame's time.
        step: frames from one tally to the next.
        steps: how many of those a tally averages.
        level: a voter's RMS, of full scale.
        max_bits: of a ballot and a seat number together.
    """

    loop_s: float
    frame_s: float
    hops: int
    step: int
    steps: int
    level: float
    max_bits: int


_TIMINGS = {
    "sound": Timing(loop_s=4, frame_s=1.4, hops=4, step=1, steps=3, level=0.05, max_bits=8),
    "radio": Timing(loop_s=0.5, frame_s=0.004, hops=1, step=48, steps=1, level=0.35, max_bits=6),
}


@dataclass(frozen=True, kw_only=True)
class Band:
    """What the voters and the listener must agree on.

    Args:
        medium: "sound", or a "radio" band around a carrier.
        num_votes: questions on a ballot.
        groups: seats. Each voter then takes one of its own, and counts once however loud it is.
            With 1, the voters share all tones, and the louder one counts for more.
    """

    medium: str = "sound"
    num_votes: int = 3
    groups: int = 1

    def __post_init__(self) -> None:
        checks.choice("medium", self.medium, MEDIA)
        most = self.timing.max_bits
        checks.settle(
            self,
            num_votes=checks.integer(f"the votes by {self.medium}", self.num_votes, 1, most),
            groups=checks.integer("groups", self.groups),
        )
        if self.num_votes + self._seat_bits > most:
            raise ValueError(
                f"{self.medium} has room for {2 ** (most - self.num_votes)} groups with "
                f"{self.num_votes} votes, not {self.groups}. Each vote less doubles that."
            )

    @property
    def timing(self) -> Timing:
        return _TIMINGS[self.medium]

    @property
    def is_sound(self) -> bool:
        return self.medium == "sound"

    @property
    def sample_type(self) -> type:
        return np.float32 if self.is_sound else np.complex64

    @property
    def _seat_bits(self) -> int:
        return (self.groups - 1).bit_length()

    @property
    def _leading_slots(self) -> int:
        """Spare slots before the votes light neighbouring elements, and those after spread out."""
        return 0 if self.is_sound else _COMB_SLOTS

    @cached_property
    def scheme(self) -> ComplementaryScheme:
        cast = self._leading_slots + self.num_votes + self._seat_bits
        spare = 5 if self.groups == 1 else 4
        return ComplementaryScheme(cast, min(cast + spare, _SOUND_MAX_M) if self.is_sound else cast)

    @cached_property
    def tones_hz(self) -> FloatArray:
        """Each element's frequency. It is linear in the index's bits, which keeps the 3 dB PMEPR.

        It also depends on the votes and the seats, so that other settings give no pattern at all.
        """
        index = np.arange(self.scheme.num_subcarriers)
        if self.is_sound:
            first, gap = 35 * self.num_votes, 5 * (self.num_votes + 5 * self._seat_bits)
            evenly = (index + 0.5) * _SOUND_WIDTH_HZ / len(index)
            return _SOUND_FROM_HZ + first + evenly + gap * (2 * index >= len(index))
        near = 2e3 * (1 + self.num_votes)
        far = near + 4e3 + 2e3 * self._seat_bits
        tones = (index >> _COMB_SLOTS) * _CELL_HZ + (index >> 1 & 1) * far + (index & 1) * near
        return tones - tones.mean()

    @property
    def line_hz(self) -> float:
        """The width that holds a tone's energy."""
        return _SOUND_WIDTH_HZ / self.scheme.num_subcarriers / 2 if self.is_sound else 1e3

    @property
    def symbol_s(self) -> float:
        """How long a voter keeps its phases. If they stayed, voters on one tone could cancel."""
        return 1.25 / self.line_hz if self.groups == 1 else self.timing.loop_s

    @property
    def max_offset_hz(self) -> float:
        return 0 if self.is_sound else _MAX_OFFSET_HZ

    @property
    def edges_hz(self) -> tuple[float, float]:
        margin = self.max_offset_hz + 2 * self.line_hz
        return self.tones_hz[0] - margin, self.tones_hz[-1] + margin

    @cached_property
    def ballots(self) -> NDArray[np.int8]:
        """Every ballot without an abstention, (2^num_votes, num_votes)."""
        return np.array(list(itertools.product((1, -1), repeat=self.num_votes)), np.int8)

    @cached_property
    def patterns(self) -> NDArray[np.intp]:
        """The elements that each of `ballots` lights from each seat, (groups, ballots, tones)."""
        lit = [self.sequences(self.ballots, seat, 0) for seat in range(1, self.groups + 1)]
        return np.nonzero(lit)[-1].reshape(self.groups, len(self.ballots), -1)

    def sequences(self, ballots: ArrayLike, seat: int, rng: Randomness) -> ComplexArray:
        """The encoder's output for ballots (n, num_votes), as (n, elements)."""
        values = checks.values(ballots, self.num_votes)
        bits = [((seat - 1) >> bit & 1) * 2 - 1 for bit in range(self._seat_bits)]
        ends = (np.zeros((len(values), self._leading_slots)), np.tile(bits, (len(values), 1)))
        return self.scheme.encode_values(np.hstack([ends[0], values, ends[1]]), rng=rng)[:, 0]

    def detect(self, energies: FloatArray) -> FloatArray:
        """Each seat's margins over its energy, (groups, num_votes), from its patterns' energies."""
        grid = np.zeros((self.groups, 1, self.scheme.num_subcarriers))
        seats = np.arange(self.groups)[:, None, None]
        shares = energies / np.maximum(energies.sum(axis=1, keepdims=True), 1e-300)
        grid[seats, 0, self.patterns] = np.sqrt(shares)[..., None]
        decision = self.scheme.detect(grid)
        ratio = decision.margin / np.maximum(decision.energy, 1e-30)
        return ratio[:, self._leading_slots :][:, : self.num_votes].astype(float)

    def checked_seat(self, seat: Any) -> int:
        if seat is None and self.groups > 1:
            raise ValueError(f"with groups, each voter needs an id from 1 to {self.groups}")
        number = 1 if seat is None else checks.integer("the id", seat)
        if number > self.groups > 1:
            raise ValueError(f"id {number} has no seat among {self.groups} groups")
        return min(number, self.groups)

    def checked_rate(self, sample_rate: float | None) -> float:
        """The rate if it holds the band, or the usual one for None."""
        if sample_rate is None:
            cells = 2 ** (self.num_votes + self._seat_bits)
            return 48e3 if self.is_sound else max(2e6, 1.25 * _CELL_HZ * cells)
        least = 2 * self.edges_hz[1]
        if checks.number("the sample rate", sample_rate, 0, MAX_RATE) < least:
            raise ValueError(
                f"{sample_rate:,.0f} samples a second are too few: the vote reaches "
                f"{self.edges_hz[1]:,.0f} Hz, and needs at least {least:,.0f}"
            )
        return float(sample_rate)


def checked_ballot(ballot: ArrayLike, num_votes: int | None = None) -> NDArray[np.float32]:
    values = checks.values(ballot, num_votes)
    if values.ndim != 1:
        raise ValueError(f"a ballot must be a list of values from -1 to 1, not {ballot!r}")
    return values


def loop(
    band: Band, ballot: ArrayLike, seat: int, sample_rate: float, rng: Randomness
) -> NDArray[np.float32 | np.complex64]:
    """Samples whose end joins their start. Each symbol fades into the next at a steady power."""
    from scipy.fft import ifft

    length = round(band.timing.loop_s * sample_rate)
    count = round(band.timing.loop_s / band.symbol_s)
    sequences = band.sequences(np.tile(ballot, (count, 1)), seat, rng)
    # A tone is a pulse train times a carrier. The pulses' spectrum is narrow, so it is built once
    # at a low rate, and each tone's copy is laid into the loop's spectrum at its own frequency.
    reach = 8 * count if count > 1 else 0
    near = np.arange(-reach, reach + 1)
    pulse = (np.sinc(2 * near / count + 0.5) + np.sinc(2 * near / count - 0.5)) / count
    lit = np.flatnonzero(sequences[0])
    trains = np.fft.fft(sequences[:, lit], axis=0)[near % count] * pulse[:, None]
    spectrum = np.zeros(length, np.complex64)
    centres = np.round(band.tones_hz[lit] * band.timing.loop_s).astype(int)
    np.add.at(spectrum, (centres + near[:, None]) % length, trains)
    samples = ifft(spectrum, norm="forward") * (band.timing.level / np.linalg.norm(spectrum))
    return (np.sqrt(2) * samples.real).astype(np.float32) if band.is_sound else samples
