# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.figures.flight_animation import animate_flight
from PIL import Image, ImageSequence


def climb(rounds):
    track = np.zeros((rounds, 9))
    track[:, 0], track[:, 3], track[:, 5] = 0.01 * np.arange(rounds), np.linspace(0, 2, rounds), 1
    return oac.Flight(oac.Mission([(0, 0, 2)]), track, 0.01, True, None)


def test_the_track_grows_in_real_time():
    animate_flight(climb(100), "climb.gif")
    blue, durations = [], []
    with Image.open("climb.gif") as animation:
        for frame in ImageSequence.Iterator(animation):
            pixels = np.array(frame.convert("RGB"), int)
            blue.append((pixels[..., 2] - pixels[..., 0] > 100).sum())
            durations.append(frame.info["duration"])
    assert durations == [100] * 9 + [2000]
    assert np.all(np.diff(blue) > 0)


@pytest.mark.parametrize("rounds", [0, 1])
def test_a_flight_that_ended_at_once_gives_a_still_picture(rounds):
    animate_flight(climb(rounds), "still.gif")
    with Image.open("still.gif") as animation:
        assert animation.n_frames == 1
