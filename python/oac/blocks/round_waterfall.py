# SPDX-License-Identifier: GPL-3.0-or-later
"""A waterfall that stands still on a radio link's rounds."""

from collections import deque
from typing import Any

import numpy as np

from .. import _native, checks
from ..checks import ComplexArray, FloatArray
from ..link.settings import Link, checked_link, frame_of, period_len
from ..runtime.python_block import PythonBlock, guarded

_MAX_SAMPLES = 2**24
_MAX_COLUMNS = 1024
_FFT_LEN = 128
_WINDOW = np.hanning(_FFT_LEN) / np.linalg.norm(np.hanning(_FFT_LEN))


class round_waterfall(PythonBlock):
    """Show the spectrum of a link's latest rounds against time, with pyqtgraph.

    GNU Radio's Waterfall Sink looks at one FFT in each update, and so misses most bursts that last
    a millisecond. This shows whole periods from just before a beacon, so the picture stands still.
    It names the beacon, the answer and the sounding.

    In: the samples that a node receives.

    Args:
        num_rounds: how many periods to show.
    """

    def __init__(self, link: Link, *, num_rounds: int = 1) -> None:
        length = checks.integer("num_rounds", num_rounds, 1, 100) * period_len(checked_link(link))
        if length > _MAX_SAMPLES:
            raise ValueError(f"num_rounds takes {length:,} samples, and {_MAX_SAMPLES:,} fit")
        super().__init__("round_waterfall", [np.complex64], None)
        self._sample_rate = link.sample_rate
        self._filling, self._whole = np.zeros((2, length), np.complex64)
        self._listener, self._period = _native.Listener(0, 0), period_len(link)
        self._count = self._start = 0
        self._middles = frame_of(link).middles()
        self._beacons: deque[int] = deque(maxlen=200)
        self._shown_from = 0
        self._filled: int | None = None
        self._warn_if_stalled(lambda: self._count, "gets no samples.")

    def widget(self) -> Any:
        """The Qt widget. Call this from the thread of the Qt application."""
        from ..widgets.rounds import WaterfallView

        duration_s = len(self._whole) / self._sample_rate
        return WaterfallView(self.spectra_db, self._parts_s, duration_s, self._sample_rate)

    def _parts_s(self) -> dict[str, float]:
        """When each part of the first round that is shown comes. None is named without a beacon."""
        starts = (start - self._shown_from for start in self._beacons.copy())
        start = next((at for at in starts if 0 <= at < self._period), None)
        middles = {} if start is None else self._middles
        return {name: ((start or 0) + at) / self._sample_rate for name, at in middles.items()}

    def spectra_db(self) -> FloatArray:
        """What it shows: (times, frequencies from the lowest), in dB. Noise of power 1 gives 0."""
        samples = np.nan_to_num(np.pad(self._whole, _FFT_LEN // 2))
        hop = max(_FFT_LEN // 4, len(samples) // _MAX_COLUMNS)
        pieces = np.lib.stride_tricks.sliding_window_view(samples, _FFT_LEN)[::hop]
        power = np.abs(np.fft.fftshift(np.fft.fft(pieces * _WINDOW), axes=1)) ** 2
        spectra: FloatArray = 10 * np.log10(power + 1e-12)
        return spectra

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        if self._filled is None:
            # The next picture starts just before the next beacon is due.
            count = min(len(input_items[0]), (self._start - self._count) % self._period)
            self._filled = None if count else 0
        if self._filled is not None:
            count = self._fill(input_items[0], self._filled)
        for beacon in self._listener.feed(input_items[0][:count], False):
            self._beacons.append(beacon.start)
            self._start = beacon.start - self._period // 50
        self._count += count
        self.consume_each(count)
        return 0

    def _fill(self, samples: ComplexArray, at: int) -> int:
        piece = samples[: len(self._filling) - at]
        self._filling[at : at + len(piece)] = piece
        self._filled = at + len(piece)
        if self._filled == len(self._filling):
            self._whole, self._filled = self._filling.copy(), None
            self._shown_from = self._count - at
        return len(piece)
