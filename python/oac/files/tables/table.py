# SPDX-License-Identifier: GPL-3.0-or-later
"""Delimited text as spreadsheets and people save it."""

import csv
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...limits import MAX_LINES
from ..text import FilePath
from . import cells

# Room for titles and a header above the rows that count toward a limit.
PREAMBLE_ROWS = 50
# Likewise for columns of names and notes.
_PADDING_COLUMNS = 8
_UNITS = {*cells.METRES_IN, "deg", "degrees", "ns", "us", "ms", "s", "db", "rad", "m s", "km h"}
# Between spaces, a unit in brackets stays with its title: 'x [m] y [m]'.
# A space at the line's end comes before an empty cell.
_SPACED_CELL = re.compile(
    r'"[^"]*"|[^\W\d]\S*(?: +[\[(][^\d\[\]()][^\[\]()]{0,15}[\])])?|\S+|(?<= )(?=\n)'
)
_TOTAL = re.compile(
    r"((grand )?(totals?|sum|mean|average|avg|median|majority)|count|variance|(25|50|75)%"
    r"|std|sd|st(d|andard)?\.? ?dev(iation)?)[.:]?",
    re.I,
)

Cells = Sequence[str]


class Row(NamedTuple):
    line: int
    cells: list[str]


class Column(NamedTuple):
    """`scale` converts from the unit of its title, and `units` from one that a cell has."""

    position: int
    scale: float
    units: Mapping[str, float] = {}

    def value(self, row: Cells, decimal_mark: str | None) -> float:
        cell = row[self.position] if self.position < len(row) else ""
        if not cell:
            raise ValueError(f"column {self.position + 1} is empty")
        number, unit = cells.split_unit(cell) if self.units else (cell, "")
        if unit and unit in self.units:
            factor = math.copysign(self.units[unit], self.scale)
            return factor * cells.finite_number(number, decimal_mark) + 0.0
        return self.scale * cells.finite_number(cell, decimal_mark) + 0.0


class Quantity(NamedTuple):
    """What a column may be titled, and the factor from each unit in its title to ours."""

    names: tuple[str, ...]
    units: Mapping[str, float]
    fillers: tuple[str, ...] = ("in",)  # other words that the title may have


@dataclass(frozen=True)
class Table:
    path: FilePath
    rows: list[Row]
    separator: str
    remarks: list[Row]  # the comments above the first number, without their '#'

    def error(self, row: Row, cause: str) -> ValueError:
        return ValueError(f"{self.path}, row {row.line}: {cause}")

    @cached_property
    def _decimal_mark(self) -> str | None:
        marks = cells.decimal_marks(cell for row in self.rows[:1000] for cell in row.cells)
        if marks:
            return marks.pop() if len(marks) == 1 else None
        if self.separator != ";":
            return "."
        # Semicolons come from places that write 1500 as 1.500.
        return "," if any("," in cell for row in self.rows[-1000:] for cell in row.cells) else None

    def number(self, row: Row, column: Column) -> float:
        try:
            return column.value(row.cells, self._decimal_mark)
        except ValueError as error:
            raise self.error(row, str(error)) from None

    def column(self, header: Row, name: str, quantity: Quantity) -> Column | None:
        try:
            return column_of(header.cells, name, quantity)
        except ValueError as error:
            raise self.error(header, str(error)) from None

    def require_width(self, rows: list[Row], width: int) -> None:
        for row in rows:
            if any(row.cells[width:]):
                raise self.error(
                    row, f"more than {width} cells. With decimal commas, separate by semicolons."
                )


def column_of(titles: Cells, name: str, quantity: Quantity) -> Column | None:
    """The column that these titles give for a quantity. The plainest title wins."""
    found = []
    for position, title in enumerate(titles):
        words = cells.title_words(title)
        rest = [word for word in words if word not in quantity.names]
        if len(rest) < len(words):
            unit = " ".join(word for word in rest if word not in quantity.fillers)
            unit = unit if unit in quantity.units else unit.replace(" ", "")
            found.append((unit not in quantity.units, position, unit))
    if not found:
        return None
    (unknown, position, unit), *others = sorted(found)
    if others and others[0][0] == unknown:
        raise ValueError(f"two columns could be the {name}. Rename one.")
    if unknown:
        title = titles[position]
        units = ", ".join(unit.replace(" ", "/") for unit in quantity.units if unit)
        raise ValueError(f"{cells.shown(title)} needs a unit out of {units}")
    return Column(position, quantity.units[unit], quantity.units)


def filled_width(row: Cells) -> int:
    """The number of cells, without the empty ones at the end."""
    return max((at for at, cell in enumerate(row, 1) if cell), default=0)


def is_measure(cell: str) -> bool:
    """Whether it is a number, which a unit may follow."""
    number, unit = cells.split_unit(cell)
    return unit in _UNITS and cells.is_number(number)


def is_total(row: Cells) -> bool:
    """Whether a spreadsheet sums up the other rows in this one."""
    return bool(_TOTAL.fullmatch(next(filter(None, row), "")))


