# SPDX-License-Identifier: GPL-3.0-or-later
"""A camera's pose from markers, against the pose that drew them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.sensing.placing import place

SPOTS = {10: (0, 0, 0), 11: (2, 0, 0), 12: (2, 1.5, 0), 13: (0, 1.5, 0), 14: (1, 2.5, 0.7)}
CAMERA = replace(oac.Camera.looking_at((-1.5, -2, 2.4), (1, 1, 0)), distortions=(-0.2, 0.05))
PIXELS = {number: CAMERA.project(spot) for number, spot in SPOTS.items()}
LENS = replace(CAMERA, rotation=None, translation=None)


@pytest.mark.parametrize("count", [4, 5])
def test_the_stated_deviation_is_that_of_the_position(count):
    random, ratios = np.random.default_rng(1), []
    for _ in range(100):
        spots = {n: SPOTS[n] + random.normal(0, 0.003, 3) for n in list(SPOTS)[:count]}
        pixels = {n: pixel + random.normal(0, 0.5, 2) for n, pixel in PIXELS.items()}
        camera, _, deviation_m = place(LENS, spots, pixels)
        ratios.append(math.dist(camera.position, CAMERA.position) / deviation_m)
    # Between the worst direction's deviation alone, and the same in all three.
    assert 0.8 < np.sqrt(np.mean(np.square(ratios))) < math.sqrt(3)


FLOOR = {number: SPOTS[number] for number in range(10, 14)}
SMALL = {number: tuple(np.multiply(spot, 0.05)) for number, spot in FLOOR.items()}


@pytest.mark.parametrize(
    ("spots", "pixels", "cause"),
    [
        ({10: SPOTS[10], 11: SPOTS[11], 99: (5, 5, 5)}, PIXELS, "only 10, 11 of .* needs 4"),
        ({n: (n, 0, 0) for n in SPOTS}, PIXELS, "one line"),
        (SPOTS | {12: (2, 1.8, 0)}, PIXELS, "the spot of marker 12"),
        ({n: (y, x, z) for n, (x, y, z) in FLOOR.items()}, PIXELS, "x and y swapped"),
        (SMALL, {n: CAMERA.project(spot) for n, spot in SMALL.items()}, "further apart"),
    ],
    ids=range(5),
)
def test_markers_that_cannot_place_a_camera_are_refused_with_the_cause(spots, pixels, cause):
    with pytest.raises(ValueError, match=cause):
        place(LENS, spots, pixels)
