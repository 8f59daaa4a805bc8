# SPDX-License-Identifier: GPL-3.0-or-later
"""What any sensor offers, and the places that one reading allows: a ray, a sphere or a point."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import FloatArray

_IDENTITY = np.eye(3)
# Nothing flies nearer than this to a camera, where a bearing would seem infinitely precise.
_MIN_DISTANCE_M = 0.1
# A detector may place a marker's centre so far beyond the image, as a share of its size.
_IMAGE_MARGIN = 0.05


class Residual(NamedTuple):
    """How a reading differs from a point.

    Attributes:
        offset: from the point to the nearest place that the reading allows, in metres.
        projector: on the directions that the reading measures, (3, 3).
        deviation_m: of the reading's noise in each of those directions.
    """

    offset: FloatArray
    projector: FloatArray
    deviation_m: float


class Locus(Protocol):
    def residual(self, point: FloatArray) -> Residual: ...


class Sensor(Protocol):
    """Attributes:
    reads: "pixel", "range" or "position".
    reading_len: how many numbers a reading has.
    deviation: of the noise on each of those numbers, in their unit.
    """

    @property
    def reads(self) -> str: ...

    @property
    def reading_len(self) -> int: ...

    @property
    def deviation(self) -> float: ...

    def read(self, point: FloatArray, rng: np.random.Generator | None = None) -> FloatArray | None:
        """Simulate a reading of a UAV at `point`, with noise if `rng` is given. None if unseen."""

    def locus(self, reading: FloatArray) -> Locus:
        """Where the UAV may be, by this reading."""


class Ray:
    def __init__(self, origin: FloatArray, direction: FloatArray, deviation_rad: float) -> None:
        self._origin, self._direction, self._deviation_rad = origin, direction, deviation_rad
        self._projector = _IDENTITY - direction[:, None] * direction

    def residual(self, point: FloatArray) -> Residual:
        away = point - self._origin
        offset = max(float(away @ self._direction), 0) * self._direction - away
        distance_m = max(math.hypot(*away.tolist()), _MIN_DISTANCE_M)
        return Residual(offset, self._projector, self._deviation_rad * distance_m)


class Sphere(NamedTuple):
    centre: FloatArray
    radius_m: float
    deviation_m: float

    def residual(self, point: FloatArray) -> Residual:
        away = point - self.centre
        distance_m = math.hypot(*away.tolist())
        way = away / distance_m if distance_m else _IDENTITY[2]
        return Residual((self.radius_m - distance_m) * way, way[:, None] * way, self.deviation_m)


class Spot(NamedTuple):
    position: FloatArray
    deviation_m: float

    def residual(self, point: FloatArray) -> Residual:
        return Residual(self.position - point, _IDENTITY, self.deviation_m)


def with_noise(exact: FloatArray, deviation: float, rng: np.random.Generator | None) -> FloatArray:
    return exact if rng is None else exact + deviation * rng.standard_normal(exact.shape)


def checked_reading(sensor: Sensor, values: ArrayLike) -> FloatArray:
    """A pixel outside the image shows that the calibration is for another size."""
    reading = checks.numeric(f"a {sensor.reads}", values).astype(float).ravel()
    if len(reading) != sensor.reading_len or not (np.abs(reading) < 1e12).all():
        count = ("one finite number", "two finite numbers", "three finite numbers")
        raise ValueError(
            f"a {sensor.reads} is {count[sensor.reading_len - 1]}, not {reading.tolist()}"
        )
    size = getattr(sensor, "size", None)
    if size and (np.abs(reading / size - 0.5) > 0.5 + _IMAGE_MARGIN).any():
        raise ValueError(
            f"the pixel ({reading[0]:g}, {reading[1]:g}) is outside the {size[0]} x {size[1]} "
            "image that the camera was calibrated for"
        )
    return reading