def is_units_row(row: Cells) -> bool:
    return all(" ".join(cells.title_words(cell)) in _UNITS for cell in row)


def separator_in(lines: Sequence[str]) -> str:
    """What separates the cells of a table's first lines, or of one line of a stream."""
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0], re.I):
        return hint[1]
    filled = [line for line in lines if line.strip() and line[0] != "#"] or [""]
    # Neither a quoted mark nor a tab that pads a cell separates anything.
    bare = [re.sub(r'"[^"]*"|(?<=[;|,])\t', "_", line) for line in filled]
    above, last = ["", *bare][-2:]
    # The comma comes last, since it may be the decimal mark of a file that uses any other.
    for mark in "\t;|" if _has_decimal_commas(last) else "\t;|,":
        # In a row with as many commas as the one above, another mark is part of a text.
        stray = above.count(",") == last.count(",") > 1 and mark not in above
        if (mark in last and not stray) or 2 * sum(mark in line for line in bare) > len(bare):
            return mark
    return " " if len(last.split()) > 1 else ","


def _has_decimal_commas(line: str) -> bool:
    """Whether its commas all lie within numbers that spaces separate, as in '1,5 -2,5 3'."""
    words = line.split(maxsplit=8)[:8] if "," in line and " " in line else []
    numbers = [word for word in words if is_measure(word) and word[-1] != ","]
    return len(numbers) > 1 and all(word in numbers for word in words if "," in word)


def split_lines(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Raises csv.Error for a cell that never ends."""
    if separator == " ":
        for number, line in enumerate(lines, 1):
            yield Row(number, [cell.strip('" ') for cell in _SPACED_CELL.findall(line)])
    else:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        yield from (Row(reader.line_num, list(map(str.strip, record))) for record in reader)


def _rows(text: str, path: FilePath, separator: str, max_columns: int) -> Iterator[Row]:
    """Cells take many times the memory of their text, so they are counted before they are made."""

    def narrow(line: str) -> str:
        if line.count(separator) > max_columns + _PADDING_COLUMNS:
            raise too_many(path, max_columns, "columns")
        return line

    if text.count("\n") > MAX_LINES:
        raise too_many(path, MAX_LINES, "lines")
    row, lines = Row(0, []), (narrow(line[0]) for line in re.finditer(r".*\n|.+", text))
    try:
        for row in split_lines(lines, separator):
            if any(row.cells) and not re.match(r"sep=|//|```", row.cells[0], re.I):
                yield row
    except csv.Error as error:
        raise ValueError(f"{path}, row {row.line + 1}: {error}") from None


def _is_remark(row: list[str], separator: str) -> bool:
    """'#3' names a row, and '#' or '#time' may title a column."""
    if not row[0].startswith("#") or (row[0][1:].isdigit() and any(row[1:])):
        return False
    return separator == " " or not any(row[1:]) or bool(re.match(r"# +\S+ +\S", row[0]))


def _titles_a_count(remark: Row, rows: list[Row]) -> bool:
    """Whether the '#' of this row is the title of a column that counts or names the rows."""
    if remark.cells[0] != "#" or not rows or len(remark.cells) != len(rows[0].cells):
        return False
    column = [row.cells[0] for row in rows[:3]]
    named = not any(cells.is_number(cell) or cells.vote(cell) is not None for cell in column)
    named = named and any(is_measure(cell) or cells.vote(cell) for cell in rows[0].cells)
    first = int(column[0]) if len(column) > 1 and re.fullmatch(r"\d{1,9}", column[0]) else 1
    return named or column == [str(first + step) for step in range(len(column))]


def _without_mark(remark: Row) -> Row:
    first, *rest = remark.cells
    return Row(remark.line, rest if first == "#" else [first.lstrip("# "), *rest])


def parse_table(
    text: str, path: FilePath, *, max_rows: int, of: str, max_columns: int = 1024
) -> Table:
    """Split a text into rows, leaving out blank ones and comments.

    Args:
        max_rows: stops the reading early. The caller checks the exact count of data rows.
        of: what the rows are, for messages.
    """
    separator = separator_in(text[:65_536].split("\n")[:200])
    rows: list[Row] = []
    remarks: deque[Row] = deque(maxlen=PREAMBLE_ROWS)
    above_data = True
    for row in _rows(text, path, separator, max_columns):
        if not _is_remark(row.cells, separator):
            above_data = above_data and not any(map(is_measure, row.cells[:8]))
            rows.append(row)
        elif above_data:
            remarks.append(row)
        if len(rows) > max_rows + PREAMBLE_ROWS:
            raise too_many(path, max_rows, of)
    if not rows:
        raise ValueError(f"{path}: holds no {of}")
    if remarks and remarks[-1].line < rows[0].line and _titles_a_count(remarks[-1], rows):
        rows.insert(0, remarks.pop())
    return Table(path, rows, separator, list(map(_without_mark, remarks)))


def too_many(path: FilePath, limit: int, of: str) -> ValueError:
    return ValueError(f"{path}: more than the limit of {limit:,} {of}")
