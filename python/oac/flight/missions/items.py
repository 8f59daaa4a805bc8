# SPDX-License-Identifier: GPL-3.0-or-later
"""MAVLink mission items, which both ground stations store, turned into waypoints."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...files.tables.table import too_many
from ...files.text import FilePath
from ...limits import MAX_DISTANCE_M, MAX_WAYPOINTS
from .geodesy import Coordinate, Heights, check_coordinate, east_north
from .geofence import Zone, fence_from
from .mission import Mission
from .route import Route

WAYPOINT = 16
ABOVE_SEA = (0, 5)
_RETURN, _DELAY, _JUMP, _CHANGE_SPEED = 20, 93, 177, 178
_TAG, _JUMP_TO_TAG = 600, 601
_JUMPS = (_JUMP, _JUMP_TO_TAG)
_TAKE_OFFS, _LANDINGS = (22, 84), (21, 85)
# A waypoint, a spline's waypoint and a timed loiter. The first parameter is the time to stay.
_HOLDS = (WAYPOINT, 82, 19)
# These are flown straight to their place, and no more.
_SIMPLIFIED = {
    17: "an endless loiter",
    18: "a loiter in circles",
    30: "a change of altitude",
    31: "a loiter to an altitude",
    36: "an arc",
    94: "the placing of a payload",
    192: "a reposition",
}
# Other commands that steer the vehicle. 80 only points a camera.
_STEERING = {*range(16, 80), *range(81, 92), *range(31000, 31005)}
_MOVES = (*_HOLDS, *_SIMPLIFIED, *_TAKE_OFFS, *_LANDINGS)
_HORIZONTAL_SPEEDS, _DEFAULT_SPEED = (0, 1), -2
_NOT_HONOURED = {
    _DELAY: "a delay before the take-off, or until a time of day, is not kept",
    _CHANGE_SPEED: "a speed of climb or descent is not kept",
    **dict.fromkeys(range(5001, 5005), "a geofence among the items is not enforced"),
}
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


def to_mission(
    items: list[Item],
    home: Home,
    heights: Heights,
    path: FilePath,
    zones: Sequence[Zone] | None = (),
) -> Mission:
    """`zones` are the geofence's, or None if there is one that could not be read."""
    warnings: list[str] = []
    if heights.home_altitude_m is not None:
        home = Home(home.place, heights.home_altitude_m)
    origin, ground = _ground_positions(items, home, heights.yaw_deg, path, warnings)
    zs = [_height(item, home, path, warnings) if item.moves else None for item in items]
    route, obeyed, landing = Route(), set(), None
    for index in _flown_order(items, path, warnings):
        item = items[index]
        if item.moves or item.command == _RETURN:
            # A vehicle disarms once it has landed. What follows is often another way to land.
            if landing and item.command not in _TAKE_OFFS:
                warnings.append(f"{landing.where}: the flight ends with this landing")
                break
            if landing:
                warnings.append(f"{item.where}: the UAV takes off again after a landing")
            landing = item if item.command in (*_LANDINGS, _RETURN) else None
        if item.moves:
            _move(route, item, ground.get(index), zs[index], warnings)
        if item.moves or _obey(route, item, warnings):
            obeyed.add(index)
        if len(route.waypoints) > MAX_WAYPOINTS:
            raise too_many(path, MAX_WAYPOINTS, "waypoints")
    if not route.waypoints:
        raise ValueError(f"{path}: holds no waypoints")
    fence = fence_from(zones, origin, route.waypoints, warnings, heights.yaw_deg)
    return Mission(
        route.waypoints,
        holds_s=route.holds_s,
        speeds=route.speeds,
        fence=fence,
        skipped=[
            f"{item.where}: command {item.command}"
            for index, item in enumerate(items)
            if index not in obeyed
        ],
        warnings=list(dict.fromkeys([*warnings, *route.hazards()])),
    )


def _move(
    route: Route, item: Item, place: Coordinate | None, height: float | None, warnings: list[str]
) -> None:
    if item.command in _LANDINGS:
        route.land(place)
    elif item.command in _TAKE_OFFS:
        route.take_off(place, height)
    else:
        route.fly(place, height)
    if item.command in _HOLDS:
        route.hold(item.params[0] or 0)
    elif item.command in _SIMPLIFIED:
        warnings.append(f"{item.where}: {_SIMPLIFIED[item.command]} is flown as a plain waypoint")


