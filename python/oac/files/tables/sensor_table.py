# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables with a row for each sensor: where their values are, and those that hold votes."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...checks import VoteArray
from ...limits import MAX_SENSORS, MAX_VOTES
from ..text import FilePath, read_text
from . import cells
from .header import Kind, find_header, titles_names
from .table import Cells, Row, Table, parse_table, too_many

_NOTE_TITLES = {"note", "notes", "comment", "comments", "remark", "remarks"}
_TIME_TITLE = re.compile(
    r"((unix|utc|local|last|start|end|sample) )?"
    r"(time ?stamp|date ?time|date|time|epoch|updated?|created|seen)( (at|on|utc|[mun]?s))?"
)
_TIME = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4}|\d\d?:\d\d)(?![\d,]).{0,30}")
_UNIT = re.compile(
    r"\[.*\]|\(.*\)|-|(?![-+\d.]).*[%/\u00b0\u2103].*|1/.*|deg\w*|dB\w*|pp[mb]|lu?x|rpm|rad|psi|[CFK]"
    r"|[numchkMG\u00b5\u03bc]?([mgslVAWJNT]|Pa|Hz|bar|Wh)"
)


class SensorTable(NamedTuple):
    table: Table
    header: Row | None
    rows: list[Row]
    columns: list[int]  # those of the values
    titles: list[str]  # of those columns


class VoteTable(NamedTuple):
    questions: list[str]
    votes: VoteArray  # (sensors, questions)


def read_votes(path: FilePath) -> VoteTable:
    """Read a row of votes for each sensor: +1 or yes, -1 or no, and 0 or nothing to abstain.

    The table may have titles, a header and columns that name the sensors.

    Returns:
        `questions`, and `votes` of shape (sensors, questions).
    """
    table, _, rows, columns, questions = read_sensor_table(path, "votes", _is_vote)
    read = cache(cells.vote)
    votes = np.empty((len(rows), len(columns)), np.int8)
    for ballot, row in zip(votes, rows, strict=True):
        values = [read(row.cells[column]) for column in columns]
        if None in values:
            column = columns[values.index(None)]
            raise table.error(
                row,
                f"{cells.shown(row.cells[column])} in column {column + 1} is not a vote. Use -1, "
                "0, +1, yes, no or an empty cell, and title other columns 'sensor' or 'notes'.",
            )
        ballot[:] = values
    return VoteTable(questions, votes)


def _is_vote(cell: str) -> bool:
    return cells.vote(cell) is not None or cells.is_number(cell)


def read_sensor_table(path: FilePath, what: str, is_value: Callable[[str], bool]) -> SensorTable:
    """Find the rows and columns that hold `what`, which is "votes" or "readings".

    Args:
        is_value: whether a filled cell is meant as a value, even a wrong or a missing one.
    """
    table = parse_table(
        read_text(path), path, max_rows=MAX_SENSORS, of="sensors", max_columns=MAX_VOTES
    )
    kind = Kind(None, partial(_is_units, is_value), partial(_is_data, is_value))
    header, rows = find_header(table, kind)
    if not rows:
        raise ValueError(f"{path}: holds no {what}")
    if len(rows) > MAX_SENSORS:
        raise too_many(path, MAX_SENSORS, "sensors")

    titles = header.cells if header else [""] * len(rows[0].cells)
    table.require_width(rows, len(titles))
    columns = _value_columns(titles, rows, is_value)
    if not columns:
        raise table.error(rows[0], f"holds no {what}")
    if len(columns) > MAX_VOTES:
        raise too_many(path, MAX_VOTES, "questions" if what == "votes" else "columns")
    for row in rows:
        if len(row.cells) <= columns[-1]:
            raise table.error(row, f"has {len(row.cells)} cells, not {columns[-1] + 1}")
    untitled = "q" if what == "votes" else "column "
    names = [titles[at] or f"{untitled}{n}" for n, at in enumerate(columns, 1)]
    return SensorTable(table, header, rows, columns, names)


def _is_data(is_value: Callable[[str], bool], row: Cells) -> bool:
    # 'y' and 'n' are votes, yet x, y, z are the likeliest titles of all.
    filled = list(filter(None, row))
    values = list(filter(is_value, filled))
    letters = all(len(cell) == 1 and cell.isalpha() for cell in values)
    titles = (letters and len(filled) - len(values) >= 2) or " ".join(filled).lower() == "x y"
    return bool(values) and not titles and not any(map(titles_names, row))


def _is_units(is_value: Callable[[str], bool], row: Cells, header: Cells) -> bool:
    pairs = list(zip(header, row, strict=False))
    names = [cell.lower() for title, cell in pairs if titles_names(title)]
    others = [cell for title, cell in pairs if cell and not titles_names(title)]
    if not others or any(map(is_value, others)):
        return False
    known = sum(bool(_UNIT.fullmatch(cell)) for cell in others)
    if names and names[0] in ("", "-", "unit", "units"):
        return True
    return known == len(others) if not names else 2 * known > len(others)


def _value_columns(
    titles: list[str], rows: list[Row], is_value: Callable[[str], bool]
) -> list[int]:
    def column(at: int) -> list[str]:
        return [row.cells[at] if at < len(row.cells) else "" for row in rows]

    def holds_names(at: int) -> bool:
        return all(cell and not is_value(cell) for cell in column(at))

    def is_aside(at: int) -> bool:
        """Notes, times, or labels such as a room. '21 C' is a reading, and must be reported."""
        times = _TIME_TITLE.fullmatch(" ".join(cells.title_words(titles[at])))
        filled = list(filter(None, column(at)))
        if titles[at].lower() in _NOTE_TITLES or (filled and all(map(_TIME.fullmatch, filled))):
            return True
        if is_value is _is_vote:
            return bool(times) and None in map(cells.vote, column(at))
        words = [cell for cell in filled if not is_value(cell)]
        labels = words and all(cell[0].isalpha() or _UNIT.fullmatch(cell) for cell in words)
        return bool(times or (labels and not any(map(cells.is_number, filled))))

    # Spreadsheets pad a table with empty columns on either side.
    start, end = 0, len(titles)
    while end > 1 and not titles[end - 1] and not any(column(end - 1)):
        end -= 1
    while any(titles) and not titles[start] and not any(column(start)):
        start += 1

    names = {at for at in range(start, end) if titles[at] and titles_names(titles[at])}
    if any(titles) and not titles[start]:
        names.add(start)
    elif not names and holds_names(start):
        names = {start}
    return [at for at in range(start, end) if at not in names and not is_aside(at)]
