# SPDX-License-Identifier: GPL-3.0-or-later
"""How many frames of 1280 x 720 one core decodes from Motion JPEG and searches in a second."""

import logging
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from .results import RUNS, Result, at_least, one_core

_SIZE, _FRAMES, _MARKER = (1280, 720), 30, 7


def camera() -> Iterator[Result]:
    if not find_spec("cv2"):
        logging.getLogger(__name__).warning("the camera's benchmark needs OpenCV, and is left out")
        return
    import cv2

    cv2.setNumThreads(1)
    cases = (
        ("camera, following a marker", _MARKER, 30),
        ("camera, following a light", "light", 30),
        ("camera, searching for a lost marker", _MARKER + 1, None),
    )
    with tempfile.TemporaryDirectory() as folder, one_core():
        video = _filmed(Path(folder, "room.avi"))
        for work, marker, must in cases:
            rates = [_rate(video, marker, _FRAMES if must else 0) for _ in range(RUNS)]
            yield at_least(work, "frames a second of CPU time", rates, must)


def _rate(video: str, marker: int | str, expected: int) -> float:
    from ..devices.cameras.capture import Capture
    from ..devices.cameras.detectors import Detector

    detector, start_s = Detector(marker), time.process_time()
    sightings = sum(bool(detector(frame.image)) for frame in Capture(video, _SIZE).frames())
    if sightings != expected:
        raise RuntimeError(f"the benchmark's {marker} was seen in {sightings} frames")
    return _FRAMES / (time.process_time() - start_s)


def _filmed(path: Path) -> str:
    """A cluttered, noisy room, through which a marker and a light move 20 pixels a frame."""
    import cv2

    random = np.random.default_rng(1)
    room = np.full(_SIZE[::-1], 110.0)
    for left, top, width, height, shade in random.integers(0, (*_SIZE, 200, 200, 160), (150, 5)):
        room[top : top + height, left : left + width] = shade
    markers = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_1000)
    card = np.pad(markers.generateImageMarker(_MARKER, 48), 12, constant_values=255) * 0.6 + 15
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 30, _SIZE)
    for left in range(200, 200 + 20 * _FRAMES, 20):
        image = room.copy()
        image[300:372, left : left + 72], image[390:396, left : left + 6] = card, 255
        grey = (image + random.normal(0, 3, image.shape)).clip(0, 255).astype(np.uint8)
        writer.write(np.dstack([grey] * 3))
    writer.release()
    return str(path)
