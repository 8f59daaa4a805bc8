# SPDX-License-Identifier: GPL-3.0-or-later
"""Other tools' calibrations. OpenCV writes its own, and the rest are laid out as their tools do."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml
from gnuradio import oac
from gnuradio.oac.sensing.calibrations import read_calibration
from hypothesis import given
from hypothesis import strategies as st

MATRIX = [[900.0, 0.0, 640.0], [0.0, 910.0, 360.0], [0.0, 0.0, 1.0]]
FLAT, DISTORTIONS = np.ravel(MATRIX).tolist(), [-0.3, 0.05, 1e-05, 0.004]
LENS = f"size = [1280, 720]\nmatrix = {MATRIX}\ndistortions = {DISTORTIONS}\n"
# A quarter turn about x: the camera looks north, upright.
NORTH = f"rotation = [{np.pi / 2}, 0, 0]\n"
ROS = {
    "image_width": 1280,
    "image_height": 720,
    "camera_matrix": {"rows": 3, "cols": 3, "data": FLAT},
    "distortion_model": "plumb_bob",
    "distortion_coefficients": {"rows": 1, "cols": 4, "data": DISTORTIONS},
    "rectification_matrix": {"rows": 3, "cols": 3, "data": np.eye(3).ravel().tolist()},
}
KALIBR = {
    "camera_model": "pinhole",
    "intrinsics": [900, 910, 640, 360],
    "distortion_model": "radtan",
    "distortion_coeffs": DISTORTIONS,
    "resolution": [1280, 720],
}
LENSES = {
    "ros.yaml": yaml.dump(ROS),
    "camera_info.yaml": yaml.dump({"width": 1280, "height": 720, "k": FLAT, "d": DISTORTIONS})
    + "---\n",
    "kalibr.yaml": yaml.dump({"cam0": KALIBR}),
    "caliscope.toml": f'[cameras.0]\n{LENS}rotation = "null"\ntranslation = "null"\n',
    "own.json": json.dumps({"mtx": MATRIX, "dist": [DISTORTIONS], "image_size": [1280, 720]}),
}


def written(name, text):
    Path(name).write_text(text)
    return name


def assert_is_the_lens(path):
    (camera,) = read_calibration(path).cameras.values()
    assert camera == oac.Camera(MATRIX, (1280, 720), distortions=DISTORTIONS)


@pytest.mark.parametrize("name", LENSES)
def test_each_tools_lens_is_the_same_camera_and_no_site(name):
    assert_is_the_lens(written(name, LENSES[name]))
    with pytest.raises(ValueError, match=f"^{name}: camera 1 has no pose.*gr_oac place"):
        oac.read_site(name)


@pytest.mark.parametrize("name", ["opencv.yml", "opencv.xml", "opencv.json"])
def test_what_opencv_saves_is_read(name):
    storage = cv2.FileStorage(name, cv2.FILE_STORAGE_WRITE)
    storage.write("image_width", 1280)
    storage.write("image_height", 720)
    storage.write("camera_matrix", np.array(MATRIX))
    storage.write("distortion_coefficients", np.array(DISTORTIONS))
    storage.release()
    assert_is_the_lens(name)


def test_an_equidistant_lens_is_a_fisheye():
    text = yaml.dump({"cam0": KALIBR, "cam1": KALIBR | {"distortion_model": "equidistant"}})
    cameras = read_calibration(written("a.yaml", text)).cameras
    assert {number: camera.fisheye for number, camera in cameras.items()} == {1: False, 2: True}


@pytest.mark.parametrize(
    ("top", "section", "scale", "warning"),
    [("", "cameras.", 1, ""), ("", "cam_", 1000, "mm"), ('units = "cm"\n', "cam_", 100, "")],
)
def test_poses_are_in_metres_and_ids_count_from_one(top, section, scale, warning, caplog):
    text = top + "".join(
        f"[{section}{n}]\n{LENS}{NORTH}translation = [{-n * scale}, {2 * scale}, {3 * scale}]\n"
        f"ignore = {str(n == 1).lower()}\n"
        for n in range(3)
    )
    site = oac.read_site(written("site.toml", text))
    assert list(site) == [1, 3]
    assert site[3].position == pytest.approx((2, -3, 2))
    assert warning in caplog.text if warning else not caplog.text


def test_a_site_in_a_cameras_own_axes_gets_a_warning(caplog):
    pose = "rotation = [0, 0, 0]\ntranslation = [0, 0, 0]\n"
    oac.read_site(written("site.toml", f"[cam_0]\n{LENS}{pose}"))
    assert "z does not point up" in caplog.text


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (ROS | {"image_width": None}, "image_width|imagewidth"),
        (ROS | {"image_width": 320}, "centre lies outside its image of 320 x 720"),
        (ROS | {"camera_matrix": np.transpose(MATRIX).tolist()}, "transposed"),
        (ROS | {"distortion_coefficients": None}, "no distortion"),
        (ROS | {"distortion_coefficients": ["1,5"]}, "finite numbers"),
        ({"cam1": KALIBR | {"camera_model": "omni"}}, "camera 2: the model 'omni'"),
        ([1, 2], "no camera matrix"),
    ],
    ids=range(7),
)
def test_a_calibration_that_cannot_be_trusted_is_refused(fields, cause):
    with pytest.raises(ValueError, match=f"^a.yaml.*({cause})"):
        read_calibration(written("a.yaml", yaml.dump(fields)))


@given(st.sampled_from(list(LENSES)), st.data())
def test_a_damaged_calibration_gives_cameras_or_one_line_that_names_it(name, data):
    text, scraps = LENSES[name], st.sampled_from(["", "[", "]", "\n", ":", "1e999", "{}", '"', "-"])
    at = data.draw(st.integers(0, len(text)))
    text = text[:at] + data.draw(scraps) + text[at + data.draw(st.integers(0, 20)) :]
    try:
        assert read_calibration(written(name, text)).cameras
    except ValueError as error:
        assert str(error).startswith(name)
        assert "\n" not in str(error)


def test_real_calibrations_are_read(outside):
    folder = outside / "calibrations"
    assert list(oac.read_site(outside / "cameras" / "camera_array.toml")) == [1, 2, 3, 4]
    assert read_calibration(folder / "opencv_calibration_params.yml").cameras[1].size == (
        1920,
        1080,
    )
    kalibr = read_calibration(folder / "kalibr_camchain_miluv.yaml").cameras
    assert kalibr[2].matrix[0][0] == pytest.approx(427.78)
    with pytest.raises(ValueError, match="cameras 3 and 4 have one pose"):
        oac.read_site(folder / "anipose_calibration.toml")
