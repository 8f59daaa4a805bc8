# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's input as lines of text: positions, or votes."""

import csv
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..tables import cells, table
from ..tables.header import holds_numbers
from ..tables.table import PREAMBLE_ROWS, Cells, Row, filled_width
from ..text import without_controls
from .columns import Hints, Layout, find_heading, layout_of, names_position
from .logs import Heading, export_opened_by, is_frame, untitled_heading

LONGEST_LINE = 2**18
_LABELLED = re.compile(r"(?<![\w.])([A-Za-z][\w.]{0,60})[\"']? ?[=:] ?([^\s,;=:{}()]+)")
# A line of what `rostopic echo` and `ros2 topic echo` print by default.
_ROS_FIELD = re.compile(r"( *)([a-z]\w*):(?: ([^:]*))?")
_UNITS_LINE = re.compile(r'"?(units?|(position|coordinate)s in)\W+[a-z]+\W*$', re.I)
_ROS_PARENTS = ("", "position", "translation", "point")


class LineReader:
    """Reads `count` values from each line. Blank lines and comments are skipped.

    Args:
        positions: the values are x, y, z in metres. The lines of a header may come first, at any
            time, and pick the columns, units and axes of the lines after them.
        hints: what the positions' lines do not say.
    """

    def __init__(self, count: int, *, positions: bool, hints: Hints | None = None) -> None:
        self._count = count
        self._positions = _Positions(hints or Hints()) if positions else None

    def read(self, line: str) -> list[float] | list[int] | None:
        """The line's values, or None if it is not meant to hold any.

        Raises:
            ValueError: with the reason why the line is no reading.
        """
        text = without_controls(line[:LONGEST_LINE]).lstrip("\ufeff").rstrip(" \r\n")
        if not text.strip(",;\t ") and (self._positions or not text.strip()):
            return None
        if re.match(r'"?sep=.|```', text):
            return None
        if self._positions:
            return self._positions.read(text)
        return None if text.lstrip().startswith("#") else self._votes(_split(text))

    def _votes(self, row: Cells) -> list[int]:
        if len(row) < self._count or any(row[self._count :]):
            raise ValueError(f"{len(row)} values on a line, and --votes is {self._count}")
        votes = list(map(cells.vote, row[: self._count]))
        if None in votes:
            cell = cells.shown(row[votes.index(None)])
            raise ValueError(f"{cell} is not a vote. Use -1, 0, +1, yes or no.")
        return [vote or 0 for vote in votes]


class _Positions:
    """Follows the headers in a stream, which holds rows of a table or labelled values."""

    def __init__(self, hints: Hints) -> None:
        self._hints = hints
        # The comments and rows of text since the last data, and those of the header in force.
        self._new = self._kept = table.Table("", [], " ", [])
        self._heading = Heading(())
        self._layout: Layout | None = None
        self._separator: str | None = None
        self._width = 3
        self._ros = _RosMessage()

    def read(self, text: str) -> list[float] | None:
        if text.lstrip(' "').startswith("#") or _UNITS_LINE.match(text):
            remark = Row(0, _split(text.replace("#", "", 1)))
            self._new = replace(self._new, remarks=[*self._new.remarks[-PREAMBLE_ROWS:], remark])
            return None
        if re.fullmatch(r"---| *- \S+", text) or _ROS_FIELD.fullmatch(text):
            fields = self._ros.add(text)
            return self._labelled(fields) if fields else None
        if len(fields := _labelled_values(text)) >= 3 and names_position(list(fields)):
            return self._labelled(fields)
        # Text in a cell may hold another separator than the header's.
        row = _split(text, self._separator)
        if len(row) != self._width:
            row = _split(text)
        if self._is_above_data(row):
            if names_position(row):
                self._separator, self._width = table.separator_in([text]), len(row)
            self._new = replace(self._new, rows=[*self._new.rows, Row(0, row)])
            del self._new.rows[1 : 2 - PREAMBLE_ROWS]
            return None
        return None if table.is_total(row) else self._row(row)

    def _is_above_data(self, row: Cells) -> bool:
        if any(export_opened_by(above.cells) for above in self._new.rows) or export_opened_by(row):
            return not is_frame(row)
        is_text = not holds_numbers(row[:64])
        return is_text and (names_position(row) or (bool(self._new.rows) and _may_be_units(row)))

    def _settle(self, first: list[str]) -> None:
        """Find the heading at the first row after a header or a comment."""
        lines, self._new = self._new, replace(self._new, rows=[], remarks=[])
        if not lines.rows and not any(names_position(r.cells, True) for r in lines.remarks):
            remarks = [*self._kept.remarks, *lines.remarks][:PREAMBLE_ROWS]
            lines = replace(self._kept, remarks=remarks)
        heading, _ = find_heading(replace(lines, rows=[*lines.rows, Row(1, first)]))
        # A message that happens to say "north" and "up" must not end the readings.
        fits = filled_width(heading.titles) == filled_width(first)
        if heading.kind or fits or names_position(heading.titles, True) or not self._heading.titles:
            self._kept, self._heading, self._layout = lines, heading, None

    def _row(self, row: list[str]) -> list[float]:
        if not holds_numbers(row[:64]):
            raise ValueError(f"{cells.shown(' '.join(row[:20]))} is no position x y z")
        if self._new.rows or self._new.remarks:
            self._settle(row)
        bare = filled_width(row) == 3 and all(row[:3])
        if self._heading.titles or self._heading.kind or bare:
            self._layout = self._layout or layout_of(self._heading, row, self._hints)
            return _position(row, self._layout)
        if untitled_heading(row[: filled_width(row)]):
            return _position(row, layout_of(self._heading, row, self._hints))
        raise ValueError(
            f"{len(row)} values on a line, not x y z. To pick three of more, send a header line "
            "first, such as: time x y z"
        )

    def _labelled(self, fields: dict[str, str]) -> list[float]:
        row = list(fields.values())
        return _position(row, layout_of(Heading(list(fields)), row, self._hints))


