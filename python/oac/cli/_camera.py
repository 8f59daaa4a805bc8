# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's camera: its pixels for the node, or as a log for `gr_oac locate`."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from queue import Empty, SimpleQueue

import cv2

from ..devices.cameras.capture import Capture
from ..devices.cameras.detectors import LIGHT, Detector, Pixel
from ..devices.cameras.watcher import Watcher
from ..sensing.camera import Camera
from ._output import warn
from ._settings import Settings

_CHECK_EVERY_S = 0.1


class CameraInput:
    """The camera and the marker that the settings name."""

    def __init__(self, settings: Settings, camera: Camera) -> None:
        # OpenCV's own threads would compete with the one that serves the radio.
        cv2.setNumThreads(1)
        self._detector = Detector(LIGHT if settings.marker is None else settings.marker)
        self._capture = Capture(settings.camera, camera.size)
        self._id, self._is_silent = settings.id, settings.quiet > 1
        self._trouble: str | None = None

    def watch(self, on_pixel: Callable[[Pixel, float], None]) -> Watcher:
        return Watcher(self._capture, self._detector, on_pixel)

    def check(self, watcher: Watcher) -> bool:
        """Say when the camera fails, and when it is back. Return False once a video is over."""
        trouble = watcher.trouble()
        if trouble != self._trouble and not self._is_silent:
            warn(trouble or f"{self._capture.path}: gives frames again")
        self._trouble = trouble
        return self._capture.is_live or trouble is None

    def log(self) -> int:
        """Print a row for each sighting. A camera's are in Unix time, and a video's in its own."""
        rows = 0

        def write(pixel: Pixel, time_s: float) -> None:
            nonlocal rows
            header = "" if rows else "time_s,camera,u,v\n"
            print(f"{header}{time_s:.4f},{self._id},{pixel[0]:.2f},{pixel[1]:.2f}", flush=True)
            rows += 1

        with suppress(KeyboardInterrupt):
            if self._capture.is_live:
                self._log_live(write)
            else:
                for frame in self._capture.frames():
                    if pixel := self._detector(frame.image):
                        write(pixel, frame.time_s)
        if not rows:
            warn(f"{self._capture.path}: {self._detector.cause or 'gave no frame'}")
        return int(not rows)

    def _log_live(self, write: Callable[[Pixel, float], None]) -> None:
        sightings: SimpleQueue[tuple[Pixel, float]] = SimpleQueue()
        watcher = self.watch(lambda pixel, age_s: sightings.put((pixel, time.time() - age_s)))
        with closing(watcher):
            while self.check(watcher):
                with suppress(Empty):
                    write(*sightings.get(timeout=_CHECK_EVERY_S))
