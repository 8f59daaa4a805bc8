# SPDX-License-Identifier: GPL-3.0-or-later
"""MAVLink mission items, which both ground stations store, turned into waypoints."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...checks import Point
from ...files.table import too_many
from ...files.text import FilePath
from ...limits import MAX_DISTANCE_M, MAX_WAYPOINTS
from ..mission import Mission
from .geodesy import Coordinate, check_coordinate, east_north

WAYPOINT = 16
ABOVE_SEA = (0, 5)
_RETURN, _JUMP = 20, 177
_LANDINGS = (21, 85)
_MOVES = (WAYPOINT, 82, 17, 18, 19, 31, 22, 84, *_LANDINGS)
_ABOVE_HOME, _ABOVE_TERRAIN, _NO_POSITION = (3, 6), (10, 11), 2


class Item(NamedTuple):
    """One command. A parameter that the file leaves open is None."""

    where: str  # "row 4" or "item 2"
    label: float | None  # what a jump calls it
    frame: int
    command: int
    params: list[float | None]  # the seven of MAVLink; the last are latitude, longitude, altitude

    @property
    def place(self) -> Coordinate | None:
        """None means "here"."""
        latitude, longitude = self.params[4:6]
        if latitude is None or longitude is None or latitude == longitude == 0:
            return None
        return latitude, longitude

    @property
    def moves(self) -> bool:
        return self.command in _MOVES and self.frame != _NO_POSITION


class Home(NamedTuple):
    place: Coordinate | None = None
    altitude: float | None = None


def to_mission(items: list[Item], home: Home, path: FilePath) -> Mission:
    warnings: list[str] = []
    ground = _ground_positions(items, home, path, warnings)
    heights = {
        index: _height(item, home, path, warnings) for index, item in enumerate(items) if item.moves
    }
    waypoints: list[Point] = []
    x = y = z = 0.0
    for index in _flown_order(items, path, warnings):
        if items[index].command == _RETURN:
            x = y = z = 0.0
        elif items[index].moves:
            x, y = ground.get(index, (x, y))
            height = heights[index]
            z = z if height is None else height
        else:
            continue
        waypoints.append((x, y, z))
        if len(waypoints) > MAX_WAYPOINTS:
            raise too_many(path, MAX_WAYPOINTS, "waypoints")
    if not waypoints:
        raise ValueError(f"{path}: holds no waypoints")
    lowest = min(point[2] for point in waypoints)
    if lowest < -1:
        warnings.append(f"a waypoint lies {-lowest:.0f} m below home")
    skipped = [
        f"{item.where}: command {item.command}"
        for item in items
        if not (item.moves or item.command == _RETURN or _repeats(item) >= 0)
    ]
    return Mission(waypoints, skipped=skipped, warnings=list(dict.fromkeys(warnings)))


def _ground_positions(
    items: list[Item], home: Home, path: FilePath, warnings: list[str]
) -> dict[int, Coordinate]:
    places = {i: item.place for i, item in enumerate(items) if item.moves and item.place}
    wheres = [f"{path}, {items[index].where}" for index in places]
    if not places:
        return {}
    for index, where in zip(places, wheres, strict=True):
        if items[index].frame not in (*ABOVE_SEA, *_ABOVE_HOME, *_ABOVE_TERRAIN):
            raise ValueError(f"{where}: frame {items[index].frame} is not a global frame")
        check_coordinate(places[index], where)
    if home.place:
        check_coordinate(home.place, f"{path}, home")
    else:
        warnings.append("no home is given, so it is taken to lie below the first waypoint")
    origin = home.place or next(iter(places.values()))
    return dict(zip(places, east_north(list(places.values()), origin, wheres), strict=True))


def _height(item: Item, home: Home, path: FilePath, warnings: list[str]) -> float | None:
    """Metres above home, or None to stay level."""
    height = item.params[6]
    if item.command in _LANDINGS and not height:
        return 0.0
    if height is None:
        return None
    if item.frame in _ABOVE_TERRAIN:
        warnings.append("heights above terrain are read as above home")
    elif item.frame in ABOVE_SEA:
        if home.altitude is None:
            warnings.append("home has no altitude, so heights above sea level are read as above it")
        height -= home.altitude or 0
    elif item.frame not in _ABOVE_HOME:
        raise ValueError(f"{path}, {item.where}: frame {item.frame} is not a global frame")
    if not abs(height) <= MAX_DISTANCE_M:
        raise ValueError(f"{path}, {item.where}: {height:g} m is not a height")
    return height


def _repeats(item: Item) -> int:
    """How often a jump is taken. Negative for an endless one, and for any other command."""
    return math.floor(item.params[1] or 0) if item.command == _JUMP else -1


def _flown_order(items: list[Item], path: FilePath, warnings: list[str]) -> Iterator[int]:
    by_label = {item.label: index for index, item in enumerate(items) if item.label is not None}
    jumps_left = [_repeats(item) for item in items]
    index = steps = 0
    while index < len(items):
        item = items[index]
        steps += 1
        if steps > 4 * MAX_WAYPOINTS:
            raise too_many(path, 4 * MAX_WAYPOINTS, "items, counting the repeats of jumps")
        if item.command == _JUMP and jumps_left[index] < 0:
            warnings.append(f"{item.where}: an endless jump is not taken")
        if jumps_left[index] > 0:
            target = item.params[0]
            if target is None or target not in by_label:
                raise ValueError(f"{path}, {item.where}: jumps to an item that does not exist")
            jumps_left[index] -= 1
            index = by_label[target]
        else:
            yield index
            index += 1
