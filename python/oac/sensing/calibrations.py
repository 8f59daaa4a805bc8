# SPDX-License-Identifier: GPL-3.0-or-later
"""Camera calibrations as Caliscope, anipose, OpenCV, ROS and Kalibr save them."""

import json
import math
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ..checks import FloatArray
from ..files.output import replacing
from ..files.tables import cells
from ..files.text import FilePath, parse_xml, read_text
from .camera import Camera

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

SUFFIXES = (".toml", ".yaml", ".yml", ".json", ".xml")
# The first line of a site that `write_cameras` made.
OWN_MARK = "# A site of gr-oac, in Caliscope's format."
# Each tool's names, in lower case and without underscores.
_MATRIX = ("matrix", "cameramatrix", "k", "mtx")
_DISTORTIONS = (
    *("distortions", "distortioncoefficients", "distortioncoeffs"),
    *("distcoeffs", "distcoeff", "dist", "d"),
)
_SIZE = ("size", "resolution", "imagesize", "cameraresolution")
_IS_FISHEYE = {
    **dict.fromkeys(("plumb_bob", "rational_polynomial", "radtan", "none", ""), False),
    **dict.fromkeys(("equidistant", "equi", "fisheye"), True),
}
_MAX_BYTES, _MAX_NUMBERS = 2**20, 16
# Cameras that seem further apart than this were calibrated in millimetres.
_MAX_SITE_M = 100
# A camera that is upright or looks down scores 1 or more, and one on its side 0.
_MIN_UPRIGHT = 0.3


class Calibration(NamedTuple):
    cameras: dict[int, Camera]  # by id, from 1: a tool's camera 0 is 1. They may have no pose.
    warnings: list[str]  # about their poses


def read_calibration(path: FilePath) -> Calibration:
    fields = _keyed(_parsed(path))
    numbered = {
        int(found[1]) + 1: _keyed(section)
        for key, section in _keyed(fields.get("cameras", fields)).items()
        if (found := re.fullmatch(r"(?:cam)?(\d{1,4})", key))
    }
    cameras = {}
    for number, section in sorted(numbered.items()) or [(1, fields)]:
        try:
            if not _is_true(section.get("ignore")):
                cameras[number] = _camera(section)
        except ValueError as error:
            where = f"{path}, camera {number}" if numbered else path
            raise ValueError(f"{where}: {error}") from None
    if not cameras:
        raise ValueError(f"{path}: all its cameras are marked as ignored")
    warnings: list[str] = []
    # Caliscope gives metres. anipose gives the unit of its calibration board, and does not name it.
    if "cameras" not in fields:
        cameras = _in_metres(path, cameras, fields.get("units"), warnings)
    # The rows of a rotation are the camera's right, down and ahead, in the room's axes.
    turns = [camera.rotation for camera in cameras.values() if camera.rotation]
    if turns and np.mean([-down[2] - ahead[2] for _, down, ahead in turns]) < _MIN_UPRIGHT:
        warnings.append(
            f"{path}: by the way its cameras are turned, z does not point up. Set the origin on "
            "the floor in the tool that made it, or use gr_oac place."
        )
    return Calibration(cameras, warnings)


def write_cameras(path: FilePath, cameras: Mapping[int, Camera]) -> None:
    keys = ("size", "matrix", "distortions", "fisheye", "rotation", "translation")
    lines = [f"{OWN_MARK} Sensor 1 is cameras.0, and lengths are in metres."]
    for number, camera in sorted(cameras.items()):
        lines += ["", f"[cameras.{number - 1}]", f"cam_id = {number - 1}"]
        lines += [f"{key} = {json.dumps(getattr(camera, key))}" for key in keys]
    with replacing(path) as draft:
        draft.write_text("\n".join([*lines, ""]), "utf-8")


