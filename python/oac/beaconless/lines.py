# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the voters' patterns among the lines of an averaged spectrum.

A tone's *prominence* x is its power over that of its surroundings. In noise x has a gamma density
p0, and under a line the heavy-tailed p1. A share e of all frequencies holds a stray line, from
music or a spur, so a tone's log-likelihood ratio for a voter is log(p1 / ((1 - e) p0 + e p1)).
That is at most -log(e): no single line, however loud, makes a voter, and the more strays there
are, the less each line proves.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray
from .band import Band

_LIT = 4.0  # the prominence that noise passes about once in a thousand tones
_TYPICAL_PROMINENCE = 30.0  # the median of p1
_MIN_STRAY_SHARE = 1e-3
_LINES_A_BLOCK = 32  # over which the noise is taken to be level
# A line's own skirts reach this far down within its block, and a converter's spurs anywhere.
_SKIRTS, _SPURS = 1e-3, 1e-6
# Log-odds, over chance, at which a pattern is heard, may have been, and shows that a vote is on.
_SURE, _POSSIBLE, _PROOF = np.log(1e3), np.log(0.1), np.log(1e7)
_WHOLE = 0.8  # of a pattern's tones
# Four fifths of a voter's line lie in the middle half of its width, but for its clock's error.
_CORE_SHARE, _CLOCK_HZ = 0.65, 1.0


@dataclass(frozen=True)
class Heard:
    """Each array is (groups, ballots), with full scale at 1.

    Attributes:
        sure: the energy of each pattern that was heard, and 0 for the others.
        possible: the same, with the patterns that may have been heard.
        nearby: all the energy that stands above the noise where each pattern could lie.
        proven: chance cannot explain the patterns.
        has_strays: there are more lines than noise would give, outside any pattern.
    """

    sure: FloatArray
    possible: FloatArray
    nearby: FloatArray
    proven: bool
    has_strays: bool


