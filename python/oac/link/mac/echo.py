# SPDX-License-Identifier: GPL-3.0-or-later
"""Without timestamps, a sensor learns when it was on the air by hearing itself."""

import numpy as np

from ...checks import ComplexArray
from ..phy.frames import Frame
from ..phy.sounding import correlation

_SAMPLES_PER_TONE = 4
# The share of the received power that matches the marker. Noise gives about 0.04.
_FOUND, _CLEAR = 0.15, 0.4
# A radio that recovers from a stall by itself is late only once.
_LATE_ECHOES_TO_STAY_OUT = 2


class Echo:
    """Each burst starts with a marker of its own, which is then looked for in what was received.

    Attributes:
        late: the sensor should send only the marker, until that is on time again.
        latency: samples from the beacon's end to the latest marker, or None if it was not heard.
    """

    def __init__(self, frame: Frame, band: float) -> None:
        """`band` is the votes' share of the sample rate."""
        self.latency: int | None = None
        self._frame, self._band = frame, band
        self._marker: ComplexArray | None = None
        self._clear = False
        self._late_echoes = 0

    @property
    def late(self) -> bool:
        return self._late_echoes >= _LATE_ECHOES_TO_STAY_OUT

    def new_marker(self, rng: np.random.Generator) -> ComplexArray:
        """Random tones within the band, at a steady amplitude and the power of an answer."""
        length = self._frame.marker_len
        tones = rng.uniform(-np.pi, np.pi, -(-length // _SAMPLES_PER_TONE)) * self._band
        phases = np.cumsum(tones.repeat(_SAMPLES_PER_TONE)[:length])
        return (self._band**0.5 * np.exp(1j * phases)).astype(np.complex64)

    def expect(self, burst: ComplexArray) -> None:
        self._marker = burst[: self._frame.marker_len]

    def look(self, window: ComplexArray) -> bool:
        """Whether the latest burst was late, by what `Frame.listening` keeps for a sensor."""
        marker, self._marker = self._marker, None
        if marker is None:
            return False
        start = self._frame.listening(False)[0]
        latest = self._frame.window_start - start
        at, share = _best_match(window[: latest + len(marker)], marker)
        if share < _FOUND:
            at, share = _best_match(window, marker)
        found = share >= _FOUND
        self.latency = at + self._frame.turnaround - latest if found else None
        if found:
            self._clear = share >= _CLEAR
        # A radio that hardly hears itself cannot tell. The UAV's polls then have to.
        overdue = at > latest if found else self._clear
        self._late_echoes = self._late_echoes + 1 if overdue else 0
        return overdue


def _best_match(samples: ComplexArray, marker: ComplexArray) -> tuple[int, float]:
    """Where the marker is, and its share of the power there."""
    if not np.isfinite(samples).all():
        return 0, 0.0
    samples = samples - samples.mean()
    matches = correlation(samples, marker)
    at = int(matches.argmax())
    there = samples[at : at + len(marker)]
    most = float(np.vdot(there, there).real) * float(np.vdot(marker, marker).real)
    return at, float(matches[at]) ** 2 / most if most else 0.0
