# SPDX-License-Identifier: GPL-3.0-or-later
"""A flight's plot as an animated GIF, in which the track grows."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..files.output import replacing
from ..files.text import FilePath
from ..flight.log import Flight
from ..flight.plot import plot_flights

_MAX_FRAMES, _FRAME_MS, _LAST_FRAME_MS = 80, 100, 2000
_DPI, _NUM_COLOURS = 80, 63
_UNCHANGED = np.uint8(_NUM_COLOURS)


def is_animation(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".gif"


def animate_flight(flight: Flight, path: FilePath) -> None:
    """A flight of up to 8 s plays in real time, and a longer one is sped up to take 8 s."""
    from PIL import Image

    frames = [Image.fromarray(pixels).convert("RGB") for pixels in _frames(flight)]
    palette = frames[-1].quantize(_NUM_COLOURS, Image.Quantize.MAXCOVERAGE)
    shown = [
        np.array(frame.quantize(palette=palette, dither=Image.Dither.NONE)) for frame in frames
    ]
    # Pixels that did not change are transparent, which makes the file many times smaller.
    changes = (np.where(now == before, _UNCHANGED, now) for before, now in pairwise(shown))
    first, *rest = images = [Image.fromarray(pixels) for pixels in (shown[0], *changes)]
    for image in images:
        image.putpalette((palette.getpalette() or [])[: 3 * _NUM_COLOURS] + [255, 0, 255])
    durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    with replacing(path) as draft:
        first.save(
            draft,
            "GIF",
            save_all=True,
            append_images=rest,
            duration=durations if rest else _LAST_FRAME_MS,
            loop=0,
            transparency=int(_UNCHANGED),
            disposal=1,
            optimize=False,
        )


def _frames(flight: Flight) -> Iterator[Any]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure = plot_flights({"UAV": flight})
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    # The track is the first line of every panel.
    lines = [axes.lines[0] for axes in figure.axes]
    tracks = [np.array(getattr(line, "get_data_3d", line.get_data)()) for line in lines]
    for line in lines:
        line.set(animated=True, marker="o", markevery=[-1], linewidth=1.6)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    count = int(np.clip(round(1000 * flight.flight_time_s / _FRAME_MS), 1, _MAX_FRAMES))
    for frame in range(1, count + 1):
        canvas.restore_region(background)
        for line, track in zip(lines, tracks, strict=True):
            flown = track[:, : -(-frame * track.shape[1] // count)]
            if flown.size:
                getattr(line, "set_data_3d", line.set_data)(*flown)
                line.draw(canvas.get_renderer())
        yield np.array(canvas.buffer_rgba())
