# SPDX-License-Identifier: GPL-3.0-or-later
"""A vote without a beacon, on arrays and files."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..beaconless.band import Band, checked_ballot, loop
from ..beaconless.tally import Count
from ..blocks.listen_sink import listen_sink
from ..checks import Randomness
from ..devices.radios.one_way import OneWay
from ..files.iq.opening import open_iq_file
from ..files.text import FilePath, reading
from ..runtime.python_block import WORK_DONE, PythonBlock, guarded
from ..runtime.running import run
from .station import NodeGraph

_SOUND_FILES = (".wav", ".flac", ".ogg", ".aiff")
_MAX_SOUND_RATE = 384_000  # A faster WAV file holds I and Q.


def cast(
    ballot: ArrayLike,
    *,
    medium: str = "sound",
    groups: int = 1,
    sensor_id: int | None = None,
    sample_rate: float | None = None,
    rng: Randomness = None,
) -> NDArray[Any]:
    """One voter's samples, which loop without a click: 4 s of sound, or 0.5 s of I and Q.

    The arguments are those of `cast_source`. Add several voters' samples, and `listen` to the sum.
    """
    values = checked_ballot(ballot)
    band = Band(medium=medium, num_votes=len(values), groups=groups)
    return loop(band, values, band.checked_seat(sensor_id), band.checked_rate(sample_rate), rng)


def listen(
    recording: FilePath | ArrayLike,
    *,
    num_votes: int = 3,
    groups: int = 1,
    sample_rate: float | None = None,
) -> list[Count]:
    """Every count in a recording of `cast` voters, through a `listen_sink`.

    Args:
        recording: a sound file or a file of I and Q. Or samples: real ones are sound, which may be
            (samples, channels), and complex ones are radio.
        sample_rate: by default what the file states, or else that of `cast`.

    Returns:
        Nothing, if it is shorter than one count: 2.3 s of sound, or 0.3 s of radio.
    """
    counts: list[Count] = []
    feed = open_recording(recording, sample_rate)
    sink = listen_sink(num_votes, groups=groups, on_count=counts.append, **feed.settings)
    play(feed, sink)
    return counts


def run_on(device: OneWay, block: Any, go_on: Callable[[], bool]) -> None:
    """Run a `cast_source` or a `listen_sink` on a device, until `go_on` says no.

    Raises:
        RuntimeError: the device failed.
    """
    stopped = False

    def watch() -> bool:
        nonlocal stopped
        stopped = not go_on()
        return not stopped and not device.has_failed()

    with closing(device):
        run(NodeGraph(device, block), go_on=watch)
    if not stopped:
        raise RuntimeError("the device has stopped. Check its cable, and the driver's messages.")


class Feed(NamedTuple):
    """A block that gives samples on each of its outputs."""

    source: Any
    medium: str
    sample_rate: float | None
    num_channels: int = 1

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of a `listen_sink` for it."""
        return {key: value for key, value in self._asdict().items() if key != "source"}


def play(feed: Feed, sink: listen_sink, go_on: Callable[[], bool] | None = None) -> None:
    """Run a listener to the end of a recording, and use it up."""
    graph = gr.top_block()
    for channel in range(feed.num_channels):
        graph.connect((feed.source, channel), (sink, channel))
    try:
        run(graph, go_on=go_on)
    finally:
        sink.disconnect_all()


def open_recording(
    recording: FilePath | ArrayLike, sample_rate: float | None, sample_format: str | None = None
) -> Feed:
    if not isinstance(recording, str | os.PathLike):
        samples = checks.numeric("the recording", recording, "fc")
        if samples.ndim not in (1, 2) or not samples.size:
            raise ValueError(f"the recording must be (samples, channels), not {samples.shape}")
        columns = samples.reshape(len(samples), -1)
        kind = np.complex64 if samples.dtype.kind == "c" else np.float32
        source = _Pieces(iter([columns]), kind, columns.shape[1])
        return Feed(source, "sound" if kind is np.float32 else "radio", sample_rate, len(columns.T))
    if sample_format is None and Path(recording).suffix.lower() in _SOUND_FILES:
        source = _open_sound(recording)
        if source.sample_rate() <= _MAX_SOUND_RATE:
            return Feed(source, "sound", sample_rate or source.sample_rate(), source.channels())
    file = open_iq_file(recording, sample_format)
    source = _Pieces((piece[:, None] for piece in file.pieces()), np.complex64, 1)
    return Feed(source, "radio", sample_rate or file.sample_rate)


def _open_sound(path: FilePath) -> Any:
    with reading(path), open(path, "rb"):
        pass
    try:
        return blocks.wavfile_source(os.fsencode(path))
    except RuntimeError:
        raise ValueError(f"{path}: is no sound file that can be read. Save it as WAV.") from None


class _Pieces(PythonBlock):
    """Plays arrays of (samples, channels), one after another."""

    def __init__(self, pieces: Iterator[NDArray[Any]], kind: type, num_channels: int) -> None:
        super().__init__("recording", None, [kind] * num_channels)
        self._pieces, self._unsent = pieces, np.zeros((0, num_channels))
        for port in range(num_channels):
            self.set_min_output_buffer(port, 2**17)

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        if not len(self._unsent):
            if (piece := next(self._pieces, None)) is None:
                return WORK_DONE
            self._unsent = piece
        piece, self._unsent = np.split(self._unsent, [len(output_items[0])])
        for output, column in zip(output_items, piece.T, strict=True):
            output[: len(piece)] = column
        return len(piece)