def _obey(route: Route, item: Item, warnings: list[str]) -> bool:
    """Carry out a command that has no position. False if it has no effect."""
    first, second = (param or 0 for param in item.params[:2])
    if item.command == _RETURN:
        route.land((0.0, 0.0))
    elif item.command == _CHANGE_SPEED and first in _HORIZONTAL_SPEEDS:
        if second > 0 or second == _DEFAULT_SPEED:
            route.speed = second if second > 0 else None
    elif item.command == _DELAY and first >= 0 and route.waypoints:
        route.hold(first)
    else:
        if item.command in _NOT_HONOURED:
            warnings.append(f"{item.where}: {_NOT_HONOURED[item.command]}")
        elif item.command in _STEERING:
            warnings.append(f"{item.where}: command {item.command} is not flown, nor is its place")
        return item.command in (*_JUMPS, _TAG)
    return True


def _ground_positions(
    items: list[Item], home: Home, yaw_deg: float, path: FilePath, warnings: list[str]
) -> tuple[Coordinate | None, dict[int, Coordinate]]:
    """Home's latitude and longitude, and the metres east and north of the items with a place."""
    places = {i: item.place for i, item in enumerate(items) if item.moves and item.place}
    wheres = [f"{path}, {items[index].where}" for index in places]
    if not places:
        return home.place, {}
    for index, where in zip(places, wheres, strict=True):
        if items[index].frame not in (*ABOVE_SEA, *_ABOVE_HOME, *_ABOVE_TERRAIN):
            raise ValueError(f"{where}: frame {items[index].frame} is not a global frame")
    if home.place:
        check_coordinate(home.place, f"{path}, home")
    else:
        warnings.append("no home is given, so it is taken to lie below the first waypoint")
    origin = home.place or next(iter(places.values()))
    metres = east_north(list(places.values()), origin, wheres, yaw_deg)
    return origin, dict(zip(places, metres, strict=True))


def _height(item: Item, home: Home, path: FilePath, warnings: list[str]) -> float | None:
    """Metres above home, or None to stay level."""
    height = item.params[6]
    if height is None or item.command in _LANDINGS:
        return None
    if height == 0:
        warnings.append(f"{item.where}: an altitude of 0 keeps the height, as in ArduCopter")
        return None
    if item.frame in _ABOVE_TERRAIN:
        warnings.append("heights above terrain are read as above home")
    elif item.frame in ABOVE_SEA:
        if home.altitude is None:
            warnings.append(
                "home has no altitude, so heights above sea level are read as above it. Give "
                "--home-altitude if they are not"
            )
        height -= home.altitude or 0
    elif item.frame not in _ABOVE_HOME:
        raise ValueError(f"{path}, {item.where}: frame {item.frame} is not a global frame")
    if not abs(height) <= MAX_DISTANCE_M:
        raise ValueError(f"{path}, {item.where}: {height:g} m is not a height")
    return height


def _repeats(jump: Item) -> float:
    """How often a jump is taken. A negative count means for ever."""
    count = math.floor(jump.params[1] or 0)
    return math.inf if count < 0 else count


def _flown_order(items: list[Item], path: FilePath, warnings: list[str]) -> Iterator[int]:
    """The index of each item in the order of flight, with the jumps that are taken."""
    # Item 0 is home, which is not flown to.
    by_label: dict[float | None, int] = {0: 0}
    by_label |= {item.label: i for i, item in enumerate(items) if item.label is not None}
    jumps_left = [_repeats(item) if item.command in _JUMPS else 0 for item in items]
    # Of several tags with one number, the first counts.
    by_tag = {item.params[0]: i for i, item in [*enumerate(items)][::-1] if item.command == _TAG}
    index = steps = 0
    while index < len(items):
        item, following = items[index], index + 1
        steps += 1
        if steps > 4 * MAX_WAYPOINTS:
            raise too_many(path, 4 * MAX_WAYPOINTS, "items, counting the repeats of jumps")
        target = (by_tag if item.command == _JUMP_TO_TAG else by_label).get(item.params[0])
        if jumps_left[index] == math.inf and (target is None or target <= index):
            warnings.append(f"{item.where}: an endless jump is not taken")
        elif not jumps_left[index]:
            yield index
        elif target is None:
            raise ValueError(f"{path}, {item.where}: jumps to an item that does not exist")
        else:
            yield index
            jumps_left[index] -= 1
            following = target
        index = following
