# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of real readings: one row for each sensor, one column for each quantity."""

import logging
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...checks import FloatArray
from ...limits import MAX_FILE_BYTES
from ..text import FilePath
from . import cells
from .header import titles_names
from .sensor_table import SensorTable, read_sensor_table
from .table import Column, Row, Table, is_total

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing"}
_BUOYS_MISSING = "MM"  # In lower case it is a unit.
# What a sensor or a spreadsheet writes in place of a number. It is no title, and is reported.
_FAILED = re.compile(r"err(or)?|fault|fail(ed)?|offline|time ?out|ovf|#[a-z/0]+[!?]|-{2,}|\?", re.I)
# What loggers write for no reading: -9999 and its kin, and the ends of integer types.
_SENTINEL = re.compile(r"(-99|-?9{3,})(\.9+)?|-127|-32768|32767|65535")
_QUANTITY_TITLES = (
    *("parameter", "quantity", "variable", "measurement", "metric", "pollutant", "field"),
    *("type", "channel", "unit", "units"),
)
_VALUE_TITLES = ("value", "reading", "result")
_ANGLE_WORDS = {"direction", "dir", "wdir", "heading", "bearing", "azimuth", "yaw", "course"}
_EXTREMES = ("min", "minimum", "max", "maximum")

_log = logging.getLogger(__name__)


class ReadingTable(NamedTuple):
    columns: list[str]
    readings: FloatArray  # (sensors, columns), with NaN where a reading is missing


def read_readings(
    path: FilePath, *, missing: str | float | Iterable[str | float] = ()
) -> ReadingTable:
    """Read a table that may have titles, a header, and columns of names, times and notes.

    A cell that is empty or says NA, N/A, NaN or null is a missing reading, and becomes NaN. A table
    with a row for each sensor and quantity gets a column for each quantity.

    Args:
        missing: other values or words that stand for no reading, such as -9999 or "ERR". Such a
            number far from the other readings is refused, unless this names it or is "none".

    Raises:
        ValueError: with the file, the row and the cause.
    """
    given = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    marks = {cells.plain(str(mark)).lower() for mark in given}
    words = _MISSING | marks

    def is_value(cell: str) -> bool:
        marked = cell.lower() in words or cell == _BUOYS_MISSING
        return marked or cells.is_number(cell) or bool(_FAILED.fullmatch(cell))

    sensors = read_sensor_table(path, "readings", is_value)
    table, header, rows, columns, titles = sensors
    rows = [row for row in rows if not is_total([_label(row)])] or rows
    readings = np.array([[_reading(table, row, at, words) for at in columns] for row in rows])
    numbers = [cells.number_with(mark.replace(",", "."), ".") for mark in marks]
    readings[np.isin(readings, [number for number in numbers if number is not None])] = np.nan
    kept = ~_are_extremes(rows, readings)
    rows, readings = [row for row, keep in zip(rows, kept, strict=True) if keep], readings[kept]
    sensors = sensors._replace(rows=rows)
    if header is None:
        _refuse_split_decimals(table, rows, columns)
        _refuse_numeric_titles(table, rows[0], readings)
    result = _widened(sensors, readings) or ReadingTable(titles, readings)
    for title, values in zip(result.columns, result.readings.T, strict=True):
        present = values[~np.isnan(values)]
        if "none" not in marks:
            _refuse_sentinels(path, title, present)
        _warn_of_angles(path, title, present)
    return result


def _label(row: Row) -> str:
    return next((cell for cell in row.cells if cell and not cells.is_number(cell)), "")


def _reading(table: Table, row: Row, at: int, missing: set[str]) -> float:
    cell = row.cells[at]
    if cell.lower() in missing or cell == _BUOYS_MISSING:
        return np.nan
    if not any(map(str.isdigit, cell)) or _FAILED.fullmatch(cell):
        advice = "If it stands for no reading, name it with --missing."
        raise table.error(row, f"{cells.shown(cell)} is not a finite number. {advice}")
    return table.number(row, Column(at, 1))


def _are_extremes(rows: list[Row], readings: FloatArray) -> NDArray[np.bool_]:
    """Which rows are a spreadsheet's Min and Max. A sensor may be called Max too."""
    labels = [_label(row).lower().rstrip(":.") for row in rows]
    named = np.isin(labels, _EXTREMES)
    if named.sum() != 1 or named.all():
        return named & ~named.all()
    others = readings[~named]
    extreme = np.fmin.reduce(others) if "min" in labels[named.argmax()] else np.fmax.reduce(others)
    return named & np.allclose(readings[named], extreme, rtol=1e-3, equal_nan=True)


