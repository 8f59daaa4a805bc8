# SPDX-License-Identifier: GPL-3.0-or-later
"""The straight legs that a multirotor flies when it takes off, moves and lands."""

import math
from itertools import pairwise

from ...checks import Point
from .geodesy import Coordinate

_HOME = (0.0, 0.0, 0.0)
# Below this height a UAV is as good as on the ground.
_CLEARANCE_M = 0.5
# A leg that leaves the ground more gently than this would skim it for over 2 m.
_GENTLEST_SLOPE = 0.25


class Route:
    """Waypoints from home. A place or a height of None means the present one.

    Attributes:
        speed: in m/s, of the legs that are added from now on. None is the controller's own.
    """

    def __init__(self) -> None:
        self.waypoints: list[Point] = []
        self.holds_s: list[float] = []
        self.speeds: list[float | None] = []
        self.speed: float | None = None
        self._here = _HOME

    def fly(self, place: Coordinate | None, height: float | None) -> None:
        """A straight leg, unless that would skim the ground that it starts from."""
        x, y, z = self._here
        place, height = place or (x, y), z if height is None else height
        if z == 0 < height < _GENTLEST_SLOPE * math.dist(place, (x, y)):
            self._vertically_to(height)
        self._add((*place, height), self.speed)

    def take_off(self, place: Coordinate | None, height: float | None) -> None:
        """Climb, and then move."""
        if height is not None:
            self._vertically_to(height)
        self._level_to(place)

    def land(self, place: Coordinate | None) -> None:
        """Fly level, and then descend to the ground, which is taken to lie at home's height."""
        self._level_to(place)
        self._vertically_to(0.0)

    def hold(self, seconds: float) -> None:
        self.holds_s[-1] += max(seconds, 0)

    def hazards(self) -> list[str]:
        """Warnings about where the route meets the ground."""
        lowest = min(z for _, _, z in self.waypoints)
        if lowest < -1:
            return [
                f"a waypoint lies {-lowest:.0f} m below home. If heights above home were saved as "
                "above sea level, give --home-altitude 0"
            ]
        dragged = sum(
            math.dist(start[:2], end[:2])
            for start, end in pairwise([_HOME, *self.waypoints])
            if max(start[2], end[2]) < _CLEARANCE_M
        )
        return [f"{dragged:.0f} m of the route run along the ground"] if dragged >= 1 else []

    def _is_elsewhere(self, place: Coordinate | None) -> bool:
        return place is not None and math.dist(place, self._here[:2]) > 0.01

    def _level_to(self, place: Coordinate | None) -> None:
        if place is not None and self._is_elsewhere(place):
            self._add((*place, self._here[2]), self.speed)

    def _vertically_to(self, height: float) -> None:
        # A ground station's speed is a horizontal one.
        if height != self._here[2]:
            self._add((*self._here[:2], height), None)

    def _add(self, point: Point, speed: float | None) -> None:
        self.waypoints.append(point)
        self.holds_s.append(0.0)
        self.speeds.append(speed)
        self._here = point
