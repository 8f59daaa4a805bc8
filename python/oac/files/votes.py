# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of votes: one row for each sensor, one column for each question."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..checks import VoteArray
from ..limits import MAX_SENSORS, MAX_VOTES
from . import cells
from .table import Row, Table, parse_table, too_many
from .text import FilePath, read_text

_NAME_TITLES = {"sensor", "sensors", "name", "id", "node", "voter", "device", "index", "number"}
_NOTE_TITLES = {"note", "notes", "comment", "comments", "remark", "remarks"}


class VoteTable(NamedTuple):
    questions: list[str]
    votes: VoteArray  # (sensors, questions)


def read_votes(path: FilePath) -> VoteTable:
    """Read a table that may have titles, a header and columns that name the sensors."""
    table = parse_table(
        read_text(path), path, max_rows=MAX_SENSORS, of="sensors", max_columns=MAX_VOTES
    )
    header, rows = _split(table)
    if not rows:
        raise ValueError(f"{path}: holds no votes")
    if len(rows) > MAX_SENSORS:
        raise too_many(path, MAX_SENSORS, "sensors")

    columns = _question_columns(table, header, rows)
    if len(columns) > MAX_VOTES:
        raise too_many(path, MAX_VOTES, "questions")
    read = cache(cells.vote)
    votes = np.empty((len(rows), len(columns)), np.int8)
    for ballot, row in zip(votes, rows, strict=True):
        if len(row.cells) <= columns[-1]:
            raise table.error(row, f"has {len(row.cells)} cells, not {columns[-1] + 1}")
        values = [read(row.cells[column]) for column in columns]
        if None in values:
            column = columns[values.index(None)]
            raise table.error(
                row,
                f"{cells.shown(row.cells[column])} in column {column + 1} is not a vote. Use -1, "
                "0, +1, yes, no or an empty cell, and title other columns 'sensor' or 'notes'.",
            )
        ballot[:] = values
    titles = header.cells if header else []
    questions = [
        titles[column] if column < len(titles) and titles[column] else f"q{number}"
        for number, column in enumerate(columns, 1)
    ]
    return VoteTable(questions, votes)


def _is_value(cell: str) -> bool:
    return bool(cell) and (cells.vote(cell) is not None or cells.is_number(cell))


def _titles_names(cell: str) -> bool:
    words = cells.title_words(cell)
    return cell == "#" or (bool(words) and all(word in _NAME_TITLES for word in words))


def _is_header(row: Row) -> bool:
    # 'y' and 'n' are votes, yet x, y, z are the likeliest titles of all.
    values = [cell for cell in row.cells if _is_value(cell)]
    lone_letters = all(len(cell) == 1 and cell.isalpha() for cell in values)
    has_titles = sum(map(bool, row.cells)) - len(values) >= 2
    return not values or (lone_letters and has_titles) or any(map(_titles_names, row.cells))


def _split(table: Table) -> tuple[Row | None, list[Row]]:
    """The header, if any, and the rows of votes. Narrower rows above them are titles."""
    width = max(sum(map(bool, row.cells)) for row in table.rows[:100])
    for index, row in enumerate(table.rows):
        below = table.rows[index + 1 : index + 2]
        if [cell.lower() for cell in row.cells if cell] == ["x", "y"]:
            return row, table.rows[index + 1 :]
        if not _is_header(row):
            return None, table.rows[index:]
        filled = sum(map(bool, row.cells))
        unnamed_index = filled == width - 1 and not row.cells[0]
        wide = filled == width or unnamed_index or (filled > 1 and len(row.cells) >= width)
        last_title = not below or not _is_header(below[0])
        if wide and (width > 1 or last_title):
            return row, table.rows[index + 1 :]
    return None, []


def _question_columns(table: Table, header: Row | None, rows: list[Row]) -> list[int]:
    first = header or rows[0]
    titles = header.cells if header else [""] * len(first.cells)
    table.require_width(rows, len(first.cells))

    def filled(column: int) -> list[str]:
        return [row.cells[column] for row in rows if column < len(row.cells) and row.cells[column]]

    # Spreadsheets pad a table with empty columns on either side.
    start, end = 0, len(titles)
    while not titles[end - 1] and not filled(end - 1):
        end -= 1
    while header and not titles[start] and not filled(start):
        start += 1

    names = {column for column in range(start, end) if titles[column][:1] and header}
    names = {column for column in names if _titles_names(titles[column])}
    leading = filled(start)
    all_text = len(leading) == len(rows) and not any(map(_is_value, leading))
    if not names and (all_text or (header and not titles[start])):
        names = {start}
    notes = {column for column in range(start, end) if titles[column].lower() in _NOTE_TITLES}
    columns = [
        column for column in range(start, end) if column not in names and column not in notes
    ]
    if not columns:
        raise table.error(rows[0], "holds no votes")
    return columns
