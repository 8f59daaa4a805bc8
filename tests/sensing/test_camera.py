# SPDX-License-Identifier: GPL-3.0-or-later
"""A camera's geometry, against OpenCV's."""

import numpy as np
import pytest
from gnuradio import oac

MATRIX = np.array([[900, 0, 620], [0, 905, 390], [0, 0, 1.0]])
TURN, SHIFT = np.array([0.3, -1.1, 0.4]), np.array([0.2, -0.1, 3.0])
POINTS = np.random.default_rng(0).uniform(-0.8, 0.8, (20, 3))


@pytest.mark.parametrize(
    ("distortions", "fisheye"),
    [
        ((0, 0, 0, 0), False),
        ((-0.33, 0.05, -0.004, 0.004, 0.07), False),
        ((0.2, -0.1, 0.001, 0.002, 0.01, 0.4, -0.05, 0.02), False),
        ((0.05, -0.01, 0.003, 0.001), True),
    ],
)
def test_pixels_are_opencvs_and_rays_lead_back_to_their_points(distortions, fisheye):
    cv2 = pytest.importorskip("cv2")
    camera = oac.Camera(
        MATRIX,
        (1280, 720),
        distortions=distortions,
        fisheye=fisheye,
        rotation=TURN,
        translation=SHIFT,
    )
    project = cv2.fisheye.projectPoints if fisheye else cv2.projectPoints
    pixels = project(POINTS[None], TURN, SHIFT, MATRIX, np.array(distortions, float))[0].reshape(
        -1, 2
    )
    assert camera.project(POINTS) == pytest.approx(pixels, abs=1e-6)
    ways = POINTS - (-cv2.Rodrigues(TURN)[0].T @ SHIFT)
    rays = np.array([camera.ray(pixel) for pixel in pixels])
    assert rays == pytest.approx(ways / np.linalg.norm(ways, axis=1, keepdims=True), abs=1e-7)


def test_a_planned_camera_is_upright_and_sees_its_field_of_view():
    camera = oac.Camera.looking_at((0, 0, 1), (4, 0, 1), field_of_view_deg=90, size=(640, 480))
    assert camera.position == pytest.approx((0, 0, 1))
    # North is to the left of a camera that looks east.
    assert camera.read(np.array([4, 2, 2])) == pytest.approx([319.5 - 160, 239.5 - 80])
    assert camera.read(np.array([4, 3.9, 1])) is not None
    assert camera.read(np.array([4, 4.1, 1])) is None
    assert camera.read(np.array([-4, 0, 1])) is None


def test_a_point_that_distortion_folds_into_the_image_is_not_seen():
    camera = oac.Camera(
        MATRIX, (1280, 720), distortions=(-0.3, 0, 0, 0), rotation=np.eye(3), translation=(0, 0, 0)
    )
    point = np.array([1.75, 0, 1])
    assert 0 < camera.project(point)[0] < 1280
    assert camera.read(point) is None


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"matrix": np.zeros((3, 3))}, "matrix must be"),
        ({"size": (1280,)}, "a width and a height"),
        ({"distortions": [0.1] * 12}, "has 12 terms"),
        ({"rotation": TURN}, "both rotation and translation"),
        ({"rotation": 2 * np.eye(3), "translation": SHIFT}, "must be a rotation"),
        ({"rotation": -np.eye(3), "translation": SHIFT}, "mirrors the room"),
    ],
)
def test_a_camera_that_cannot_be_is_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        oac.Camera(**{"matrix": MATRIX, "size": (1280, 720), **changes})
