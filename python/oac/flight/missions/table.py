# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of waypoints or a log of positions, in metres or in latitude and longitude."""

from itertools import takewhile

from ...files.positions.columns import HEADERS, Hints, Layout, Preamble, names_position
from ...files.positions.logs import export_opened_by, is_frame
from ...files.tables import cells
from ...files.tables.table import PREAMBLE_ROWS, Row, Table, parse_table, too_many
from ...files.text import FilePath
from ...limits import MAX_DISTANCE_M, MAX_WAYPOINTS
from .geodesy import on_the_map
from .heights import Heights
from .mission import Mission
from .timing import holds_and_speeds


def parse_waypoint_table(text: str, path: FilePath, hints: Hints, heights: Heights) -> Mission:
    """Every row is a waypoint. With latitude and longitude, home lies below the first."""
    table = parse_table(text, path, max_rows=MAX_WAYPOINTS, of="waypoints")
    titles, rows = _split(table)
    if not rows:
        raise ValueError(f"{path}: holds no waypoints. Give x, y, z in metres on each row.")
    if len(rows) > MAX_WAYPOINTS:
        raise too_many(path, MAX_WAYPOINTS, "waypoints")

    layout = _layout(table, titles, rows[0], hints)
    table.require_width(rows, len(layout.titles))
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
        ground = on_the_map([(y, x) for x, y in ground], [f"{path}, row {r.line}" for r in rows])
    elif not layout.unit_known:
        _check_metres(table, rows[0], ground, warnings, titled=bool(titles))
    holds_s, speeds = holds_and_speeds(table, layout.titles, rows, warnings)
    zs = heights.above_home(given, path, above_sea=layout.above_sea)
    waypoints = [(*place, z) for place, z in zip(ground, zs, strict=True)]
    return Mission(waypoints, holds_s=holds_s, speeds=speeds, warnings=warnings)


def _split(table: Table) -> tuple[list[Row], list[Row]]:
    """The rows above the data, and the data. An export's details may be numbers too."""
    head = table.rows[:PREAMBLE_ROWS]
    if any(export_opened_by(row.cells) for row in head[:3]):
        start = sum(1 for _ in takewhile(lambda row: not is_frame(row.cells), head))
    else:
        headers = (at for at, row in enumerate(head) if _is_header(row))
        start = next(headers, 0)
    return table.split_at_numbers(start)


def _is_header(row: Row) -> bool:
    return not any(map(cells.is_number, row.cells)) and names_position(row.cells)


def _layout(table: Table, titles: list[Row], first: Row, hints: Hints) -> Layout:
    preamble = Preamble(hints)
    for remark in table.remarks:
        preamble.add_remark(remark.cells)
    # A comment may have commas, and '#' alone may title a column of numbers.
    titles = [t for t in titles if t.cells[0][:1] != "#" or len(t.cells) == len(first.cells)]
    for row in titles:
        preamble.add(row.cells)
    header = next((row for row in reversed(titles) if names_position(row.cells)), None)
    try:
        if layout := preamble.layout(first.cells):
            return layout
        if titles and sum(map(bool, titles[-1].cells)) >= 3:
            header = titles[-1]
            raise ValueError(f"the header does not name a position. {HEADERS}")
        return preamble.untitled_layout(first.cells) or preamble.bare_layout(
            _bare_columns(first), len(first.cells)
        )
    except ValueError as error:
        raise table.error(header or first, str(error)) from None


def _bare_columns(first: Row) -> list[int]:
    filled = [position for position, cell in enumerate(first.cells) if cell]
    if len(filled) > 3:
        filled = [position for position in filled if cells.is_number(first.cells[position])]
    if len(filled) != 3:
        raise ValueError(f"has {len(filled)} numbers, not x, y, z. {HEADERS}")
    return filled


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
