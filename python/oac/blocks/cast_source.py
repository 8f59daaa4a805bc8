# SPDX-License-Identifier: GPL-3.0-or-later
"""A voter that needs no beacon."""

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import ArrayLike

from .. import checks
from ..beaconless.band import Band, checked_ballot, loop

_SOUND_BUFFER_LEN = 2048  # A new ballot waits behind these, and the usual 16,384 take 0.3 s.


class cast_source(gr.hier_block2):
    """Send a ballot for ever, as sound or around a carrier, for a `listen_sink` to tally.

    It has not yet driven a loudspeaker or a radio.

    Out: floats for an Audio Sink, or complex samples for a radio.

    Args:
        ballot: a value from -1 to 1 for each question. +1 is aye, -1 no, and 0 abstains.
        medium, groups: as the listener has them.
        sensor_id: with groups, the voter's seat, from 1.
        sample_rate: by default 48,000 for sound, and for radio 2 MS/s or what the groups need.
        seed: of the phases. Voters must not share one, so leave it at None but in a test.
    """

    def __init__(
        self,
        ballot: ArrayLike,
        *,
        medium: str = "sound",
        groups: int = 1,
        sensor_id: int | None = None,
        sample_rate: float | None = None,
        seed: int | None = None,
    ) -> None:
        self._band = band = Band(
            medium=medium, num_votes=len(checked_ballot(ballot)), groups=groups
        )
        self._seat, self._rate = band.checked_seat(sensor_id), band.checked_rate(sample_rate)
        self._random = checks.generator(seed)
        size = np.dtype(band.sample_type).itemsize
        super().__init__("cast_source", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, size))
        source = blocks.vector_source_f if band.is_sound else blocks.vector_source_c
        self._source = source(self._loop(ballot), repeat=True)
        if band.is_sound:
            self._source.set_max_output_buffer(0, _SOUND_BUFFER_LEN)
        self.connect(self._source, self)

    def set_ballot(self, ballot: ArrayLike) -> None:
        """Send this from now on. It must have as many values as the first."""
        self._source.set_data(self._loop(ballot), [])

    def _loop(self, ballot: ArrayLike) -> list[complex]:
        values = checked_ballot(ballot, self._band.num_votes)
        return loop(self._band, values, self._seat, self._rate, self._random).tolist()
