# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of waypoints, in metres or in latitude and longitude."""

from ...files import cells
from ...files.table import Column, Quantity, Row, Table, parse_table, too_many
from ...files.text import FilePath
from ...limits import MAX_DISTANCE_M, MAX_WAYPOINTS
from ..mission import Mission
from .geodesy import check_coordinate, east_north

_ANGLES = dict.fromkeys(("", "deg", "degrees"), 1.0)
_COLUMNS = {
    "x": Quantity(("x", "east", "easting"), cells.METRES_IN),
    "y": Quantity(("y", "north", "northing"), cells.METRES_IN),
    "z": Quantity(("z", "up", "alt", "altitude", "height"), cells.METRES_IN),
    "latitude": Quantity(("lat", "latitude"), _ANGLES),
    "longitude": Quantity(("lon", "long", "lng", "longitude"), _ANGLES),
}
_OPTIONAL = {
    "hold time": Quantity(("hold", "wait", "dwell"), {"": 1, "s": 1, "time": 1, "time s": 1}),
    "speed": Quantity(("speed",), {"": 1, "m s": 1, "km h": 1 / 3.6}),
}
_METRIC = ("x", "y", "z")
_GEOGRAPHIC = ("latitude", "longitude", "z")
_HEADERS = "Title the columns x, y, z or lat, lon, alt."


def parse_waypoint_table(text: str, path: FilePath) -> Mission:
    """Every row is a waypoint. With latitude and longitude, home lies below the first."""
    table = parse_table(text, path, max_rows=MAX_WAYPOINTS, of="waypoints")
    titles, rows = table.split_at_numbers()
    if not rows:
        raise ValueError(f"{path}: holds no waypoints. Give x, y, z in metres on each row.")
    if len(rows) > MAX_WAYPOINTS:
        raise too_many(path, MAX_WAYPOINTS, "waypoints")

    header = titles[-1] if titles and sum(map(bool, titles[-1].cells)) >= 3 else None
    columns = _titled_columns(table, header) if header else _bare_columns(table, rows[0])
    last = max(column.position for column in columns.values())
    table.require_width(rows, len(header.cells) if header else max(last + 1, len(rows[0].cells)))
    points = [[table.number(row, column) for column in columns.values()] for row in rows]
    for row, point in zip(rows, points, strict=True):
        if max(map(abs, point)) > MAX_DISTANCE_M:
            raise table.error(row, f"more than {MAX_DISTANCE_M / 1e3:,.0f} km from home")

    if "latitude" in columns:
        places = [(latitude, longitude) for latitude, longitude, _ in points]
        wheres = [f"{path}, row {row.line}" for row in rows]
        for place, where in zip(places, wheres, strict=True):
            check_coordinate(place, where)
        ground = east_north(places, places[0], wheres)
        points = [[*place, point[2]] for place, point in zip(ground, points, strict=True)]
    elif not header and _looks_geographic(points):
        raise table.error(rows[0], f"these could be metres or degrees. {_HEADERS}")
    warnings: list[str] = []
    holds_s, speeds = (_optional(table, header, rows, key, warnings) for key in _OPTIONAL)
    return Mission(
        [(x, y, z) for x, y, z in points],
        holds_s=holds_s,
        speeds=[speed or None for speed in speeds],
        warnings=warnings,
    )


def _optional(
    table: Table, header: Row | None, rows: list[Row], key: str, warnings: list[str]
) -> list[float]:
    """A column's values, with 0 for an empty cell. The route can be flown without them."""
    try:
        column = table.columns(header, {key: _OPTIONAL[key]}).get(key) if header else None
        if column is None:
            return []
        values = [
            table.number(row, column) if any(row.cells[column.position :][:1]) else 0
            for row in rows
        ]
        for row, value in zip(rows, values, strict=True):
            if value < 0:
                raise table.error(row, "it cannot be negative")
    except ValueError as error:
        warnings.append(f"the {key} is not kept: {str(error).removeprefix(f'{table.path}, ')}")
        return []
    return values


def _titled_columns(table: Table, header: Row) -> dict[str, Column]:
    found = table.columns(header, _COLUMNS)
    for keys in (_METRIC, _GEOGRAPHIC):
        if all(key in found for key in keys):
            return {key: found[key] for key in keys}
    raise table.error(header, f"the header does not name a position. {_HEADERS}")


def _bare_columns(table: Table, first: Row) -> dict[str, Column]:
    filled = [position for position, cell in enumerate(first.cells) if cell]
    if len(filled) > 3:
        filled = [position for position in filled if cells.is_number(first.cells[position])]
    if len(filled) != 3:
        raise table.error(first, f"has {len(filled)} numbers, not x, y, z. {_HEADERS}")
    return {key: Column(position, 1) for key, position in zip(_METRIC, filled, strict=True)}


def _looks_geographic(points: list[list[float]]) -> bool:
    """Several points that lie within centimetres if these are metres, and not at the origin."""
    xs, ys, _ = zip(*points, strict=True)
    spread = max(max(xs) - min(xs), max(ys) - min(ys))
    fine = all(round(value, 3) != value for value in (xs[0], ys[0]))
    return fine and 0 < spread < 0.05 and 1 < max(abs(xs[0]), abs(ys[0])) <= 180
