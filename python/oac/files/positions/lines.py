# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's input as lines of text: positions, or votes."""

import csv
import json
import re
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from ..tables import cells
from ..tables.table import filled_width, is_measure, is_total, is_units_row, split_cells
from ..text import without_controls
from .columns import Hints, Layout, Preamble, names_position
from .logs import Cells, export_opened_by, is_frame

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
        self._preamble = Preamble(hints)
        # A new header and its width, until the first row under it shows whether it is one.
        self._next: tuple[Preamble, int] | None = None
        # What the header gave: a layout, or the reason why its rows cannot be read.
        self._layout: Layout | str | None = None
        self._bare: Layout | None = None
        self._separator: str | None = None
        self._width = 3
        self._ros = _RosMessage()

    def read(self, text: str) -> list[float] | None:
        if text.lstrip(' "').startswith("#"):
            self._remark(_split(text.replace("#", "", 1)))
            return None
        if _UNITS_LINE.match(text):
            self._remark(_split(text))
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
        if self._takes_as_header(row):
            if names_position(row):
                self._separator, self._width = _separator_in(text), len(row)
            return None
        return None if is_total(row) else self._row(row)

    def _remark(self, row: Cells) -> None:
        if self._next is None and self._layout is not None and names_position(row):
            self._next = Preamble(self._hints), filled_width(row)
        (self._next[0] if self._next else self._preamble).add_remark(row)
        self._bare = None

    def _takes_as_header(self, row: Cells) -> bool:
        is_text = not any(map(is_measure, row[:64]))
        if self._next and self._next[0].export:
            takes = not is_frame(row)
        elif export_opened_by(row) or (is_text and names_position(row)):
            # What was said before the first header, such as its units, belongs to it.
            earlier = self._next[0] if self._next else self._preamble
            fresh = self._layout is not None and not self._next
            self._next = Preamble(self._hints) if fresh else deepcopy(earlier), filled_width(row)
            takes = True
        else:
            takes = self._next is not None and is_text and _may_be_units(row)
        if takes and self._next:
            self._next[0].add(row)
        return takes

    def _settle(self, first: Cells) -> Layout:
        """Work out the layout at the first row after a header or a comment."""
        preamble, width = self._next or (self._preamble, filled_width(first))
        self._next = None
        try:
            if layout := preamble.layout(first):
                self._preamble, self._layout = preamble, layout
        except ValueError as error:
            # A message that happens to say "north" and "up" must not end the readings.
            if preamble.export or width == filled_width(first):
                self._preamble, self._layout = preamble, str(error)
        self._bare = self._preamble.bare_layout(range(3), 3)
        return self._bare

    def _row(self, row: Cells) -> list[float]:
        if not any(map(is_measure, row[:64])):
            raise ValueError(f"{cells.shown(' '.join(row[:20]))} is no position x y z")
        bare = self._settle(row) if self._next or not self._bare else self._bare
        if isinstance(self._layout, str):
            raise ValueError(self._layout)
        layout = self._layout or (bare if filled_width(row) <= 3 <= len(row) else None)
        if layout := layout or self._preamble.untitled_layout(row):
            return _position(row, layout)
        raise ValueError(
            f"{len(row)} values on a line, not x y z. To pick three of more, send a header line "
            "first, such as: time x y z"
        )

    def _labelled(self, fields: dict[str, str]) -> list[float]:
        preamble, row = Preamble(self._hints), list(fields.values())
        preamble.add(list(fields))
        return _position(row, preamble.layout(row) or preamble.bare_layout(range(3), 3))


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
    return repeated or is_units_row(row) or any(unit in ("mm", "cm", "ft") for unit in units)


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


def _separator_in(text: str) -> str | None:
    """None stands for spaces."""
    unquoted = re.sub(r'"[^"]*"', "", text)
    separator = next((mark for mark in ";\t|" if mark in unquoted), None)
    if separator is None and "," in unquoted:
        words = text.split(maxsplit=8)[:8]
        decimal_commas = all(re.fullmatch(r"[^,]+(,\d+)?", word) for word in words)
        return None if len(words) > 1 and decimal_commas else ","
    return separator


def _split(text: str, separator: str | None = None) -> list[str]:
    text = text.strip(" ")
    if text[:1] + text[-1:] in ("[]", "()") and not re.search(r"[\[(]", text[1:]):
        text = text[1:-1]
    separator = separator or _separator_in(text)
    if separator and '"' in text:
        try:
            row = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            return list(map(str.strip, row))
        except csv.Error:
            pass
    return [cell.strip(' "') for cell in split_cells(text, separator)]
