# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener of a vote without a beacon."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, fft, gr

from .. import checks
from ..beaconless.band import Band
from ..beaconless.tally import Count, Counter
from ..runtime.python_block import PythonBlock, guarded

_ROUND = pmt.intern("round")
_FULL_SCALE_TOLERANCE = 1e-3
_MAX_CHANNELS = 16
_LANES = 256  # The scheduler's arithmetic overflows if one block sums a whole step.


class listen_sink(gr.hier_block2):
    """Tally what `cast_source` blocks send, from an averaged spectrum.

    Sound gives three counts a second, each of the last 2 s. Radio gives five, each of 0.2 s.
    It has not yet heard a loudspeaker or a radio.

    In: floats from an Audio Source, or complex samples from a radio.
    Out, `round`: a dictionary for each `Count`.

    Args:
        num_votes: questions on a ballot.
        medium: "sound", or "radio".
        groups: seats. Each voter then takes one of its own, and counts once however loud it is.
            With 1, the louder voter counts for more.
        sample_rate: by default 48,000 for sound, and for radio 2 MS/s or what the groups need.
        num_channels: inputs, such as a stereo recording's two, whose energies are averaged.
        on_count: called with each `Count`, from the block's thread.
    """

    def __init__(
        self,
        num_votes: int = 3,
        *,
        medium: str = "sound",
        groups: int = 1,
        sample_rate: float | None = None,
        num_channels: int = 1,
        on_count: Callable[[Count], None] | None = None,
    ) -> None:
        self._band = band = Band(medium=medium, num_votes=num_votes, groups=groups)
        counter = Counter(band, band.checked_rate(sample_rate))
        channels = checks.integer("num_channels", num_channels, 1, _MAX_CHANNELS)
        size = np.dtype(band.sample_type).itemsize
        inputs, outputs = gr.io_signature(channels, channels, size), gr.io_signature(0, 0, 0)
        super().__init__("listen_sink", inputs, outputs)
        self._counting = _Counting(counter, channels, on_count)
        for channel in range(channels):
            self._average_spectra((self, channel), (self._counting, 2 * channel), counter.fft_len)
            self._count_unclipped((self, channel), (self._counting, 2 * channel + 1), counter)
        self.message_port_register_hier_out("round")
        self.msg_connect(self._counting, "round", self, "round")

    def latest(self) -> Count | None:
        """The last count, or None before the first."""
        return self._counting.latest

    def widget(self) -> Any:
        """The tally above its spectrum, in Qt. Call this from the thread of the Qt application."""
        from ..widgets.count import CountView

        return CountView(self.latest, self._band)

    def disconnect_all(self) -> None:
        """Free its buffers. GNU Radio never frees a hierarchical block with a message port."""
        self.msg_disconnect(self._counting, "round", self, "round")
        self._impl.disconnect_all()

    def _average_spectra(self, samples: Any, spectra: Any, fft_len: int) -> None:
        timing, size = self._band.timing, np.dtype(self._band.sample_type).itemsize
        hop = fft_len // timing.hops
        pieces, frames = (
            blocks.stream_to_vector(size, hop),
            blocks.streams_to_vector(size * hop, timing.hops),
        )
        self.connect(samples, pieces)
        for part in range(timing.hops):
            self.connect(pieces, blocks.delay(size * hop, timing.hops - 1 - part), (frames, part))
        window = np.hanning(fft_len + 1)[:-1]
        window /= np.sqrt(timing.step * fft_len * (window**2).sum())
        transform = fft.fft_vfc if self._band.is_sound else fft.fft_vcc
        self.connect(
            frames,
            transform(fft_len, True, window.tolist()),
            blocks.complex_to_mag_squared(fft_len),
            blocks.integrate_ff(timing.step, fft_len),
            spectra,
        )

    def _count_unclipped(self, samples: Any, counts: Any, counter: Counter) -> None:
        """A file of floats may go beyond full scale, so only samples right at it are clipped."""
        self.connect(
            samples,
            *([] if self._band.is_sound else [blocks.complex_to_real()]),
            blocks.abs_ff(),
            blocks.add_const_ff(-1),
            blocks.abs_ff(),
            blocks.threshold_ff(_FULL_SCALE_TOLERANCE, _FULL_SCALE_TOLERANCE),
            blocks.stream_to_vector(gr.sizeof_float, _LANES),
            blocks.integrate_ff(counter.step_len // _LANES, _LANES),
            counts,
        )


class _Counting(PythonBlock):
    def __init__(
        self, counter: Counter, channels: int, on_count: Callable[[Count], None] | None
    ) -> None:
        inputs = [(np.float32, (counter.fft_len,)), (np.float32, (_LANES,))] * channels
        super().__init__("listen_sink", inputs, None)
        self._counter, self._on_count = counter, on_count
        self.latest: Count | None = None
        self.message_port_register_out(_ROUND)

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        power, unclipped = ([items[0] for items in input_items[kind::2]] for kind in (0, 1))
        clipped_share = 1 - min(lanes.sum() for lanes in unclipped) / self._counter.step_len
        count = self._counter.take(np.mean(power, axis=0), clipped_share)
        self.consume_each(1)
        if count:
            self.latest = count
            self.message_port_pub(_ROUND, pmt.to_pmt(vars(count)))
            if self._on_count:
                self._on_count(count)
        return 0
