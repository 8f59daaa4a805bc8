# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of waypoints or a log of positions, in metres or in latitude and longitude."""

from collections.abc import Sequence

from ...files.positions.columns import (
    HEADERS,
    Hints,
    Layout,
    chosen_body,
    find_heading,
    layout_of,
    listed,
)
from ...files.tables import cells
from ...files.tables.table import Column, Quantity, Row, Table, parse_table, too_many
from ...files.text import FilePath
from ...limits import MAX_DISTANCE_M, MAX_WAYPOINTS
from .geodesy import CEILING_M, Heights, east_north
from .mission import Mission

_SECONDS_IN = {**dict.fromkeys(("", "s", "sec", "secs", "seconds"), 1.0), "ms": 1e-3, "min": 60.0}
_HOLD = Quantity(
    ("hold", "holds", "wait", "dwell", "hover", "pause"), _SECONDS_IN, ("in", "time", "for")
)
_SPEED = Quantity(
    ("speed", "speeds"),
    {
        **dict.fromkeys(("", "m s", "mps"), 1.0),
        **dict.fromkeys(("km h", "kmh", "kph"), 1 / 3.6),
        **dict.fromkeys(("kt", "kn", "knots"), 1852 / 3600),
        "cm s": 0.01,
        "ft s": 0.3048,
        "mph": 0.44704,
    },
    ("in", "max", "ground", "cruise", "flight", "leg"),
)
_LITCHI_STAY = "0"


def parse_waypoint_table(text: str, path: FilePath, hints: Hints, heights: Heights) -> Mission:
    """Every row is a waypoint. With latitude and longitude, home lies below the first."""
    table = parse_table(text, path, max_rows=MAX_WAYPOINTS, of="waypoints")
    heading, rows = find_heading(table)
    if not rows:
        raise ValueError(f"{path}: holds no waypoints. Give x, y, z in metres on each row.")
    if len(rows) > MAX_WAYPOINTS:
        raise too_many(path, MAX_WAYPOINTS, "waypoints")

    try:
        layout = layout_of(heading, rows[0].cells, hints)
    except ValueError as error:
        raise ValueError(f"{path}, row {heading.line or rows[0].line}: {error}") from None
    table.require_width(rows, len(layout.titles))
    rows = _of_one_body(path, rows, layout, hints.body)
    rows = [row for row in rows if not layout.is_lost(row.cells)] or rows
    east, north, up = layout.columns
    ground = [(table.number(row, east), table.number(row, north)) for row in rows]
    given = [None if up is None else table.number(row, up) for row in rows]
    for row, place, height in zip(rows, ground, given, strict=True):
        if max(map(abs, (*place, height or 0))) > MAX_DISTANCE_M:
            far = f"more than {MAX_DISTANCE_M / 1e3:,.0f} km from home"
            raise table.error(row, f"{far}. For a map grid such as UTM, subtract home's place.")

    warnings: list[str] = []
    if layout.geographic:
        places = [(y, x) for x, y in ground]
        wheres = [f"{path}, row {r.line}" for r in rows]
        ground = east_north(places, places[0], wheres, heights.yaw_deg)
    elif not layout.unit_known:
        _check_metres(table, rows[0], ground, warnings, titled=bool(heading.titles))
    holds_s, speeds = _holds_and_speeds(table, layout.titles, rows, warnings)
    above_sea = layout.above_sea
    if above_sea is None:
        above_sea = all(z is not None and z > CEILING_M for z in given)
        if not above_sea and heights.home_altitude_m:
            warnings.append("--home-altitude is not used. For that, title the heights alt_msl")
    zs = heights.above_home(given, path, above_sea=above_sea)
    waypoints = [(*place, z) for place, z in zip(ground, zs, strict=True)]
    return Mission(waypoints, holds_s=holds_s, speeds=speeds, warnings=warnings)


def _of_one_body(path: FilePath, rows: list[Row], layout: Layout, wanted: str | None) -> list[Row]:
    """In a log, bodies may take turns. A column of names only counts if the user picks from it."""
    at = layout.name_at if layout.body_at is None and wanted is not None else layout.body_at
    if at is None:
        return rows
    names = dict.fromkeys("".join(row.cells[at : at + 1]) for row in rows)
    if wanted is None and len(names) in (1, len(rows)):  # Each waypoint may have its own tag.
        return rows
    if len(best := chosen_body(names, wanted or "")) != 1:
        raise ValueError(f"{path}: its bodies are {listed(names)}. Choose one with --body.")
    return [row for row in rows if row.cells[at : at + 1] == best]


def _check_metres(
    table: Table,
    first: Row,
    ground: list[tuple[float, float]],
    warnings: list[str],
    *,
    titled: bool,
) -> None:
    """A route of a few centimetres, far from the origin and given to fractions of a millimetre?"""
    xs, ys = zip(*ground, strict=True)
    spread = max(max(xs) - min(xs), max(ys) - min(ys))
    near, far = sorted(map(abs, ground[0]))
    if near > 90 or not 1 < far <= 180:
        return
    fine = any(round(value, 3) != round(value, 9) for value in (*xs, *ys))
    advice = (
        "Give --units m, or --units deg if x is the longitude and y the latitude."
        if titled
        else f"{HEADERS} For metres, give --units m."
    )
    if 1e-7 < spread < (0.05 if fine else 0.01):
        raise table.error(first, f"these could be metres or degrees. {advice}")
    if fine and spread < 1 and far > 20:
        warnings.append(f"x and y are read as metres, but look like degrees. {advice}")


def _holds_and_speeds(
    table: Table, titles: Sequence[str], rows: list[Row], warnings: list[str]
) -> tuple[list[float], list[float | None]]:
    """For each row. A column that cannot be read gets a warning, since the route is still good."""
    header = Row(rows[0].line - 1, list(titles))
    holds_s, speeds = (
        _values(table, header, rows, name, quantity, warnings)
        for name, quantity in (("hold time", _HOLD), ("speed", _SPEED))
    )
    names = ["".join(cells.title_words(title)) for title in titles]
    if "rotationdir" in names:
        # Litchi gives the speed from a waypoint on, and a stay as one of its actions, in ms.
        speeds = [0, *speeds[:-1]]
        records = [dict(zip(names, row.cells, strict=False)) for row in rows]
        holds_s = [hold + _litchi_stay(r) for hold, r in zip(holds_s, records, strict=True)]
        if any(record.get("altitudemode") == "1" for record in records):
            warnings.append("heights above terrain are read as above home")
    return holds_s, [speed or None for speed in speeds]


def _values(
    table: Table, header: Row, rows: list[Row], name: str, quantity: Quantity, warnings: list[str]
) -> list[float]:
    def value(row: Row, column: Column) -> float:
        number = table.number(row, column) if any(row.cells[column.position :][:1]) else 0
        if number < 0:
            raise table.error(row, "it cannot be negative")
        return number

    try:
        if column := table.column(header, name, quantity):
            return [value(row, column) for row in rows]
    except ValueError as error:
        warnings.append(f"the {name} is not kept: {str(error).removeprefix(f'{table.path}, ')}")
    return [0] * len(rows)


def _litchi_stay(record: dict[str, str]) -> float:
    stays = (
        record.get(name.replace("type", "param"), "")
        for name, cell in record.items()
        if name.startswith("actiontype") and cell == _LITCHI_STAY
    )
    return sum(int(stay) for stay in stays if stay.isdecimal() and len(stay) < 10) / 1000
