# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables with a row for each sensor, and a column for each question or quantity."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...checks import FloatArray, VoteArray
from ...limits import MAX_SENSORS, MAX_VOTES
from ..text import FilePath, read_text
from . import cells
from .header import Kind, find_header, titles_names
from .table import Cells, Column, Row, Table, parse_table, too_many

_NOTE_TITLES = {"note", "notes", "comment", "comments", "remark", "remarks"}
_TIME_TITLE = re.compile(r"((unix|utc|local) )?(time ?stamp|date ?time|date|time)( (utc|[mun]?s))?")
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing"}
_UNIT = re.compile(
    r"\[.*\]|\(.*\)|-|.*[%/\u00b0\u2103].*|deg\w*|dB\w*|pp[mb]|lu?x|rpm|rad|psi|[CFK]"
    r"|[numchkMG\u00b5\u03bc]?([mgslVAWJNT]|Pa|Hz|bar|Wh)"
)


class ReadingTable(NamedTuple):
    columns: list[str]
    readings: FloatArray  # (sensors, columns), with NaN where a reading is missing


class VoteTable(NamedTuple):
    questions: list[str]
    votes: VoteArray  # (sensors, questions)


def read_votes(path: FilePath) -> VoteTable:
    """Read a row of votes for each sensor: +1 or yes, -1 or no, and 0 or nothing to abstain.

    The table may have titles, a header and columns that name the sensors.

    Returns:
        `questions`, and `votes` of shape (sensors, questions).
    """
    table, rows, columns, questions = _read(path, "votes", _is_vote)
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


def read_readings(path: FilePath) -> ReadingTable:
    """Read a table that may have titles, a header, and columns of names, times and notes.

    A cell that is empty or says NA, N/A, NaN or null is a missing reading, and becomes NaN.

    Raises:
        ValueError: with the file, the row and the cause.
    """
    table, rows, columns, titles = _read(path, "readings", _is_reading)
    readings = np.empty((len(rows), len(columns)))
    for values, row in zip(readings, rows, strict=True):
        values[:] = [
            np.nan if row.cells[at].lower() in _MISSING else table.number(row, Column(at, 1))
            for at in columns
        ]
    return ReadingTable(titles, readings)


def _is_vote(cell: str) -> bool:
    return cells.vote(cell) is not None or cells.is_number(cell)


def _is_reading(cell: str) -> bool:
    return cell.lower() in _MISSING or cells.is_number(cell)


def _read(
    path: FilePath, what: str, is_value: Callable[[str], bool]
) -> tuple[Table, list[Row], list[int], list[str]]:
    """The table, its rows of values, and the positions and titles of their columns.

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
    if what == "readings" and not header:
        _refuse_split_decimals(table, rows, columns)
    untitled = "q" if what == "votes" else "column "
    return table, rows, columns, [titles[at] or f"{untitled}{n}" for n, at in enumerate(columns, 1)]


def _refuse_split_decimals(table: Table, rows: list[Row], columns: list[int]) -> None:
    """Under the one title "temperature", 21,5 is not two readings."""
    width = next((len(row.cells) for row in table.rows if row.line == rows[0].line - 1), 0)
    whole = all(re.fullmatch(r"[+-]?\d*", row.cells[at]) for row in rows for at in columns)
    if table.separator == "," and whole and len(rows[0].cells) <= 2 * width:
        table.require_width(rows, width)


def _is_data(is_value: Callable[[str], bool], row: Cells) -> bool:
    # 'y' and 'n' are votes, yet x, y, z are the likeliest titles of all.
    filled = [cell.lower() for cell in row if cell]
    values = list(filter(is_value, filled))
    letters = all(len(cell) == 1 and cell.isalpha() for cell in values)
    titles = (letters and len(filled) - len(values) >= 2) or filled == ["x", "y"]
    return bool(values) and not titles and not any(map(titles_names, row))


def _is_units(is_value: Callable[[str], bool], row: Cells, header: Cells) -> bool:
    pairs = list(zip(header, row, strict=False))
    names = [cell.lower() for title, cell in pairs if titles_names(title)]
    others = [cell for title, cell in pairs if cell and not titles_names(title)]
    if not others or any(map(is_value, others)):
        return False
    return names[0] in ("", "-", "unit", "units") if names else all(map(_UNIT.fullmatch, others))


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
        if titles[at].lower() in _NOTE_TITLES:
            return True
        if is_value is _is_vote:
            return bool(times) and None in map(cells.vote, column(at))
        return bool(times) or (holds_names(at) and all(cell[0].isalpha() for cell in column(at)))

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
