# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor that reads a range."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from .. import checks
from ..checks import FloatArray, Point
from .sensor import Sphere, with_noise


@dataclass(frozen=True)
class Anchor:
    """A sensor at a known place that reads its distance to the UAV, as a UWB module does.

    Args:
        position: x, y, z in metres.
        deviation_m: of a range's noise.
    """

    position: Point
    _: KW_ONLY
    deviation_m: float = 0.1

    reads: ClassVar[str] = "range"
    reading_len: ClassVar[int] = 1

    def __post_init__(self) -> None:
        checks.settle(
            self,
            position=checks.point("position", self.position),
            deviation_m=checks.positive("deviation_m", self.deviation_m),
        )

    @property
    def deviation(self) -> float:
        """Of a reading, in its own unit."""
        return self.deviation_m

    def read(self, point: FloatArray, rng: np.random.Generator | None = None) -> FloatArray | None:
        """Simulate the range to a UAV at `point`, with noise if `rng` is given."""
        return with_noise(np.array([math.dist(point, self.position)]), self.deviation_m, rng)

    def locus(self, reading: FloatArray) -> Sphere:
        """The sphere on which this range puts the UAV."""
        return Sphere(np.array(self.position), float(reading[0]), self.deviation_m)