def _refuse_split_decimals(table: Table, rows: list[Row], columns: list[int]) -> None:
    """Under the one title "temperature", 21,5 is not two readings."""
    width = next((len(row.cells) for row in table.rows if row.line == rows[0].line - 1), 0)
    whole = all(re.fullmatch(r"[+-]?\d*", row.cells[at]) for row in rows for at in columns)
    if table.separator == "," and whole and len(rows[0].cells) <= 2 * width:
        table.require_width(rows, width)


def _refuse_numeric_titles(table: Table, first: Row, readings: FloatArray) -> None:
    """Years, wavelengths or channel numbers: whole, rising, and unlike all that is below them."""
    top, rest = readings[0], np.nan_to_num(readings[1:], nan=np.inf)
    if len(top) < 2 or len(rest) < 2 or (top != top.round()).any() or (np.diff(top) <= 0).any():
        return
    low, high = np.fmin.reduce(readings[1:]), np.fmax.reduce(readings[1:])
    far = np.abs(top - (low + high) / 2) > 10 * (high - low)
    counts = len(top) > 2 and top[0] in (0, 1) and (np.diff(top) == 1).all()
    if far.all() or (counts and (rest != rest.round()).any(axis=0).all()):
        raise table.error(
            first, "could be titles or readings. Put a word in each title, or add a header."
        )


def _widened(sensors: SensorTable, readings: FloatArray) -> ReadingTable | None:
    """If a column names each row's quantity, the table with a column for each."""
    table, header, rows, columns, _ = sensors
    labels = [" ".join(cells.title_words(title)) for title in header.cells] if header else []

    def column(at: int) -> list[str]:
        return ["".join(row.cells[at : at + 1]) for row in rows]

    naming = [labels.index(title) for title in _QUANTITY_TITLES if title in labels]
    naming = [at for at in naming if at not in columns and len(set(column(at))) > 1]
    values = [n for n, at in enumerate(columns) if labels and labels[at] in _VALUE_TITLES]
    names = next((column(at) for at, title in enumerate(labels) if titles_names(title)), None)
    if names and len(set(names)) < len(names) and all(names) and not (naming and values):
        _log.warning(f"{table.path}: a sensor has several rows, and each counts as a sensor")
    if not naming or not values:
        return None
    quantities = column(naming[0])
    across = {quantity: n for n, quantity in enumerate(dict.fromkeys(quantities))}
    if len(across) * len(rows) > MAX_FILE_BYTES // 8:
        raise ValueError(f"{table.path}: names {len(across):,} quantities, which are too many")
    down: dict[str, int] = {}
    wide = np.full((len(rows), len(across)), np.nan)
    for index, (row, quantity) in enumerate(zip(rows, quantities, strict=True)):
        place = down.setdefault(names[index] if names else str(index), len(down)), across[quantity]
        if not np.isnan(wide[place]):
            raise table.error(row, f"this sensor has a second {cells.shown(quantity)}. Keep one.")
        wide[place] = readings[index, values[0]]
    for at in (at for at in naming if labels[at] in ("unit", "units")):
        if len(set(zip(quantities, column(at), strict=True))) > len(across):
            raise ValueError(f"{table.path}: one quantity comes in two units. Convert them to one.")
    return ReadingTable(list(across), wide[: len(down)])


def _refuse_sentinels(path: FilePath, title: str, values: FloatArray) -> None:
    """A pressure of 999 among others near 1,000 is a reading."""
    odd = [value for value in np.unique(values) if _SENTINEL.fullmatch(f"{value:.12g}")]
    others = values[~np.isin(values, odd)]
    for value in odd:
        if not len(others):
            apart = value < -127
        else:
            reach = max(3 * np.ptp(others), np.abs(others).max())
            apart = not others.min() - reach <= value <= others.max() + reach
        if apart:
            raise ValueError(
                f"{path}: {value:.12g} in {cells.shown(title)} looks like a mark for no reading. "
                f"Give --missing {value:.12g}, or --missing none if it is a reading."
            )


def _warn_of_angles(path: FilePath, title: str, values: FloatArray) -> None:
    words = cells.title_words(title)
    half_turn = np.pi if {"rad", "radians"} & {*words} else 180
    if _ANGLE_WORDS & {*words} and len(values) and np.ptp(values) > half_turn:
        _log.warning(
            f"{path}: {cells.shown(title)} holds angles that wrap around, and they are taken as "
            "plain numbers. For a mean direction, aggregate their sines and cosines."
        )