def _parsed(path: FilePath) -> Any:
    import yaml  # type: ignore[import-untyped, unused-ignore]

    text, kind = re.sub(r"(?m)^```\w*$", "", read_text(path)), Path(path).suffix.lower()
    if len(text) > _MAX_BYTES:
        raise ValueError(f"{path}: larger than the limit of 1 MiB for a calibration")
    if kind == ".xml":
        return _from_xml(parse_xml(text, path))
    try:
        if kind in (".toml", ".json"):
            return tomllib.loads(text) if kind == ".toml" else json.loads(text)
        # OpenCV's first line is no YAML. This loader gives only text, whatever the tags say.
        return next(yaml.load_all(re.sub(r"(?m)^%YAML.*", "", text), yaml.BaseLoader), None)
    except (ValueError, RecursionError, yaml.YAMLError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>", ', "").split())[:160]
        raise ValueError(f"{path}: is no calibration in {kind[1:].upper()}: {cause}") from None


def _from_xml(element: Element, depth: int = 3) -> Any:
    if len(element) and depth:
        return {child.tag: _from_xml(child, depth - 1) for child in element}
    words = (element.text or "").split()
    return words if len(words) > 1 else "".join(words)


def _keyed(section: Any) -> dict[str, Any]:
    items = section.items() if isinstance(section, dict) else ()
    return {re.sub(r"[\W_]", "", str(key)).lower(): value for key, value in items}


def _is_true(value: Any) -> bool:
    return value is True or (isinstance(value, str | int) and str(value).lower() in ("1", "true"))


def _word(value: Any) -> str:
    return value.strip().lower() if isinstance(value, str) else ""


def _listed(value: Any) -> list[Any]:
    """Cut just past the limit, since YAML's aliases can make a small file hold a huge list."""
    return value[: _MAX_NUMBERS + 1] if isinstance(value, list) else [value]


def _numbers(fields: Mapping[str, Any], *names: str) -> FloatArray | None:
    """The first of these that is given, as a flat array. Old Caliscope writes "null" for none."""
    name = next((name for name in names if fields.get(name) not in (None, "null", "")), None)
    if name is None:
        return None
    given = _keyed(fields[name]).get("data", fields[name])
    parts = [part for row in _listed(given) for part in _listed(row)]
    values = [
        cells.number_with(str(part), ".") if isinstance(part, str | int | float) else None
        for part in parts
    ]
    if len(values) > _MAX_NUMBERS or not all(v is not None and math.isfinite(v) for v in values):
        raise ValueError(f"its {name} must hold up to {_MAX_NUMBERS} finite numbers, and no more")
    return np.array(values, float)


def _camera(fields: Mapping[str, Any]) -> Camera:
    model, lens = _word(fields.get("cameramodel")), _word(fields.get("distortionmodel"))
    if model not in ("", "pinhole") or lens not in _IS_FISHEYE:
        other = cells.shown(lens if lens not in _IS_FISHEYE else model)
        raise ValueError(f"the model {other} is not read. Use pinhole with radtan or equidistant.")
    matrix, distortions = _numbers(fields, *_MATRIX), _numbers(fields, *_DISTORTIONS)
    if (kalibr := _numbers(fields, "intrinsics")) is not None and len(kalibr) == 4:
        fx, fy, cx, cy = kalibr
        matrix = np.array([fx, 0, cx, 0, fy, cy, 0, 0, 1])
    if matrix is None or len(matrix) != 9:
        raise ValueError(
            "has no camera matrix of 3 x 3, as Caliscope, anipose, OpenCV, ROS and Kalibr save it"
        )
    if distortions is None and lens != "none":
        raise ValueError("has no distortion coefficients. For a perfect lens, give zeros.")
    if matrix[6:].tolist() != [0, 0, 1]:
        raise ValueError("its camera matrix does not end in 0, 0, 1. Is it transposed?")
    rotation, translation = _numbers(fields, "rotation"), _numbers(fields, "translation")
    if rotation is not None and len(rotation) == 9:
        rotation = rotation.reshape(3, 3)
    return Camera(
        matrix.reshape(3, 3),
        _size(fields, matrix[[2, 5]]),
        distortions=() if distortions is None else tuple(distortions),
        fisheye=_IS_FISHEYE[lens] or _is_true(fields.get("fisheye", fields.get("fisheyemodel"))),
        rotation=rotation,
        translation=None if translation is None else tuple(translation),
        name=name if isinstance(name := fields.get("name", fields.get("cameraname")), str) else "",
    )


def _size(fields: Mapping[str, Any], centre: FloatArray) -> tuple[int, int]:
    size = _numbers(fields, *_SIZE)
    sides = [_numbers(fields, f"image{side}", side) for side in ("width", "height")]
    parts = [part for part in (sides if size is None else [size]) if part is not None]
    given = [float(side) for part in parts for side in part]
    if len(given) != 2 or not all(side.is_integer() and 0 < side < 2**16 for side in given):
        raise ValueError("does not give the image's size. Add image_width and image_height.")
    width, height = map(int, given)
    if not (0 < centre[0] < width and 0 < centre[1] < height):
        raise ValueError(f"its optical centre lies outside its image of {width} x {height}")
    return width, height


def _in_metres(
    path: FilePath, cameras: dict[int, Camera], units: Any, warnings: list[str]
) -> dict[int, Camera]:
    places = [camera.position for camera in cameras.values() if camera.translation is not None]
    span = max((math.dist(*pair) for pair in combinations([(0, 0, 0), *places], 2)), default=0)
    if units is None and span > _MAX_SITE_M:
        units = "mm"
        warnings.append(
            f"{path}: its lengths are read as mm, which makes the site {span / 1e3:.2f} m across. "
            'If that is wrong, start the file with a line such as: units = "cm"'
        )
    if (scale := cells.METRES_IN.get(_word(units))) is None:
        raise ValueError(f"{path}: its units must be m, cm, mm, ft or in")
    return {
        number: replace(camera, translation=tuple(scale * np.array(camera.translation)))
        if camera.translation is not None
        else camera
        for number, camera in cameras.items()
    }
