# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a flight starts and where it goes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Point
from ..limits import MAX_DISTANCE_M, MAX_WAYPOINTS


@dataclass(frozen=True)
class Mission:
    """Waypoints in metres from home: x east, y north, z up.

    Attributes:
        skipped: the items of a mission file that do not move the UAV.
        warnings: what had to be assumed in reading it.
    """

    waypoints: Sequence[Point]
    _: KW_ONLY
    start: Point = (0.0, 0.0, 0.0)
    skipped: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        checks.settle(
            self,
            waypoints=checked_waypoints(self.waypoints),
            start=checks.point("start", self.start),
            skipped=tuple(self.skipped),
            warnings=tuple(self.warnings),
        )


def checked_waypoints(waypoints: ArrayLike) -> tuple[Point, ...]:
    points = checks.numeric("waypoints", waypoints)
    if points.ndim != 2 or points.shape[1] != 3 or not 1 <= len(points) <= MAX_WAYPOINTS:
        raise ValueError(
            f"waypoints must be 1 to {MAX_WAYPOINTS:,} rows of x, y, z, not of shape {points.shape}"
        )
    if not (np.abs(points) <= MAX_DISTANCE_M).all():
        raise ValueError(f"waypoints must be finite and within {MAX_DISTANCE_M:,.0f} m of home")
    return tuple((x, y, z) for x, y, z in points.astype(float).tolist())


PAPER_ROUTE = Mission(((1, 1, 6), (1, 4, 6), (6, 4, 6), (6, 4, 0)), start=(1, 1, 0))
PAPER_TARGET = Mission(((10, 8, 6),))
