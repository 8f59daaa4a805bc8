# SPDX-License-Identifier: GPL-3.0-or-later
"""Grey frames from a webcam, a video or a picture, with their times of capture."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from ...files.text import read_bytes, reading
from .detectors import Image

# A driver's time stamp counts if it is at most this old. An older one is by some other clock.
_MAX_STAMP_AGE_S = 5.0
# A webcam needs about so many frames to settle its exposure.
_SETTLING_FRAMES = 15


class Frame(NamedTuple):
    image: Image
    time_s: float  # by `time.monotonic`, or in a video since its start


class Capture:
    """A source of frames. This has not run on a real camera.

    Args:
        source: a camera's number or device, a video, or a pipe that carries one.
        size: the width and height that the calibration is for. A camera is asked for it.

    Attributes:
        is_live: frames come at their own pace, as they do from all but a file.
    """

    def __init__(self, source: str, size: tuple[int, int]) -> None:
        is_number = source.isdecimal() and not os.path.isfile(source)
        self.path, self._size = Path(f"/dev/video{source}" if is_number else source), size
        # OpenCV would take any other name for an address on the network, or for a pipeline.
        with reading(self.path):
            self.path.stat()
        self.is_live = not self.path.is_file()
        # OpenCV and FFmpeg would print each failure that we report, over several lines.
        os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
        cv2.setLogLevel(0)

    def frames(self) -> Iterator[Frame]:
        """Until the video ends or the camera is gone. A stalled camera blocks it.

        Raises:
            ValueError: if there is no frame at all, or one of another size.
        """
        capture, count = self._opened(), 0
        try:
            while capture.grab():
                now_s, time_s = time.monotonic(), capture.get(cv2.CAP_PROP_POS_MSEC) / 1e3
                # Video4Linux stamps a frame by the monotonic clock, before it waits in any queue.
                if self.is_live and not 0 <= now_s - time_s < _MAX_STAMP_AGE_S:
                    time_s = now_s
                decoded, image = capture.retrieve()
                if decoded:
                    count += 1
                    yield Frame(self._grey(image), time_s)
        finally:
            capture.release()
        if not count:
            cause = "is in use, or is no camera" if self.is_live else "is no video or picture"
            raise ValueError(f"{self.path}: gives no frames: it {cause}")

    def picture(self) -> Image:
        """A picture, a video's first frame, or a camera's once it has settled."""
        if not self.is_live and cv2.haveImageReader(str(self.path)):
            data = np.frombuffer(read_bytes(self.path), np.uint8)
            if (image := cv2.imdecode(data, cv2.IMREAD_COLOR)) is not None:
                return self._grey(image)
        wanted = range(_SETTLING_FRAMES if self.is_live else 1)
        return [frame for _, frame in zip(wanted, self.frames(), strict=False)][-1].image

    def _opened(self) -> cv2.VideoCapture:
        if not self.path.is_char_device():
            # Each further thread of the decoder would hold back a frame.
            options = [cv2.CAP_PROP_N_THREADS, 1]
            return cv2.VideoCapture(str(self.path.absolute()), cv2.CAP_FFMPEG, options)
        capture = cv2.VideoCapture(str(self.path), cv2.CAP_V4L2)
        # Uncompressed, USB 2 carries only 10 frames a second of 1280 x 720.
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, self._size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self._size[1])
        return capture

    def _grey(self, image: Image) -> Image:
        height, width = image.shape[:2]
        if (width, height) != self._size:
            raise ValueError(
                f"{self.path}: its frames are {width} x {height}, and the calibration is for "
                f"{self._size[0]} x {self._size[1]}. Calibrate at the size that you use."
            )
        return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
