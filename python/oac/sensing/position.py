# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor that reads a whole position."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import checks
from ..checks import FloatArray
from .sensor import Spot, with_noise


@dataclass(frozen=True, kw_only=True)
class PositionSensor:
    """A sensor that reads the UAV's x, y and z in the site's axes, as a depth camera does.

    Args:
        deviation_m: of a reading's noise on each axis.
    """

    deviation_m: float = 0.1

    reads: ClassVar[str] = "position"
    reading_len: ClassVar[int] = 3

    def __post_init__(self) -> None:
        checks.settle(self, deviation_m=checks.positive("deviation_m", self.deviation_m))

    @property
    def deviation(self) -> float:
        """Of a reading, in its own unit."""
        return self.deviation_m

    def read(self, point: FloatArray, rng: np.random.Generator | None = None) -> FloatArray | None:
        """Simulate a reading of a UAV at `point`, with noise if `rng` is given."""
        return with_noise(np.array(point, float), self.deviation_m, rng)

    def locus(self, reading: FloatArray) -> Spot:
        """The point at which this reading puts the UAV."""
        return Spot(reading, self.deviation_m)
