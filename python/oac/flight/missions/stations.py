# SPDX-License-Identifier: GPL-3.0-or-later
"""What ground stations save: Mission Planner's `QGC WPL 110`, and QGroundControl's `.plan`."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from ...files.tables import cells
from ...files.tables.table import Row, Table, parse_table, too_many
from ...files.text import FilePath
from ...limits import MAX_WAYPOINTS
from .geodesy import Coordinate, Heights
from .geofence import Zone
from .items import ABOVE_SEA, WAYPOINT, Home, Item, to_mission
from .mission import Mission

WPL_MARK = re.compile(r'^[ \t]*"?QGC\s+WPL\s*(\w*).*', re.I | re.M)
_WPL_FIELDS = 12


def parse_wpl(text: str, path: FilePath, heights: Heights) -> Mission:
    _, version, rest = WPL_MARK.split(text, maxsplit=1)
    skipped = text.count("\n", 0, len(text) - len(rest))
    if version != "110":
        raise ValueError(f"{path}, row {skipped + 1}: only version 110 of QGC WPL can be read")
    # An edited file mixes tabs and spaces.
    rows = "\n" * skipped + rest.replace("\t", " ")
    table = parse_table(rows, path, max_rows=MAX_WAYPOINTS, of="waypoints")
    items = [_wpl_item(table, row) for row in table.rows if row.cells[0][:1] != "#"]
    home = Home()
    if items and items[0].label == 0 and items[0].command in (0, WAYPOINT):
        place, altitude = items[0].place, items[0].params[6]
        if (above_sea := items[0].frame in ABOVE_SEA) or not altitude:
            items, home = items[1:], Home(place, altitude if above_sea and place else None)
    return to_mission(items, home, heights, path)


def _wpl_item(table: Table, row: Row) -> Item:
    fields = list(filter(None, row.cells))
    if len(fields) != _WPL_FIELDS:
        raise table.error(row, f"has {len(fields)} fields, not {_WPL_FIELDS}")
    values = []
    for position, field in enumerate(fields):
        value = cells.number_with(field.replace(",", "."), ".")
        # MAVLink writes NaN for a default, such as the heading, but a position must be given.
        may_be_open = 4 <= position < 8
        if value is None or math.isinf(value) or (math.isnan(value) and not may_be_open):
            raise table.error(row, f"{cells.shown(field)} is not a finite number")
        values.append(value)
    params = [None if math.isnan(value) else value for value in values[4:11]]
    return Item(f"row {row.line}", values[0], int(values[2]), int(values[3]), params)


def parse_plan(text: str, path: FilePath, heights: Heights) -> Mission:
    # Parsed JSON takes many times the memory of its text, so these come first.
    if text.count('"command"') > MAX_WAYPOINTS or sum(map(text.count, "[{")) > 10 * MAX_WAYPOINTS:
        raise too_many(path, MAX_WAYPOINTS, "items")
    try:
        plan = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise ValueError(f"{path}, row {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError(f"{path}: nested too deeply to be a plan") from None

    if isinstance(plan, dict) and ("features" in plan or "geometry" in plan):
        raise ValueError(f"{path}: GeoJSON is not read. Export the route as KML, GPX or CSV.")
    mission = plan.get("mission") if isinstance(plan, dict) else None
    if not isinstance(mission, dict) or not isinstance(mission.get("items"), list):
        raise ValueError(f"{path}: the plan holds no mission. Add waypoints and save it again.")
    items = [
        item
        for number, entry in enumerate(mission["items"], 1)
        for item in _items(entry, f"item {number}", path)
    ]
    home = _home(mission.get("plannedHomePosition"), path)
    return to_mission(items, home, heights, path, _zones(plan.get("geoFence")))


def _zones(geofence: Any) -> list[Zone] | None:
    """None if the geofence cannot be read. Version 1 has one polygon, and version 2 has lists."""

    def place(pair: Any) -> Coordinate:
        latitude, longitude = map(float, pair[:2])
        return latitude, longitude

    if not geofence:
        return []
    try:
        polygons = [*geofence.get("polygons", ()), *([geofence] if geofence.get("polygon") else [])]
        return [
            Zone(bool(shape.get("inclusion", True)), list(map(place, shape["polygon"])))
            for shape in polygons
        ] + [
            Zone(
                bool(shape.get("inclusion", True)),
                [place(shape["circle"]["center"])],
                float(shape["circle"]["radius"]),
            )
            for shape in geofence.get("circles", ())
        ]
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def _unquoted(value: Any) -> Any:
    """Some tools write numbers as text."""
    number = cells.number_with(value, ".") if isinstance(value, str) else None
    return value if number is None else number


def _numbers(values: Any, count: int, what: str) -> list[float | None]:
    if not isinstance(values, list) or len(values) != count:
        raise ValueError(f"{what} must be a list of {count} numbers")
    values = list(map(_unquoted, values))
    for value in values:
        if value is not None and not (isinstance(value, float) and abs(value) < 1e300):
            raise ValueError(f"{what}: {cells.shown(str(value))} is not a finite number")
    return values


def _home(position: Any, path: FilePath) -> Home:
    if position is None:
        return Home()
    if isinstance(position, dict):
        position = position.get("coordinate")
    latitude, longitude, altitude = _numbers(position, 3, f"{path}: plannedHomePosition")
    if latitude is None or longitude is None or latitude == longitude == 0:
        return Home()
    return Home((latitude, longitude), altitude)


def _items(entry: Any, where: str, path: FilePath) -> Iterator[Item]:
    if not isinstance(entry, dict) or entry.get("type") != "ComplexItem":
        yield _simple_item(entry, where, path)
        return
    transects = entry.get("TransectStyleComplexItem")
    stored = transects.get("Items") if isinstance(transects, dict) else None
    if not isinstance(stored, list) or not stored:
        kind = " ".join(cells.title_words(str(entry.get("complexItemType"))[:40]))
        kind = re.sub(r"^fw", "fixed-wing ", kind)
        raise ValueError(
            f"{path}, {where}: a {kind} stores no waypoints. Replace it with plain waypoints."
        )
    for number, inner in enumerate(stored, 1):
        yield _simple_item(inner, f"{where}.{number}", path)


def _simple_item(entry: Any, where: str, path: FilePath) -> Item:
    here = f"{path}, {where}"
    if not isinstance(entry, dict):
        raise ValueError(f"{here}: not a mission item")
    fields = [entry.get(key) for key in ("frame", "command", "doJumpId")]
    frame, command, label = _numbers(fields, 3, here)
    if frame is None or command is None:
        raise ValueError(f"{here}: has no command or no frame")
    params = entry.get("params", [entry.get(f"param{number}") for number in range(1, 5)])
    if "coordinate" in entry and isinstance(params, list):
        params = params[:4] + _numbers(entry["coordinate"], 3, f"{here}: coordinate")
    return Item(where, label, int(frame), int(command), _numbers(params, 7, f"{here}: params"))
