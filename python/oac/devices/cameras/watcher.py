# SPDX-License-Identifier: GPL-3.0-or-later
"""Following the UAV in a camera's newest frame, in threads that nobody waits for."""

import threading
import time
from collections.abc import Callable

from .capture import Capture, Frame
from .detectors import Detector, Pixel

_STALLED_AFTER_S = 0.5
_REOPEN_EVERY_S = 1.0
_FIRST_FRAME_WITHIN_S = 5.0
_CLOSE_WITHIN_S = 1.0


class Watcher:
    """One thread empties the camera's queue, and another searches the newest frame.

    A video plays at its own pace. A camera that is unplugged is opened again when it is back.

    Args:
        on_pixel: called with each sighting, and the seconds since its frame was captured.

    Attributes:
        ended: a video has been played to its end.

    Raises:
        ValueError: if the source gives no frames, or frames of the wrong size.
    """

    def __init__(
        self, capture: Capture, detector: Detector, on_pixel: Callable[[Pixel, float], None]
    ) -> None:
        self._capture, self._detector, self._on_pixel = capture, detector, on_pixel
        self._changed, self._closed = threading.Condition(), threading.Event()
        self._newest: Frame | None = None
        self._arrived_s, self._failure = time.monotonic(), ""
        self._frames = self._searched = self._sightings = 0
        self.ended = False
        self._threads = [
            threading.Thread(target=work, name="camera", daemon=True)
            for work in (self._grab, self._search)
        ]
        for thread in self._threads:
            thread.start()
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self._failure, _FIRST_FRAME_WITHIN_S)
        if self._failure and not self._frames:
            self.close()
            raise ValueError(self._failure)

    def trouble(self) -> str | None:
        """What is wrong with the camera itself, if anything."""
        if self.ended:
            return f"{self._capture.path}: the video has ended"
        is_stalled = self._capture.is_live and time.monotonic() - self._arrived_s > _STALLED_AFTER_S
        return self._failure or (f"{self._capture.path}: has stalled" if is_stalled else None)

    def status(self) -> str:
        counts = f"frames {self._frames}, searched {self._searched}, sightings {self._sightings}"
        return ", ".join(filter(None, [counts, self.trouble() or self._detector.cause]))

    def close(self) -> None:
        """A thread that hangs in the driver is left behind."""
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
        for thread in self._threads:
            thread.join(_CLOSE_WITHIN_S)

    def _grab(self) -> None:
        capture = self._capture
        while not self._closed.is_set():
            try:
                self._play()
                failure = f"{capture.path}: has stopped" if capture.is_live else ""
            except ValueError as error:
                failure = str(error)
            if capture.is_live and not capture.path.exists():
                failure = f"{capture.path}: is unplugged"
            with self._changed:
                self._failure, self.ended = failure, not failure
                self._changed.notify_all()
            if not capture.is_live:
                return
            self._closed.wait(_REOPEN_EVERY_S)

    def _play(self) -> None:
        start_s = None
        for frame in self._capture.frames():
            time_s = frame.time_s
            if not self._capture.is_live:
                start_s = start_s or time.monotonic() - time_s
                time_s += start_s
            if self._closed.wait(time_s - time.monotonic()):
                return
            with self._changed:
                self._newest, self._frames = Frame(frame.image, time_s), self._frames + 1
                self._arrived_s, self._failure = time.monotonic(), ""
                self._changed.notify_all()

    def _search(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._newest or self._closed.is_set())
                frame, self._newest = self._newest, None
            if frame is None:
                return
            if pixel := self._detector(frame.image):
                self._sightings += 1
                self._on_pixel(pixel, time.monotonic() - frame.time_s)
            self._searched += 1
