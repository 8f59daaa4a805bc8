# SPDX-License-Identifier: GPL-3.0-or-later
"""The `QGC WPL 110` text that Mission Planner saves."""

import math
import re
from itertools import islice

from ...files.tables import cells
from ...files.tables.table import too_many
from ...files.text import FilePath, lines_of
from ...limits import MAX_WAYPOINTS
from .heights import Heights
from .items import ABOVE_SEA, WAYPOINT, Home, Item, to_mission
from .mission import Mission

_FIELDS = 12


def parse_wpl(text: str, path: FilePath, heights: Heights) -> Mission:
    numbered = enumerate(map(str.strip, lines_of(text, path)), 1)
    filled = ((n, line) for n, line in numbered if line.strip(",;\t ") and line[0] != "#")
    for number, line in filled:
        if version := re.match(r'"?QGC\s+WPL\s*(\w*)', line, re.I):
            if version[1] != "110":
                raise ValueError(f"{path}, row {number}: only version 110 of QGC WPL can be read")
            break
    lines = list(islice(filled, MAX_WAYPOINTS + 2))
    if len(lines) > MAX_WAYPOINTS + 1:
        raise too_many(path, MAX_WAYPOINTS, "waypoints")

    items = [_item(line, f"row {number}", path) for number, line in lines]
    home = Home()
    if items and _is_home(items[0]):
        first = items.pop(0)
        at_sea_level = first.frame in ABOVE_SEA and first.place
        home = Home(first.place, first.params[6] if at_sea_level else None)
    return to_mission(items, home.corrected(heights), path)


def _is_home(first: Item) -> bool:
    on_ground = first.frame in ABOVE_SEA or not first.params[6]
    return first.label == 0 and first.command in (0, WAYPOINT) and on_ground


def _item(line: str, where: str, path: FilePath) -> Item:
    fields = re.split(r"[\s;]+", line.strip(";"))
    if len(fields) < _FIELDS - 1:
        fields = line.strip(",").split(",")
    if len(fields) != _FIELDS:
        raise ValueError(f"{path}, {where}: has {len(fields)} fields, not {_FIELDS}")
    values = []
    for position, field in enumerate(fields):
        value = cells.number_with(field.strip('" ').replace(",", "."), ".")
        # MAVLink writes NaN for a default, such as the heading, but a position must be given.
        may_be_open = 4 <= position < 8
        if value is None or math.isinf(value) or (math.isnan(value) and not may_be_open):
            raise ValueError(f"{path}, {where}: {cells.shown(field)} is not a finite number")
        values.append(value)
    params = [None if math.isnan(value) else value for value in values[4:11]]
    return Item(where, values[0], int(values[2]), int(values[3]), params)
