# SPDX-License-Identifier: GPL-3.0-or-later
"""Which row of a table is its header, and where its data starts and ends."""

from collections.abc import Callable
from itertools import dropwhile, pairwise, zip_longest
from typing import NamedTuple

from . import cells
from .table import (
    PREAMBLE_ROWS,
    Cells,
    Row,
    Table,
    filled_width,
    is_measure,
    is_total,
    is_units_row,
)

_NAME_TITLES = {
    *("sensor", "sensors", "node", "voter", "device", "station", "stn", "site"),
    *("name", "id", "index", "number"),
}


def holds_numbers(row: Cells) -> bool:
    """'Cage, 5 m' is a title, and '5 m, 3 m' is data."""
    return any(map(cells.is_number, row)) or sum(map(is_measure, row)) > 1


class Kind(NamedTuple):
    """What tells a kind of table's header from its data.

    Attributes:
        knows: whether a row has the titles that the reader needs: enough to be meant as its header,
            or with True all of them. None if any titles will do.
        is_units: whether a row gives the units of the header above it.
        is_data: whether a row holds values, even wrong ones.
    """

    knows: Callable[[Cells, bool], bool] | None
    is_units: Callable[[Cells, Cells], bool]
    is_data: Callable[[Cells], bool] = holds_numbers


def find_header(table: Table, kind: Kind) -> tuple[Row | None, list[Row]]:
    """The last row or comment with known titles, or else the widest row of text; and the data.

    Known titles get the units that stand under them.
    """
    header, rows = _split(table.rows, kind)
    if not rows:
        return header, rows
    below = rows[0]
    # numpy.savetxt writes the header as a comment.
    widths = filled_width(below.cells), len(below.cells)
    remarks = [row for row in table.remarks if filled_width(row.cells) in widths]
    if kind.knows and not (header and kind.knows(header.cells, False)):
        pairs = pairwise([*remarks, table.rows[0]])
        header, below = [(header, below), *(p for p in pairs if kind.knows(p[0].cells, True))][-1]
    elif not header and remarks and remarks[-1] is table.remarks[-1] and len(below.cells) > 1:
        # A comment of units may follow that of the titles.
        has_units = len(remarks) > 1 and kind.is_units(remarks[-1].cells, remarks[-2].cells)
        header = None if kind.is_data(remarks[-1 - has_units].cells) else remarks[-1 - has_units]
    if header and not kind.is_data(below.cells) and kind.is_units(below.cells, header.cells):
        header = with_units(header, below.cells) if kind.knows else header
        rows = [row for row in rows if row is not below]
        if kind.knows and rows and is_units_row(rows[0].cells):  # The first may have been dashes.
            header = with_units(header, rows[0].cells)
    if kind.knows:  # Such as "Leg one". Among votes or readings it would be a sensor's row.
        rows = list(dropwhile(lambda row: not kind.is_data(row.cells), rows))
    while len(rows) > 1 and is_total(rows[-1].cells):
        rows.pop()
    return header, rows


def titles_names(cell: str) -> bool:
    """Whether this is the title of a column that names or counts the rows."""
    words = cells.title_words(cell)
    return cell == "#" or (bool(words) and all(word in _NAME_TITLES for word in words))


def _split(rows: list[Row], kind: Kind) -> tuple[Row | None, list[Row]]:
    if _is_numbered(rows):
        return rows[0], rows[1:]
    width = max(map(_filled, rows[:100]))
    header, best, start, only_details = None, (False, 0, False), len(rows), True
    for index, row in enumerate(rows[:PREAMBLE_ROWS]):
        if kind.is_data(row.cells):
            if best[0]:
                break
            start = min(start, index)
            # Such as "Sensors, 3" in an export.
            labelled = bool(row.cells[0]) and not kind.is_data(row.cells[:1])
            only_details = only_details and labelled and _filled(row) < width
        elif kind.knows and kind.knows(row.cells, False):
            header, best = index, (True, 0, False)
        elif only_details:
            # A column of names often has no title.
            count = _filled(row) + (not row.cells[0] and _filled(row) == width - 1)
            names = _filled(row) > 1 and any(map(titles_names, row.cells))
            attached = names or not _is_set_apart(rows[index : index + 3])
            wide = count >= width or (count > 1 and attached and (names or len(row.cells) >= width))
            widest = start > index or count > max(map(_filled, rows[:index]))
            # Above a single column, several words are a title, and one word is the header.
            below_title = width == 1 and header is not None and " " in rows[header].cells[0]
            if wide and widest and ((False, count, attached) > best or below_title):
                header, best = index, (False, count, attached)
    return (None, rows[start:]) if header is None else (rows[header], rows[header + 1 :])


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_numbered(rows: list[Row]) -> bool:
    """Whether rows and columns are both numbered from 0, as pandas saves an array."""
    lines = (rows[0].cells[1:], [row.cells[0] for row in rows[1:]])
    return not rows[0].cells[0] and all(
        line and all(cell == str(number) for number, cell in enumerate(line)) for line in lines
    )


def _is_set_apart(rows: list[Row]) -> bool:
    """Whether a blank row follows the first of these, in a file that is not double-spaced."""
    gaps = [below.line - row.line for row, below in pairwise(rows)]
    return bool(gaps) and gaps[0] > (gaps[1] if len(gaps) > 1 else 1)


def with_units(header: Row, units: Cells) -> Row:
    """A single unit is that of every column."""
    titles = []
    for title, unit in zip_longest(header.cells, units, fillvalue=""):
        words = cells.title_words(unit if any(units[1:]) else units[0])
        has_it = cells.title_words(title)[-len(words) :] == words
        titles.append(title if has_it else " ".join([title, *words]))
    return Row(header.line, titles)
