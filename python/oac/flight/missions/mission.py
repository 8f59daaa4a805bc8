# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a flight starts and where it goes."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Point
from ...limits import MAX_DISTANCE_M, MAX_WAYPOINTS

Box = tuple[tuple[float, float], tuple[float, float], tuple[float, float]]


@dataclass(frozen=True)
class Mission:
    """Waypoints in metres from home: x east, y north, z up.

    `dataclasses.replace` keeps the holds and speeds in their order if the number of waypoints stays
    the same. Otherwise a waypoint that was in the route keeps its own, and a new one has none.

    Attributes:
        holds_s: the seconds to stay at each waypoint. By default 0 for each.
        speeds: in m/s, on the leg to each waypoint. None, the default, leaves it to the controller.
        fence: the box ((x0, x1), (y0, y1), (z0, z1)) that the UAV must stay in, or None.
        skipped: the items of a mission file that have no effect on the flight.
        warnings: what had to be assumed in reading it.
    """

    waypoints: Sequence[Point]
    _: KW_ONLY
    start: Point = (0.0, 0.0, 0.0)
    holds_s: Sequence[float] = ()
    speeds: Sequence[float | None] = ()
    fence: Box | None = None
    skipped: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        route = checked_waypoints(self.waypoints)
        checks.settle(
            self,
            waypoints=route,
            holds_s=_for_each(route, "holds_s", self.holds_s, 0.0, _checked_hold),
            speeds=_for_each(route, "speeds", self.speeds, None, _checked_speed),
            fence=None if self.fence is None else checked_box(self.fence),
            start=checks.point("start", self.start),
            skipped=tuple(checks.items("skipped", self.skipped)),
            warnings=tuple(checks.items("warnings", self.warnings)),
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


def checked_box(box: ArrayLike) -> Box:
    """An infinite side is moved in to the largest distance that a flight can have."""
    sides = checks.numeric("fence", box).astype(float).clip(-MAX_DISTANCE_M, MAX_DISTANCE_M)
    if sides.shape != (3, 2) or not (sides[:, 0] < sides[:, 1]).all():
        raise ValueError(
            f"fence must be ((x0, x1), (y0, y1), (z0, z1)), each from low to high, not {box!r}"
        )
    x, y, z = ((low, high) for low, high in sides.tolist())
    return x, y, z


class _AlongRoute(tuple[Any, ...]):
    """A value for each waypoint. It remembers its route, and so can follow a change of it."""

    route: tuple[Point, ...] = ()


def _checked_hold(name: str, value: Any) -> float:
    return checks.number(name, value, 0)


def _checked_speed(name: str, value: Any) -> float | None:
    return None if value is None else checks.positive(name, value)


def _for_each(
    route: tuple[Point, ...], name: str, given: Any, default: Any, check: Callable[[str, Any], Any]
) -> _AlongRoute:
    try:
        values = list(given) or [default] * len(route)
    except TypeError:
        raise ValueError(f"{name} must have a value for each waypoint, not be {given!r}") from None
    if len(values) != len(route):
        if not isinstance(given, _AlongRoute):
            raise ValueError(f"{name} has {len(values):,} values for {len(route):,} waypoints")
        visits: dict[Point, list[Any]] = {}
        for point, value in zip(given.route[::-1], values[::-1], strict=False):
            visits.setdefault(point, []).append(value)
        values = [visits[point].pop() if visits.get(point) else default for point in route]
    checked = _AlongRoute(value if value is default else check(name, value) for value in values)
    checked.route = route
    return checked


PAPER_ROUTE = Mission(((1, 1, 6), (1, 4, 6), (6, 4, 6), (6, 4, 0)), start=(1, 1, 0))
PAPER_TARGET = Mission(((10, 8, 6),))
