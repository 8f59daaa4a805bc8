# SPDX-License-Identifier: GPL-3.0-or-later
"""Heights above home, from files that give them above sea level or not at all."""

from collections.abc import Sequence
from dataclasses import dataclass

from ... import checks
from ...files.text import FilePath
from ...limits import MAX_DISTANCE_M


@dataclass(frozen=True)
class Heights:
    """What the user knows about a file's heights.

    Attributes:
        home_altitude_m: how far home lies above sea level. By default what the file says.
        height_m: the height above home of a KML or GPX point that has none. By default such a point
            is refused.
    """

    home_altitude_m: float | None = None
    height_m: float | None = None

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
