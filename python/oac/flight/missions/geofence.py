# SPDX-License-Identifier: GPL-3.0-or-later
"""A ground station's geofence of polygons and circles, as the box that the controller can keep."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...checks import FloatArray, Point
from ...limits import MAX_DISTANCE_M
from .geodesy import Coordinate, east_north
from .mission import Box

_MOST_CORNERS = 1000
# The room around the route that is tried in turn. A route on the box's very edge would soon end.
_CLEARANCES_M = (1.0, 0.25, 0.0)
_ZOOMS, _STEPS = 9, 17
_NOT_ENFORCED = "the geofence is not enforced: {}. Give --fence, and set the autopilot's own"


class Zone(NamedTuple):
    """A polygon, or with a radius a circle around its one point."""

    inclusion: bool  # the UAV must stay inside it, and otherwise outside
    points: list[Coordinate]
    radius_m: float | None = None


def fence_from(
    zones: Sequence[Zone] | None,
    home: Coordinate | None,
    waypoints: Sequence[Point],
    warnings: list[str],
    yaw_deg: float = 0,
) -> Box | None:
    """The largest box that holds home and the route, and keeps to every zone.

    A geofence limits no height, so the box reaches as far up and down as a flight can.

    Args:
        zones: in latitude and longitude. None stands for a geofence that could not be read.
    """
    if zones is not None and not zones:
        return None
    try:
        local = _in_metres(zones, home, yaw_deg)
    except ValueError as error:
        warnings.append(_NOT_ENFORCED.format(error))
        return None
    route = np.array([(0, 0, 0), *waypoints])[:, :2]
    for clearance in _CLEARANCES_M:
        if box := _largest_box(local, route.min(axis=0) - clearance, route.max(axis=0) + clearance):
            if not _fills(box, local):
                warnings.append(
                    "the geofence is no box along x and y, so the largest box inside it "
                    "that holds the route is enforced"
                )
            return box
    warnings.append(_NOT_ENFORCED.format("no box along x and y inside it holds the route"))
    return None


def _in_metres(zones: Sequence[Zone] | None, home: Coordinate | None, yaw_deg: float) -> list[Zone]:
    if zones is None or not all(
        len(zone.points) >= 3 if zone.radius_m is None else 0 < zone.radius_m < MAX_DISTANCE_M
        for zone in zones
    ):
        raise ValueError("it cannot be read")
    if home is None:
        raise ValueError("the mission has no position on the map")
    if sum(len(zone.points) for zone in zones) > _MOST_CORNERS:
        raise ValueError(f"it has more than {_MOST_CORNERS:,} corners")
    return [
        Zone(inclusion, east_north(points, home, ["a corner"] * len(points), yaw_deg), radius_m)
        for inclusion, points, radius_m in zones
    ]


def _edges(polygon: Zone) -> FloatArray:
    """The rows x0, y0, x1, y1, with a column for each edge."""
    corners = np.array(polygon.points)
    return np.hstack([corners, np.roll(corners, -1, axis=0)]).T


def _allows(zone: Zone, x: float, y: float) -> bool:
    if zone.radius_m is not None:
        inside = np.hypot(x - zone.points[0][0], y - zone.points[0][1]) < zone.radius_m
    else:
        x0, y0, x1, y1 = _edges(zone)
        to_the_east = ((x1 - x0) * (y - y0) > (x - x0) * (y1 - y0)) == (y1 > y0)
        inside = np.count_nonzero(((y0 > y) != (y1 > y)) & to_the_east) % 2
    return bool(inside) == zone.inclusion


def _obstacles(zone: Zone, west: FloatArray, east: FloatArray) -> tuple[FloatArray, FloatArray]:
    """From which y to which y each part of the zone's border blocks the strip from west to east.

    Args:
        west, east: (strips, 1).

    Returns:
        Two arrays (strips, parts), which hold NaN where a part is not in the strip.
    """
    if zone.radius_m is None:
        x0, y0, x1, y1 = _edges(zone)
        within = (np.maximum(x0, x1) > west) & (np.minimum(x0, x1) < east)
        run = np.where(x1 == x0, 1e-12, x1 - x0)
        ends = [y0 + (y1 - y0) * np.clip((side - x0) / run, 0, 1) for side in (west, east)]
        return np.where(within, np.minimum(*ends), np.nan), np.maximum(*ends)
    x, y = zone.points[0]
    across = np.maximum(x - west, east - x) if zone.inclusion else np.clip(x, west, east) - x
    half = np.sqrt(np.maximum(zone.radius_m**2 - across**2, 0))
    if not zone.inclusion:
        return np.where(half > 0, y - half, np.nan), y + half
    beyond = np.full_like(half, np.inf)
    return np.hstack([-beyond, y + half]), np.hstack([y - half, beyond])


def _largest_box(zones: list[Zone], low: FloatArray, high: FloatArray) -> Box | None:
    """Search the west and east sides on ever finer grids. They settle the other two exactly."""
    middle = (low + high) / 2
    if not all(_allows(zone, *middle) for zone in zones):
        return None
    # The best side often touches a corner, and the area may jump there.
    turns = [x + side * (z.radius_m or 0) for z in zones for x, _ in z.points for side in (-1, 1)]
    corners = np.unique(turns)
    bounded = any(zone.inclusion for zone in zones)
    limits = (corners[0], corners[-1]) if bounded else (-MAX_DISTANCE_M, MAX_DISTANCE_M)
    spans = [(min(limits[0], low[0]), low[0]), (high[0], max(limits[1], high[0]))]
    best = [low[0], high[0]]
    for _ in range(_ZOOMS):
        grids = [_grid(*span, corners, side) for span, side in zip(spans, best, strict=True)]
        west, east = (side.reshape(-1, 1) for side in np.meshgrid(*grids))
        parts = [_obstacles(zone, west, east) for zone in zones]
        starts, ends = (np.hstack(side) for side in zip(*parts, strict=True))
        north = np.where(ends > middle[1], starts, np.nan)
        north = np.fmin.reduce(north, axis=1, initial=MAX_DISTANCE_M)
        south = np.where(starts <= middle[1], ends, -MAX_DISTANCE_M).max(axis=1)
        holds = (south <= low[1]) & (north >= high[1])
        areas = np.where(holds, (east - west)[:, 0] * (north - south), 0)
        at = int(areas.argmax())
        if areas[at] <= 0:
            return None
        best = [west[at, 0], east[at, 0]]
        spans = [_around(side, span) for side, span in zip(best, spans, strict=True)]
    x, y = (float(best[0]), float(best[1])), (float(south[at]), float(north[at]))
    return x, y, (-MAX_DISTANCE_M, MAX_DISTANCE_M)


def _grid(start: float, end: float, corners: FloatArray, best: float) -> FloatArray:
    within = corners[(corners >= start) & (corners <= end)]
    return np.concatenate(
        [np.linspace(start, end, _STEPS), within[:: len(within) // 16 + 1], [best]]
    )


def _around(side: float, span: tuple[float, float]) -> tuple[float, float]:
    reach = 2 * (span[1] - span[0]) / (_STEPS - 1)
    return max(side - reach, span[0]), min(side + reach, span[1])


def _fills(box: Box, zones: list[Zone]) -> bool:
    """Whether the geofence is this box, as nearly as it can be drawn on a map."""
    if len(zones) > 1 or zones[0].radius_m is not None or not zones[0].inclusion:
        return False
    x0, y0, x1, y1 = _edges(zones[0])
    area = abs(np.sum(x0 * y1 - x1 * y0)) / 2
    return bool((box[0][1] - box[0][0]) * (box[1][1] - box[1][0]) > 0.99 * area)
