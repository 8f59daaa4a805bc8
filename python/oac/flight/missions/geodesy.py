# SPDX-License-Identifier: GPL-3.0-or-later
"""Places and heights on the map, as metres east of home, north of it and above it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ... import checks
from ...files.text import FilePath
from ...limits import MAX_DISTANCE_M

Coordinate = tuple[float, float]
# Drones fly below this height in most countries, so a higher elevation is not meant above home.
CEILING_M = 120


def check_coordinate(place: Coordinate, where: str) -> None:
    latitude, longitude = place
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise ValueError(f"{where}: {latitude:g}, {longitude:g} is no latitude and longitude")


def east_north(
    places: list[Coordinate], home: Coordinate, wheres: list[str], yaw_deg: float
) -> list[Coordinate]:
    """Project onto the plane that touches the WGS-84 ellipsoid at home, with x at `yaw_deg`."""
    import pymap3d

    for place, where in zip(places, wheres, strict=True):
        check_coordinate(place, where)
    latitude, longitude = np.array(places, float).reshape(-1, 2).T
    east, north, up = pymap3d.geodetic2enu(latitude, longitude, 0 * latitude, *home, 0)
    too_far = np.flatnonzero(np.sqrt(east**2 + north**2 + up**2) > MAX_DISTANCE_M)
    if len(too_far):
        raise ValueError(
            f"{wheres[too_far[0]]}: more than {MAX_DISTANCE_M / 1e3:,.0f} km from home"
        )
    turned = ((east + 1j * north) * np.exp(-1j * np.radians(yaw_deg))).round(6)
    return list(zip((turned.real + 0.0).tolist(), (turned.imag + 0.0).tolist(), strict=True))


@dataclass(frozen=True)
class Heights:
    """What the user knows about a file's heights, and about the room's axes.

    Attributes:
        home_altitude_m: how far home lies above sea level. By default what the file says.
        height_m: the height above home of a KML or GPX point that has none. By default such a point
            is refused.
        yaw_deg: the direction of the x axis, anticlockwise from east.
    """

    home_altitude_m: float | None = None
    height_m: float | None = None
    yaw_deg: float = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                checks.number(name, value, -MAX_DISTANCE_M, MAX_DISTANCE_M)

    def above_home(
        self, given: Sequence[float | None], path: FilePath, *, above_sea: bool
    ) -> list[float]:
        if None in given and self.height_m is None:
            raise ValueError(
                f"{path}: a point has no height. Give the height to fly at with --height METRES."
            )
        if above_sea and self.home_altitude_m is None and any(z is not None for z in given):
            raise ValueError(
                f"{path}: its heights are above sea level, and so need home's. Give it with "
                "--home-altitude METRES, or 0 if they are meant above home."
            )
        home = (self.home_altitude_m or 0.0) if above_sea else 0.0
        heights = [(self.height_m or 0.0) if z is None else z - home for z in given]
        if not all(abs(z) <= MAX_DISTANCE_M for z in heights):
            raise ValueError(f"{path}: a height is more than {MAX_DISTANCE_M / 1e3:,.0f} km")
        return heights
