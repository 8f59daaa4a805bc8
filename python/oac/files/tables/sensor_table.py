# SPDX-License-Identifier: GPL-3.0-or-later
"""A table with a row for each sensor: which rows and columns of it hold the values."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from ...limits import MAX_SENSORS, MAX_VOTES
from ..text import FilePath, read_text
from . import cells
from .table import PREAMBLE_ROWS, Row, Table, parse_table, too_many, without_totals

_NAME_TITLES = {"sensor", "sensors", "name", "id", "node", "voter", "device", "index", "number"}
_NOTE_TITLES = {"note", "notes", "comment", "comments", "remark", "remarks"}
_TIME_TITLE = re.compile(r"((unix|utc|local) )?(time ?stamp|date ?time|date|time)( (utc|[mun]?s))?")


class Contents(NamedTuple):
    """What the cells hold.

    Attributes:
        values, columns: their names in messages, such as "votes" and "questions".
        untitled: with its number, names a column that has no title.
        is_value: whether a filled cell is meant as a value, even a wrong or a missing one.
        is_unit: whether a cell under the header may be its column's unit.
        is_aside: whether a column holds no values, from its title and its cells.
    """

    values: str
    columns: str
    untitled: str
    is_value: Callable[[str], bool]
    is_unit: Callable[[str], bool]
    is_aside: Callable[[str, list[str]], bool]


class SensorTable(NamedTuple):
    table: Table
    header: Row | None
    rows: list[Row]
    columns: list[int]
    titles: list[str]


def read_sensor_table(path: FilePath, contents: Contents) -> SensorTable:
    """Read a table that may have titles, a header, and columns of names and notes."""
    table = parse_table(
        read_text(path), path, max_rows=MAX_SENSORS, of="sensors", max_columns=MAX_VOTES
    )
    header, rows = _split(table.rows, contents)
    if header and rows and _is_units(rows[0], header, contents):
        rows = rows[1:]
    rows = without_totals(rows)
    if not rows:
        raise ValueError(f"{path}: holds no {contents.values}")
    if len(rows) > MAX_SENSORS:
        raise too_many(path, MAX_SENSORS, "sensors")

    remark = table.remarked_header(rows[0])
    if header is None and remark and _may_be_header(remark, contents):
        header = remark
    titles = header.cells if header else [""] * len(rows[0].cells)
    table.require_width(rows, len(titles))
    columns = _value_columns(titles, rows, contents)
    if not columns:
        raise table.error(rows[0], f"holds no {contents.values}")
    if len(columns) > MAX_VOTES:
        raise too_many(path, MAX_VOTES, contents.columns)
    for row in rows:
        if len(row.cells) <= columns[-1]:
            raise table.error(row, f"has {len(row.cells)} cells, not {columns[-1] + 1}")
    names = [titles[at] or f"{contents.untitled}{n}" for n, at in enumerate(columns, 1)]
    return SensorTable(table, header, rows, columns, names)


def titles_times(title: str) -> bool:
    return bool(_TIME_TITLE.fullmatch(" ".join(cells.title_words(title))))


def _titles_names(cell: str) -> bool:
    words = cells.title_words(cell)
    return cell == "#" or (bool(words) and all(word in _NAME_TITLES for word in words))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _may_be_header(row: Row, contents: Contents) -> bool:
    # 'y' and 'n' are votes, yet x, y, z are the likeliest titles of all.
    values = [cell for cell in row.cells if cell and contents.is_value(cell)]
    lone_letters = all(len(cell) == 1 and cell.isalpha() for cell in values)
    return (
        not values
        or (lone_letters and _filled(row) - len(values) >= 2)
        or [cell.lower() for cell in row.cells if cell] == ["x", "y"]
        or any(map(_titles_names, row.cells))
    )


def _is_numbered(rows: list[Row]) -> bool:
    """Whether rows and columns are both numbered from 0, as pandas saves an array."""
    lines = (rows[0].cells[1:], [row.cells[0] for row in rows[1:]])
    return not rows[0].cells[0] and all(
        line and all(cell == str(number) for number, cell in enumerate(line)) for line in lines
    )


def _split(rows: list[Row], contents: Contents) -> tuple[Row | None, list[Row]]:
    """The header, if any, and the rows below it. The header is the widest of the rows of text."""
    if _is_numbered(rows):
        return rows[0], rows[1:]
    width = max(map(_filled, rows[:100]))
    header, best, first_values = None, (0, False), len(rows)
    for index, row in enumerate(rows[:PREAMBLE_ROWS]):
        if not _may_be_header(row, contents):
            first_values = min(first_values, index)
            # Such as "Sensors, 3" among an export's details.
            if _filled(row) < width and row.cells[0] and not contents.is_value(row.cells[0]):
                continue
            break
        # A column of names often has no title.
        count = _filled(row) + (not row.cells[0] and _filled(row) == width - 1)
        names = _filled(row) > 1 and any(map(_titles_names, row.cells))
        attached = names or not _is_set_apart(rows[index : index + 3])
        wide = count >= width or (count > 1 and attached and (names or len(row.cells) >= width))
        if first_values < index and count <= max(map(_filled, rows[:index])):
            continue
        if wide and ((count, attached) > best or width == 1):
            header, best = index, (count, attached)
    return (None, rows[first_values:]) if header is None else (rows[header], rows[header + 1 :])


def _is_set_apart(rows: list[Row]) -> bool:
    """Whether a blank row follows the first of these, in a file that is not double-spaced."""
    gaps = [below.line - row.line for row, below in pairwise(rows)]
    return bool(gaps) and gaps[0] > (gaps[1] if len(gaps) > 1 else 1)


def _is_units(row: Row, header: Row, contents: Contents) -> bool:
    pairs = list(zip(header.cells, row.cells, strict=False))
    names = [cell.lower() for title, cell in pairs if _titles_names(title)]
    others = [cell for title, cell in pairs if cell and not _titles_names(title)]
    if not others or any(map(contents.is_value, others)):
        return False
    return names[0] in ("", "-", "unit", "units") if names else all(map(contents.is_unit, others))


def _value_columns(titles: list[str], rows: list[Row], contents: Contents) -> list[int]:
    def column(at: int) -> list[str]:
        return [row.cells[at] if at < len(row.cells) else "" for row in rows]

    def holds_names(at: int) -> bool:
        return all(cell and not contents.is_value(cell) for cell in column(at))

    # Spreadsheets pad a table with empty columns on either side.
    start, end = 0, len(titles)
    while end > 1 and not titles[end - 1] and not any(column(end - 1)):
        end -= 1
    while any(titles) and not titles[start] and not any(column(start)):
        start += 1

    names = {at for at in range(start, end) if titles[at] and _titles_names(titles[at])}
    if any(titles) and not titles[start]:
        names.add(start)
    elif not names and holds_names(start):
        names = {start}
    return [
        at
        for at in range(start, end)
        if at not in names
        and not (titles[at].lower() in _NOTE_TITLES or contents.is_aside(titles[at], column(at)))
    ]
