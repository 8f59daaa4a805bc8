# SPDX-License-Identifier: GPL-3.0-or-later
"""From averaged spectra to counts, and whether to believe them."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray
from .band import Band
from .lines import Heard, Spectrum

# A small speaker's distortion, and a radio's IQ image, are patterns of other seats this far down.
RANGE_DB = 25
_ONE_SIDED = 0.9  # A seat whose value is at least this far out has cast a vote.
# A pattern that should have this share of its seat's energy is missing if it is this much weaker.
_TELLING_SHARE, _DEEP_FADE = 0.04, 10
_MAX_CLIPPED_SHARE = 0.005
_COLUMNS = 48


@dataclass(frozen=True, kw_only=True)
class Count:
    """What a listener made of the last moments. An invalid count has zeros for votes and margins.

    Attributes:
        round: counts from 1.
        time_s: of the last sample that it covers.
        fault: why it is not valid: "nobody", "something else", "clipping" or "too close".
        votes: each question's majority, or 0 for a tie. With groups, of `ayes` and `noes`.
        margin: with groups, the sum of the seats' values: the ayes less the noes, if all cast
            votes. Without groups, the mean of the voters' values, weighed by their loudness.
        ayes, noes: with groups, how many seats voted each way.
        seats: with groups, the ids that were heard.
        level_db: of the voters together, in dB below full scale.
        spectrum_db: the strongest bin in each of 48 slices of the band, on the same scale.
    """

    round: int
    time_s: float
    valid: bool = False
    fault: str | None = None
    votes: list[int]
    margin: list[float]
    ayes: list[int] = field(default_factory=list)
    noes: list[int] = field(default_factory=list)
    seats: list[int] = field(default_factory=list)
    level_db: float | None = None
    spectrum_db: list[float]


class Counter:
    """Takes the power spectrum of each step, and gives a `Count` once it has enough of them."""

    def __init__(self, band: Band, sample_rate: float) -> None:
        self.band, timing = band, band.timing
        self.fft_len = 2 ** round(math.log2(timing.frame_s * sample_rate))
        self._bin_hz = sample_rate / self.fft_len
        self.step_len = timing.step * self.fft_len // timing.hops
        self._step_s = self.step_len / sample_rate
        self._latest: deque[tuple[FloatArray, float]] = deque(maxlen=timing.steps)
        self._steps = self._rounds = 0
        low, high = (round(edge / self._bin_hz) for edge in band.edges_hz)
        self._bins = np.arange(low, high + 1)
        # Hann frames that overlap by more than half add little that is new.
        frames = timing.step * timing.steps
        self._averages = 1 + (frames - 1) * min(1, 1.8 / timing.hops)
        self._span_s = (frames + timing.hops - 1) / timing.hops / self._bin_hz

    def take(self, power: FloatArray, clipped_share: float) -> Count | None:
        """`power` is in the FFT's order, and sums to the samples' mean power."""
        in_band = power[self._bins].astype(np.float64) * (2.0 if self.band.is_sound else 1.0)
        in_band[abs(self._bins) <= 2] = 0  # A receiver's DC offset.
        self._latest.append((in_band, clipped_share))
        self._steps += 1
        if self._steps * self._step_s < self._span_s - 1e-9:
            return None
        self._rounds += 1
        mean = np.mean([each for each, _ in self._latest], axis=0)
        clipped_share = float(np.mean([share for _, share in self._latest]))
        if not np.isfinite(mean).all():
            mean, clipped_share = np.zeros_like(mean), 0
        peaks = [part.max() for part in np.array_split(mean, _COLUMNS)]
        empty = Count(
            round=self._rounds,
            time_s=round(self._steps * self._step_s, 3),
            votes=[0] * self.band.num_votes,
            margin=[0.0] * self.band.num_votes,
            spectrum_db=[_decibels(peak) for peak in peaks],
        )
        if clipped_share > _MAX_CLIPPED_SHARE:
            return replace(empty, fault="clipping")
        first_hz = self._bins[0] * self._bin_hz
        heard = Spectrum(self.band, mean, first_hz, self._bin_hz, self._averages).listen()
        if not heard.proven or not heard.sure.any():
            return replace(empty, fault="something else" if heard.has_strays else "nobody")
        empty = replace(empty, level_db=_decibels(heard.sure.sum()))
        if self.band.groups == 1:
            return _weigh(self.band, heard, empty, self._span_s)
        return _count_seats(self.band, heard, empty)


def _decibels(power: float) -> float:
    return round(10 * math.log10(max(power, 1e-20)), 1)


def _weigh(band: Band, heard: Heard, empty: Count, span_s: float) -> Count:
    """Voters who share a tone add with random phases, which the averaging only reduces."""
    shares = heard.sure / heard.sure.sum()
    looks = band.patterns.shape[-1] * 0.6 * span_s / band.symbol_s
    tie = 2 * math.sqrt((shares**2).sum() / looks)
    margin, with_strays = band.detect(heard.sure)[0], band.detect(heard.nearby)[0]
    votes = np.sign(margin) * (abs(margin) > tie)
    if np.where(votes, votes * with_strays <= 0, abs(with_strays) > 2 * tie).any():
        return replace(empty, fault="too close")
    return replace(empty, valid=True, votes=_whole(votes), margin=margin.round(3).tolist())


def _count_seats(band: Band, heard: Heard, empty: Count) -> Count:
    """A count stands only if no reading of the doubtful seats would give another majority."""
    faint = heard.possible.max() * 10 ** (-RANGE_DB / 10)
    sure = heard.sure * (heard.sure > faint)
    taken = sure.any(axis=1)
    possible = heard.possible * (heard.possible > faint).any(axis=1, keepdims=True)
    values = band.detect(heard.sure * taken[:, None])
    cast, maybe = (np.trunc(band.detect(each) / _ONE_SIDED) for each in (sure, possible))
    # Two voters in one seat, or one who is changing the ballot, light no product of halves.
    shares = ((1 + values[:, None] * band.ballots) / 2).prod(axis=-1)
    missing = _DEEP_FADE * possible < shares * possible.sum(axis=1, keepdims=True)
    torn = taken & (missing & (shares > _TELLING_SHARE)).any(axis=1)
    unknown = torn[:, None] & (cast == 0)
    low, high = (
        (pick(cast, maybe) + way * unknown).sum(axis=0)
        for pick, way in ((np.minimum, -1), (np.maximum, 1))
    )
    seats = _whole(np.flatnonzero(taken) + 1)
    if (np.sign(low) != np.sign(high)).any():
        return replace(empty, fault="too close", seats=seats)
    return replace(
        empty,
        valid=True,
        votes=_whole(np.sign(cast.sum(axis=0))),
        margin=values.sum(axis=0).round(3).tolist(),
        ayes=_whole((cast > 0).sum(axis=0)),
        noes=_whole((cast < 0).sum(axis=0)),
        seats=seats,
    )


def _whole(values: NDArray[Any]) -> list[int]:
    return [int(value) for value in values]