class Spectrum:
    """The band's part of a power spectrum.

    Args:
        power: in each bin.
        first_hz, bin_hz: the bins' frequencies.
        averages: how many independent frames the power is the mean of.
    """

    def __init__(
        self, band: Band, power: FloatArray, first_hz: float, bin_hz: float, averages: float
    ) -> None:
        self._band, self._power = band, power
        self._hz = first_hz + bin_hz * np.arange(len(power))
        self._bin_hz = bin_hz
        self._running = np.concatenate([[0], np.cumsum(power)])
        self._floor = self._noise_floor(averages)
        self._excess = np.where(power > _LIT * self._floor, power - self._floor, 0)
        reach = int(band.max_offset_hz / band.line_hz * 2)
        self._offsets_hz = np.arange(-reach, reach + 1) * band.line_hz / 2

    def _noise_floor(self, averages: float) -> FloatArray:
        """From each block's lower quartile, which lies between the lines however many are lit."""
        from scipy.special import gammaincinv

        size = min(round(_LINES_A_BLOCK * self._band.line_hz / self._bin_hz), len(self._power))
        starts = np.linspace(0, len(self._power) - size, len(self._power) // size + 1).astype(int)
        blocks = np.sort(self._power[starts[:, None] + np.arange(size)])
        noise = blocks[:, size // 4] * averages / gammaincinv(averages, 0.25)
        floor = np.maximum(noise, _SKIRTS * blocks[:, -1] * self._bin_hz / self._band.line_hz)
        floor = np.maximum(floor, max(_SPURS * self._power.max(), 1e-30))
        return np.exp(np.interp(self._hz, self._hz[starts + size // 2], np.log(floor)))

    def _mean(self, hz: FloatArray, width_hz: float) -> FloatArray:
        edges = self._hz[0] + self._bin_hz * (np.arange(len(self._running)) - 0.5)
        low, high = (np.interp(hz + way * width_hz / 2, edges, self._running) for way in (-1, 1))
        return np.maximum(high - low, 0) * self._bin_hz / width_hz

    def _prominence(self, hz: FloatArray) -> FloatArray:
        """The power just beside a tone counts as noise too, so that a broad hump is no line."""
        width = self._band.line_hz
        below, above = (self._mean(hz + way * width, self._bin_hz) for way in (-1, 1))
        floor = np.maximum(np.interp(hz, self._hz, self._floor), np.sqrt(below * above))
        return self._mean(hz, width) / floor

    def listen(self) -> Heard:
        band = self._band
        # (groups, ballots, offsets, tones)
        tones_hz = band.tones_hz[band.patterns][:, :, None] + self._offsets_hz[:, None]
        by_bin = self._prominence(self._hz)
        prominence = np.interp(tones_hz, self._hz, by_bin)
        lit_share = (prominence > _LIT).mean(axis=-1)

        explained = self._near(tones_hz[lit_share > 0.5], 2 * band.line_hz)
        is_stray = (by_bin > _LIT) & ~explained
        strays = is_stray.sum() / max((~explained).sum(), 100)
        chances = np.log(lit_share.size)
        odds = _log_likelihood(prominence, max(strays, _MIN_STRAY_SHARE)).sum(axis=-1) - chances
        sure = (odds > _SURE) & (lit_share > 0.5)
        whole = np.where(lit_share >= _WHOLE, np.maximum(odds, 0), 0).max(axis=-1)
        # Voters with other settings light our tones, and leave the gaps between them dark.
        on_tones, between = (
            np.interp(band.tones_hz + hz, self._hz, is_stray).sum() for hz in (0, band.line_hz)
        )
        ours = sure.any(axis=-1).sum() * band.patterns.shape[-1]
        is_theirs = on_tones - between >= ours or self._lie_beside(tones_hz[sure].ravel())
        return Heard(
            sure=self._energies(tones_hz, sure),
            possible=self._energies(tones_hz, odds > _POSSIBLE),
            nearby=self._energies(tones_hz, np.ones_like(sure)) if band.groups == 1 else 0 * whole,
            proven=bool(whole.sum() > _PROOF and not is_theirs),
            has_strays=bool(
                strays > 5 * _MIN_STRAY_SHARE or self._excess.sum() > self._floor.sum()
            ),
        )

    def _lie_beside(self, tones_hz: FloatArray) -> bool:
        """Whether these lines are off their tones. By sound, only other settings can do that."""
        line_hz = self._band.line_hz
        if not (self._band.is_sound and len(tones_hz)):
            return False
        floor = np.interp(tones_hz, self._hz, self._floor)
        core, whole = (
            width * (self._mean(tones_hz, width) - floor).sum()
            for width in (line_hz / 2 + 2 * _CLOCK_HZ, 1.3 * line_hz)
        )
        return bool(core < _CORE_SHARE * whole)

    def _near(self, tones_hz: FloatArray, within_hz: float) -> NDArray[np.bool_]:
        size = len(self._hz) + 1
        starts, ends = (
            np.searchsorted(self._hz, tones_hz.ravel() + way * within_hz) for way in (-1, 1)
        )
        covers = np.bincount(starts, minlength=size) - np.bincount(ends, minlength=size)
        return np.cumsum(covers)[:-1] > 0

    def _energies(self, tones_hz: FloatArray, chosen: NDArray[np.bool_]) -> FloatArray:
        """Voters with one ballot may have several carriers, and no bin may count twice."""
        energies = np.zeros(chosen.shape[:2])
        for seat, ballot in np.argwhere(chosen.any(axis=-1)):
            lines = tones_hz[seat, ballot, chosen[seat, ballot]]
            energies[seat, ballot] = self._excess[self._near(lines, self._band.line_hz)].sum()
        return energies


def _log_likelihood(prominence: FloatArray, stray_share: float) -> FloatArray:
    in_noise = 13.5 * np.maximum(prominence, 0.7) ** 2 * np.exp(-3 * np.maximum(prominence, 0.7))
    under_line = _TYPICAL_PROMINENCE / (prominence + _TYPICAL_PROMINENCE) ** 2
    return -np.log((1 - stray_share) * in_noise / under_line + stray_share)
