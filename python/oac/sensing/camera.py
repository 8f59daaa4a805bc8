# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor that reads a pixel, which is a bearing."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import FloatArray, Point
from .lens import distort, undistort
from .sensor import Ray, with_noise

_Kind = TypeVar("_Kind", bound="Camera")


@dataclass(frozen=True)
class Camera:
    """A calibrated camera at a known place, which reads the pixel (u, v) of the UAV's marker.

    The conventions are OpenCV's: the camera looks along its z, with x to the right and y down.

    Args:
        matrix: the intrinsics, [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], in pixels.
        size: the image's width and height in pixels.
        distortions: k1, k2, p1, p2, and optionally k3, or k3 to k6. A fisheye has k1 to k4.
        fisheye: the lens follows the equidistant model.
        rotation: a matrix or a Rodrigues vector. A point x of the room is at
            rotation @ x + translation in the camera's axes. None if it has not been placed.
        translation: in metres.
        deviation_px: of a pixel's noise on each axis.
        name: as its calibration calls it.
    """

    matrix: Any
    size: tuple[int, int]
    _: KW_ONLY
    distortions: tuple[float, ...] = ()
    fisheye: bool = False
    rotation: Any = None
    translation: Point | None = None
    deviation_px: float = 1.0
    name: str = ""

    reads: ClassVar[str] = "pixel"
    reading_len: ClassVar[int] = 2

    def __post_init__(self) -> None:
        matrix = _finite("matrix", self.matrix)
        if matrix.shape != (3, 3) or min(matrix[0, 0], matrix[1, 1]) <= 0:
            raise ValueError(
                "matrix must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], with fx, fy > 0"
            )
        size = tuple(checks.integer("size", side) for side in checks.items("size", self.size))
        if len(size) != 2:
            raise ValueError(f"size must be a width and a height, not {self.size!r}")
        distortions = _finite("distortions", self.distortions).ravel().tolist()
        most = 4 if checks.flag("fisheye", self.fisheye) else 8
        if any(distortions[most:]):
            raise ValueError(f"distortions has {len(distortions)} terms, and the model has {most}")
        checks.settle(
            self,
            matrix=_rows(matrix),
            size=size,
            distortions=tuple(distortions[:most]),
            deviation_px=checks.positive("deviation_px", self.deviation_px),
        )
        if (self.rotation is None) != (self.translation is None):
            raise ValueError("a camera's pose needs both rotation and translation")
        if self.translation is not None:
            translation = checks.point(
                "translation", _finite("translation", self.translation).ravel()
            )
            checks.settle(self, rotation=_rows(_rotation(self.rotation)), translation=translation)

    @classmethod
    def looking_at(
        cls: type[_Kind],
        position: Point,
        target: Point,
        *,
        field_of_view_deg: float = 78,
        size: tuple[int, int] = (1280, 720),
        deviation_px: float = 1.0,
    ) -> _Kind:
        """An upright camera with no distortion, for planning a site.

        Args:
            field_of_view_deg: from the image's left edge to its right.
        """
        place = np.array(checks.point("position", position))
        ahead = checks.point("target", target) - place
        if not ahead.any():
            raise ValueError("target must differ from position")
        right = np.cross(ahead, (0, 0, 1) if ahead[:2].any() else (0, 1, 0))
        axes = np.array([right, np.cross(ahead, right), ahead])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        angle = math.radians(checks.number("field_of_view_deg", field_of_view_deg, 1, 170))
        width, height = size
        focal = width / 2 / math.tan(angle / 2)
        matrix = [[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]]
        x, y, z = (-axes @ place).tolist()
        return cls(matrix, size, rotation=axes, translation=(x, y, z), deviation_px=deviation_px)

    @property
    def position(self) -> Point:
        """Where the camera is in the room."""
        x, y, z = self._pose[1].tolist()
        return x, y, z

    @property
    def deviation(self) -> float:
        """Of a reading, in its own unit."""
        return self.deviation_px

    def project(self, points: ArrayLike) -> FloatArray:
        """The pixels (..., 2) of points (..., 3) of the room that are in front of the camera."""
        rotation, position = self._pose
        seen = (np.asarray(points, float) - position) @ rotation.T
        plane = distort(seen[..., :2] / seen[..., 2:], self.distortions, self.fisheye)
        pixels: FloatArray = plane @ self._matrix[:2, :2].T + self._matrix[:2, 2]
        return pixels

    def ray(self, pixel: ArrayLike) -> FloatArray:
        """The unit vector, in the room's axes, from the camera toward what this pixel shows."""
        (fx, skew, cx), (_, fy, cy), _ = self.matrix
        u, v = np.asarray(pixel, float).tolist()
        down = (v - cy) / fy
        plane = np.array([(u - cx - skew * down) / fx, down])
        x, y = undistort(plane, self.distortions, self.fisheye).tolist()
        direction: FloatArray = np.array([x, y, 1]) @ self._pose[0] / math.hypot(x, y, 1)
        return direction

    def read(self, point: FloatArray, rng: np.random.Generator | None = None) -> FloatArray | None:
        """Simulate the pixel of a UAV at `point`, with noise if `rng` is given.

        Returns:
            None if it is out of view.
        """
        rotation, position = self._pose
        away = point - position
        if away @ rotation[2] <= 0:
            return None
        pixel = self.project(point)
        if not all(-0.5 <= at <= side - 0.5 for at, side in zip(pixel, self.size, strict=True)):
            return None
        # Distortion can fold a point that is far outside the view back into the image.
        if any(self.distortions) and self.ray(pixel) @ away < 0.9999 * math.hypot(*away):
            return None
        return with_noise(pixel, self.deviation_px, rng)

    def locus(self, reading: FloatArray) -> Ray:
        """The ray on which this pixel puts the UAV."""
        return Ray(self._pose[1], self.ray(reading), self.deviation_px / self.matrix[0][0])

    @cached_property
    def _matrix(self) -> FloatArray:
        return np.array(self.matrix)

    @cached_property
    def _pose(self) -> tuple[FloatArray, FloatArray]:
        """The rotation, and the camera's position."""
        if self.rotation is None:
            raise ValueError("the camera has no pose in the room")
        rotation = np.array(self.rotation)
        return rotation, -rotation.T @ np.array(self.translation)


def _finite(name: str, values: ArrayLike) -> FloatArray:
    array = checks.numeric(name, values).astype(float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers")
    return array


def _rows(matrix: FloatArray) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def _rotation(given: ArrayLike) -> FloatArray:
    rotation = _finite("rotation", given)
    if rotation.size == 3:
        angle = float(np.linalg.norm(rotation))
        cross = np.cross(np.eye(3), rotation.ravel() / (angle or 1))
        rotation = np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
    is_square = rotation.shape == (3, 3)
    if not (is_square and np.allclose(rotation @ rotation.T, np.eye(3), atol=2e-3)):
        raise ValueError("rotation must be a rotation matrix, or a Rodrigues vector")
    if np.linalg.det(rotation) < 0:
        raise ValueError("rotation mirrors the room: its axes must be right-handed")
    return rotation
