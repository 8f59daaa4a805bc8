# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors on drawn pictures, and the watcher on a video and on a pipe that plays a camera."""

import os
import threading
import time
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np
import pytest
from gnuradio.oac.devices.cameras.capture import Capture, Frame
from gnuradio.oac.devices.cameras.detectors import Detector
from gnuradio.oac.devices.cameras.watcher import Watcher

from support.commands import wait_until
from support.pictures import blank, draw_marker, film, square

SIZE = (640, 360)


def showing(*places, number=7):
    image = blank()
    for place in places:
        draw_marker(image, number, square(*place))
    return image


def lit(*places):
    v, u = np.indices(SIZE[::-1])
    glow = sum(300 * np.exp(-((u - x) ** 2 + (v - y) ** 2) / 18) for x, y in places)
    return (blank() + glow).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("invert", [False, True])
def test_a_markers_pixel_is_its_centre_in_perspective(invert):
    # The diagonals of this trapezium cross a third of the way down, 10 pixels above its mean.
    image = draw_marker(blank(), 7, [[280, 100], [320, 100], [340, 160], [260, 160]])
    assert Detector(7)(255 - image if invert else image) == pytest.approx((300, 120), abs=0.5)


def test_only_the_named_marker_of_the_named_family_counts():
    tags = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_APRILTAG_36h11)
    image = draw_marker(showing((100, 100)), 7, square(400, 200, 32), tags)
    assert Detector("36h11:7")(image) == pytest.approx((400, 200), abs=0.5)
    assert Detector("7")(image) == pytest.approx((100, 100), abs=0.5)
    assert Detector(8)(image) is None


@pytest.mark.parametrize(("marker", "picture"), [(7, showing), ("light", lit)])
def test_a_look_alike_is_passed_over_while_following_and_never_chosen(marker, picture):
    detector, twin = Detector(marker), (550, 250)
    assert detector(picture((100, 100), twin)) is None
    assert "cannot tell" in detector.cause
    for place, others in [((100.3, 100), []), ((130, 110.6), [twin]), ((400, 60), [])]:
        assert detector(picture(place, *others)) == pytest.approx(place, abs=0.5)
    assert detector(blank()) is None


def test_a_window_is_no_light():
    image = lit((100, 100))
    image[50:200, 300:400] = 255
    assert Detector()(image) == pytest.approx((100, 100), abs=0.1)


@pytest.mark.parametrize("marker", [1000, "9x9:1", "red", -1])
def test_a_marker_that_does_not_exist_is_refused(marker):
    with pytest.raises(ValueError, match=r"^marker"):
        Detector(marker)


def test_a_source_that_cannot_serve_is_refused_with_the_cause():
    Path("notes.mp4").write_text("no video")
    for source, size, cause in [
        (film("small.avi", [blank()]), (1280, 720), "640 x 360.*calibration is for 1280 x 720"),
        ("notes.mp4", SIZE, "no video"),
        ("absent.mp4", SIZE, "No such file"),
    ]:
        with pytest.raises(ValueError, match=f"^{source}.*{cause}"):
            Watcher(Capture(source, size), Detector(7), print)


def test_a_video_plays_at_its_own_pace_to_its_end():
    video, seen = film("a.avi", (showing((100 + 10 * n, 100)) for n in range(7)), 20), []
    start = time.monotonic()
    watcher = Watcher(Capture(video, SIZE), Detector(7), lambda pixel, _: seen.append(pixel))
    with closing(watcher):
        wait_until(lambda: watcher.ended and seen and seen[-1][0] > 159)
    assert time.monotonic() - start >= 0.3


def test_a_slow_detector_gets_the_newest_frame_and_its_whole_age():
    captured_s, busy, free = time.monotonic() - 0.25, threading.Event(), threading.Event()

    class Queue:
        is_live, path = True, Path()

        def frames(self):
            for number in range(5):
                yield Frame(number, captured_s)
                busy.wait()
            free.set()
            done.wait()

    def detector(number):
        busy.set()
        free.wait()
        return number, 0

    seen, done = [], threading.Event()
    with closing(Watcher(Queue(), detector, lambda *sighting: seen.append(sighting))):
        wait_until(lambda: len(seen) == 2)
        done.set()
    assert [pixel[0] for pixel, _ in seen] == [0, 4]
    assert 0.25 <= seen[1][1] <= time.monotonic() - captured_s


@pytest.mark.slow
def test_a_camera_that_stalls_or_is_unplugged_is_reported_and_resumes():
    stream, seen = Path(film("a.avi", [showing((100, 100))] * 40)).read_bytes(), []

    def plug_in():
        os.mkfifo("camera")
        # Opened both ways, a pipe does not wait for its reader.
        pipe = os.fdopen(os.open("camera", os.O_RDWR), "wb", buffering=0)
        threading.Thread(target=pipe.write, args=[stream], daemon=True).start()
        return pipe

    pipe = plug_in()
    watcher = Watcher(Capture("camera", SIZE), Detector(7), lambda pixel, _: seen.append(pixel))
    with closing(watcher):
        wait_until(lambda: seen and "has stalled" in watcher.status())
        os.unlink("camera")
        pipe.close()
        wait_until(lambda: "is unplugged" in watcher.status())
        seen.clear()
        with plug_in():
            wait_until(lambda: seen)
            assert "unplugged" not in watcher.status()
