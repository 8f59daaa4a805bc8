# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a printed marker or a light in a grey image."""

import math
import re
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ...checks import FloatArray

Image = NDArray[Any]
Pixel = tuple[float, float]

LIGHT = "light"
_FAMILIES = {
    **{f"{side}x{side}": f"DICT_{side}X{side}_1000" for side in range(4, 8)},
    "36h11": "DICT_APRILTAG_36h11",
}
# The search around the last sighting reaches so many of the marker's widths, and at least this far.
_REACH_WIDTHS, _MIN_REACH_PX = 2.0, 100
_MIN_MARKER_PX = 10
# A light is at least this bright, of 255, and covers at most this share of the image.
_LIGHT_LEVEL, _MAX_LIGHT_SHARE = 200, 0.005


class Markers:
    """Finds the ArUco markers or AprilTags of one family, printed either way round in colour."""

    def __init__(self, family: str = "4x4") -> None:
        if not hasattr(cv2, "aruco") or not hasattr(cv2.aruco, "ArucoDetector"):
            raise ValueError(f"markers need OpenCV 4.7 or later, and this is {cv2.__version__}")
        self._dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, _FAMILIES[family]))
        self._parameters = cv2.aruco.DetectorParameters()
        self._parameters.detectInvertedMarker = True
        self._parameters.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
        self.count = len(self._dictionary.bytesList)

    def __call__(self, image: Image) -> list[tuple[int, FloatArray]]:
        """The id and the four corners of each."""
        self._parameters.minMarkerPerimeterRate = 4 * _MIN_MARKER_PX / max(image.shape)
        detector = cv2.aruco.ArucoDetector(self._dictionary, self._parameters)
        corners, ids, _ = detector.detectMarkers(image)
        return [(int(ids[n, 0]), quad[0].astype(float)) for n, quad in enumerate(corners)]


def centre_of(corners: FloatArray) -> Pixel:
    """Where the diagonals cross. In perspective, the corners' mean is not the marker's centre."""
    a, b, c, d = np.c_[corners, np.ones(4)]
    u, v, scale = np.cross(np.cross(a, c), np.cross(b, d)).tolist()
    return u / scale, v / scale


class Detector:
    """Gives the UAV's pixel in each frame of one camera, or None.

    It looks near the last sighting first, which is fast and passes over look-alikes elsewhere.

    Args:
        marker: a 4x4 ArUco marker's id, another family's such as "6x6:23" or "36h11:5", or "light"
            for the one small bright spot in the image.

    Attributes:
        cause: why the last frame gave no pixel.
    """

    def __init__(self, marker: int | str = LIGHT) -> None:
        self._markers, self._id, self._name = None, 0, "bright spot"
        if marker != LIGHT:
            named = re.fullmatch(r"(?:(\w+):)?(\d{1,4})", str(marker).lower())
            if not named or (named[1] or "4x4") not in _FAMILIES:
                raise ValueError(
                    f"marker must be an id, FAMILY:ID with one of {', '.join(_FAMILIES)}, or "
                    f"{LIGHT}, not {marker!r}"
                )
            self._markers, self._id = Markers(named[1] or "4x4"), int(named[2])
            self._name = f"marker {marker}"
            if self._id >= self._markers.count:
                raise ValueError(f"{self._name}: its family's ids end at {self._markers.count - 1}")
        self._last: tuple[Pixel, float] | None = None
        self.cause: str | None = None

    def __call__(self, image: Image) -> Pixel | None:
        found = self._near_last(image) or self._find(image, image.size)
        # Of two, either may be a lamp or a spare print.
        self._last = found[0] if len(found) == 1 else None
        self.cause = None if self._last else f"sees no {self._name}"
        if len(found) > 1:
            self.cause = f"sees {len(found)} of the {self._name}, and cannot tell which is the UAV"
        return self._last[0] if self._last else None

    def _near_last(self, image: Image) -> list[tuple[Pixel, float]]:
        if self._last is None:
            return []
        (u, v), width = self._last
        reach = max(_REACH_WIDTHS * width, _MIN_REACH_PX)
        left, top = max(round(u - reach), 0), max(round(v - reach), 0)
        window = image[top : round(v + reach), left : round(u + reach)]
        found = self._find(window, image.size) if window.size else []
        return [((left + x, top + y), size) for (x, y), size in found]

    def _find(self, image: Image, area: int) -> list[tuple[Pixel, float]]:
        """The centre and width of each match. `area` is that of the whole frame."""
        if self._markers is None:
            return _lights(image, _MAX_LIGHT_SHARE * area)
        quads = [corners for number, corners in self._markers(image) if number == self._id]
        return [(centre_of(corners), float(np.ptp(corners, axis=0).max())) for corners in quads]


def _lights(image: Image, max_area: float) -> list[tuple[Pixel, float]]:
    """A spot that the image's edge cuts has no known centre, and is left out."""
    bright = (image >= _LIGHT_LEVEL).view(np.uint8)
    outlines, _ = cv2.findContours(bright, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    lights = []
    for left, top, width, height in map(cv2.boundingRect, outlines):
        inside = 0 < left < image.shape[1] - width and 0 < top < image.shape[0] - height
        if inside and 1 < width * height <= max_area:
            # The dimmer rim places the centre to a fraction of a pixel.
            patch = image[top - 1 : top + height + 1, left - 1 : left + width + 1]
            weights = cv2.moments((patch - patch.min()).astype(np.float32))
            u, v = (weights[moment] / weights["m00"] - 1 for moment in ("m10", "m01"))
            lights.append(((left + u, top + v), math.hypot(width, height)))
    return lights