class _RosMessage:
    """Gathers x, y and z from a message that ROS prints as YAML, a field to a line."""

    def __init__(self) -> None:
        self._parent = ""
        self._found: dict[str, str] = {}

    def add(self, line: str) -> dict[str, str] | None:
        field = _ROS_FIELD.fullmatch(line)
        if field is None or field[3] is None:
            self._parent, self._found = field[2] if field else "", {}
        elif field[2] in ("x", "y", "z") and (self._parent if field[1] else "") in _ROS_PARENTS:
            self._found[field[2]] = field[3]
            if field[2] == "z":
                fields, self._found = self._found, {}
                return fields if len(fields) == 3 else None
        return None


def _may_be_units(row: Cells) -> bool:
    """Even unknown ones, such as 'yd yd yd', which must not be read as metres."""
    units = [" ".join(cells.title_words(cell)) for cell in row if cell]
    repeated = len(units) - len(set(units)) >= 2
    return repeated or table.is_units_row(row) or any(unit in ("mm", "cm", "ft") for unit in units)


def _position(row: Cells, layout: Layout) -> list[float]:
    if layout.geographic:
        raise ValueError("latitude and longitude must first be converted to metres from home")
    if layout.is_lost(row):
        raise ValueError(f"a frame of {layout.kind} in which the body is not seen")
    columns = [column for column in layout.columns if column]
    # An export leaves out the last cells of markers that it does not see.
    needed = max(c.position for c in columns) + 1 if layout.kind else filled_width(layout.titles)
    if len(row) < needed or any(row[len(layout.titles) :]):
        raise ValueError(f"{len(row)} values on a line under {len(layout.titles)} titles")
    return [column.value(row, "," if "," in row[column.position] else ".") for column in columns]


def _labelled_values(text: str) -> dict[str, str]:
    """The values in a JSON object, or in a line such as 'x=1 y=2 z=3'."""

    def flattened(value: Any, name: str) -> Iterator[tuple[str, str]]:
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from flattened(inner, f"{name} {key}")
        elif isinstance(value, list) and len(value) == 3:
            yield from flattened(dict(zip("xyz", value, strict=True)), name)
        else:
            yield name, str(value)

    if "=" not in text and ":" not in text:
        return {}
    try:
        return dict(flattened(json.loads(text), ""))
    except (ValueError, RecursionError):
        pass
    if re.search(r"\d,\d+(\s|$)", text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    pairs = _LABELLED.findall(text)
    # A label that comes twice belongs to two things, and which is the position cannot be told.
    return dict(pairs) if len(dict(pairs)) == len(pairs) else {}


def _split(text: str, separator: str | None = None) -> list[str]:
    text = text.strip(" ")
    if text[:1] + text[-1:] in ("[]", "()") and not re.search(r"[\[(]", text[1:]):
        text = text[1:-1]
    try:
        return next(table.split_lines([text], separator or table.separator_in([text]))).cells
    except csv.Error as error:
        raise ValueError(str(error)) from None
