# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of real readings: one row for each sensor, one column for each quantity."""

import re
from typing import NamedTuple

import numpy as np

from ...checks import FloatArray
from ..text import FilePath
from . import cells
from .sensor_table import Contents, SensorTable, read_sensor_table, titles_times
from .table import Column

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing"}
_UNIT = re.compile(
    r"\[.*\]|\(.*\)|-|.*[%/\u00b0\u2103].*|deg\w*|dB\w*|pp[mb]|lu?x|rpm|rad|psi|[CFK]"
    r"|[numchkMG\u00b5\u03bc]?([mgslVAWJNT]|Pa|Hz|bar|Wh)"
)


class ReadingTable(NamedTuple):
    columns: list[str]
    readings: FloatArray  # (sensors, columns), with NaN where a reading is missing


def _is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or _is_missing(cell)


def _holds_no_readings(title: str, column: list[str]) -> bool:
    """Times, or labels such as a room's name. '21 C' is a reading, and must be reported."""
    return titles_times(title) or all(cell[:1].isalpha() and not _is_value(cell) for cell in column)


_READINGS = Contents(
    "readings",
    "columns",
    "column ",
    _is_value,
    lambda cell: bool(_UNIT.fullmatch(cell)),
    _holds_no_readings,
)


def read_readings(path: FilePath) -> ReadingTable:
    """Read a table that may have titles, a header, and columns of names, times and notes.

    A cell that is empty or says NA, N/A, NaN or null is a missing reading, and becomes NaN.

    Raises:
        ValueError: with the file, the row and the cause.
    """
    sensors = read_sensor_table(path, _READINGS)
    _refuse_split_decimals(sensors)
    table, _, rows, columns, titles = sensors
    readings = np.empty((len(rows), len(columns)))
    for values, row in zip(readings, rows, strict=True):
        values[:] = [
            np.nan if _is_missing(row.cells[at]) else table.number(row, Column(at, 1))
            for at in columns
        ]
    return ReadingTable(titles, readings)


def _refuse_split_decimals(sensors: SensorTable) -> None:
    """Under the one title "temperature", 21,5 is not two readings."""
    table, header, rows, columns, _ = sensors
    above = [row for row in table.rows if row.line == rows[0].line - 1]
    if header or not above or table.delimiter != ",":
        return
    width = len(above[0].cells)
    whole = all(re.fullmatch(r"[+-]?\d*", row.cells[at]) for row in rows for at in columns)
    if whole and len(rows[0].cells) <= 2 * width:
        table.require_width(rows, width)
