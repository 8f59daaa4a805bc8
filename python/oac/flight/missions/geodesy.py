# SPDX-License-Identifier: GPL-3.0-or-later
"""Latitude and longitude to metres east and north of home."""

import numpy as np

from ...limits import MAX_DISTANCE_M

Coordinate = tuple[float, float]


def check_coordinate(place: Coordinate, where: str) -> None:
    latitude, longitude = place
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise ValueError(f"{where}: {latitude:g}, {longitude:g} is no latitude and longitude")


def east_north(places: list[Coordinate], home: Coordinate, wheres: list[str]) -> list[Coordinate]:
    """Project onto the plane that touches the WGS-84 ellipsoid at home."""
    import pymap3d

    latitude, longitude = np.array(places, float).reshape(-1, 2).T
    east, north, up = pymap3d.geodetic2enu(latitude, longitude, 0 * latitude, *home, 0)
    too_far = np.flatnonzero(np.sqrt(east**2 + north**2 + up**2) > MAX_DISTANCE_M)
    if len(too_far):
        raise ValueError(
            f"{wheres[too_far[0]]}: more than {MAX_DISTANCE_M / 1e3:,.0f} km from home"
        )
    return list(zip((east.round(6) + 0.0).tolist(), (north.round(6) + 0.0).tolist(), strict=True))


def on_the_map(places: list[Coordinate], wheres: list[str]) -> list[Coordinate]:
    """For a file that names no home, which is then taken to lie below the first place."""
    for place, where in zip(places, wheres, strict=True):
        check_coordinate(place, where)
    return east_north(places, places[0], wheres)
