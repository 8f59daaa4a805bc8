# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of votes: one row for each sensor, one column for each question."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...checks import VoteArray
from ..text import FilePath
from . import cells
from .sensor_table import Contents, read_sensor_table, titles_times


class VoteTable(NamedTuple):
    questions: list[str]
    votes: VoteArray  # (sensors, questions)


def _is_value(cell: str) -> bool:
    return cells.vote(cell) is not None or cells.is_number(cell)


def _holds_times(title: str, column: list[str]) -> bool:
    return bool(title) and titles_times(title) and None in map(cells.vote, column)


_VOTES = Contents("votes", "questions", "q", _is_value, lambda cell: False, _holds_times)


def read_votes(path: FilePath) -> VoteTable:
    """Read a row of votes for each sensor: +1 or yes, -1 or no, and 0 or nothing to abstain.

    The table may have titles, a header and columns that name the sensors.

    Returns:
        `questions`, and `votes` of shape (sensors, questions).
    """
    table, _, rows, columns, questions = read_sensor_table(path, _VOTES)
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
