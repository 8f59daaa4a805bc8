# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's input as lines of text: positions, or votes."""

import csv
import math
import re
from dataclasses import replace

from ..tables import cells, table
from ..tables.header import holds_numbers
from ..tables.table import PREAMBLE_ROWS, Cells, Column, Row, filled_width
from ..text import without_controls
from .columns import Hints, Layout, chosen_body, find_heading, layout_of, listed, names_position
from .logs import Heading, export_opened_by, is_frame, untitled_heading
from .messages import Message, RosEcho, message_in
from .titles import parse_title

LONGEST_LINE = 2**18
_UNITS_LINE = re.compile(r'"?(units?|(position|coordinate)s in)\W+[a-z]+\W*$', re.I)
# No body crosses this distance between two frames and ends exactly at the origin.
_JUMP_M = 0.2
# A label with so many values is a count, which may wrap around.
_MAX_NAMES = 16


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
        return None if text.lstrip().startswith("#") else self._votes(split_line(text))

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
        self._ros = RosEcho()
        self._bodies = _Bodies(hints.body)
        self._marks: set[str] = set()  # the decimal marks of the latest line that showed any
        self._last = [0.0, 0.0, 0.0]

    def read(self, text: str) -> list[float] | None:
        if text.lstrip(' "').startswith("#") or _UNITS_LINE.match(text):
            remark = Row(0, split_line(text.replace("#", "", 1)))
            self._new = replace(self._new, remarks=[*self._new.remarks[-PREAMBLE_ROWS:], remark])
            return None
        if RosEcho.takes(text):
            return self._messages(self._ros.add(text))
        if message := message_in(text):
            return self._messages([message])
        # Text in a cell may hold another separator than the header's.
        row = split_line(text, self._separator)
        if len(row) != self._width:
            row = split_line(text)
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

    def _row(self, row: list[str]) -> list[float] | None:
        if not holds_numbers(row[:64]):
            raise ValueError(f"{cells.shown(' '.join(row[:20]))} is no position x y z")
        if self._new.rows or self._new.remarks:
            self._settle(row)
        bare = filled_width(row) == 3 and all(row[:3])
        if self._heading.titles or self._heading.kind or bare:
            self._layout = self._layout or layout_of(self._heading, row, self._hints)
            return self._frame(row, self._layout)
        if untitled_heading(row[: filled_width(row)]):
            return self._frame(row, layout_of(self._heading, row, self._hints))
        raise ValueError(
            f"{len(row)} values on a line, not x y z. To pick three of more, send a header line "
            "first, such as: time x y z"
        )

    def _frame(self, row: Cells, layout: Layout) -> list[float] | None:
        body, name = (
            "" if at is None else "".join(row[at : at + 1])
            for at in (layout.body_at, layout.name_at)
        )
        self._bodies.note(body, name)
        if not self._bodies.follows(body, name):
            return None
        return self._seen(self._position(row, layout), tracked=layout.kind is not None)

    def _messages(self, messages: list[Message]) -> list[float] | None:
        for message in messages:
            self._bodies.note(message.body, message.name)
        for heading, values, body, name, lost in messages:
            if not self._bodies.follows(body, name):
                continue
            if lost:
                raise ValueError("the sender reports that the body is not seen")
            hints = replace(self._hints, body=None) if body or name else self._hints
            layout = layout_of(heading, values, hints)
            # One line of many says too little for 'uav_x' to be told from 'target_x'.
            title = parse_title(heading.titles[layout.columns[0].position])
            if title and title.body and not title.says_position and hints.body is None:
                whose = cells.shown(" ".join(title.body))
                raise ValueError(f"{whose} may be no position. If it is, name it with --body.")
            return self._seen(self._position(values, layout), tracked=True)
        return None

    def _position(self, row: Cells, layout: Layout) -> list[float]:
        if layout.geographic:
            raise ValueError("latitude and longitude must first be converted to metres from home")
        if layout.is_lost(row):
            raise ValueError(f"a frame of {layout.kind} in which the body is not seen")
        columns = [column for column in layout.columns if column]
        # An export leaves out the last cells of markers that it does not see.
        last = max(column.position for column in columns)
        needed = last + 1 if layout.kind else filled_width(layout.titles)
        if len(row) < needed or any(row[len(layout.titles) :]):
            raise ValueError(f"{len(row)} values on a line under {len(layout.titles)} titles")
        given = [row[column.position] for column in columns]
        if self._marks != {"."} or "," in "".join(given):
            self._marks = cells.decimal_marks(given) or self._marks
        return [column.value(row, self._mark(row, column)) for column in columns]

    def _mark(self, row: Cells, column: Column) -> str | None:
        """With nothing else to go by, 1,200 is 1.2 in metres, and in millimetres it is in doubt."""
        if len(self._marks) == 1:
            return next(iter(self._marks))
        own = "," if "," in row[column.position] else "."
        plain_point = own == "." and self._separator != ";"
        return own if abs(column.scale) >= 1 or plain_point else None

    def _seen(self, position: list[float], *, tracked: bool) -> list[float]:
        """Many trackers report the origin for a body that they have lost."""
        if tracked and not any(position) and math.hypot(*self._last) > _JUMP_M:
            raise ValueError("a jump to exactly 0, 0, 0, which means that the body is not seen")
        self._last = position
        return position


class _Bodies:
    """Keeps a stream to one body, and asks which if several take turns."""

    def __init__(self, wanted: str | None) -> None:
        self._wanted = wanted
        self._names: dict[str, None] = {}
        self._latest = ""
        self._several = False

    def note(self, body: str, name: str) -> None:
        """A `name` may only count the rows, and so shows a second body only by coming back."""
        if body or name:
            known, changed = (body or name) in self._names, self._latest not in ("", body or name)
            self._several |= changed and (bool(body) or (known and len(self._names) < _MAX_NAMES))
            self._latest = body or name
            if len(self._names) < _MAX_NAMES:
                self._names[self._latest] = None

    def follows(self, body: str, name: str) -> bool:
        if not body and not name:
            return True
        if self._wanted is None and not self._several:
            return True
        best = chosen_body({**self._names, body or name: None}, self._wanted or "")
        if not best:
            raise ValueError(f"no body is called {self._wanted!r}, only {listed(self._names)}")
        if len(best) > 1:
            raise ValueError(f"several bodies take turns: {listed(best)}. Choose one with --body.")
        return best == [body or name]


def _may_be_units(row: Cells) -> bool:
    """Even unknown ones, such as 'yd yd yd', which must not be read as metres."""
    units = [" ".join(cells.title_words(cell)) for cell in row if cell]
    repeated = len(units) - len(set(units)) >= 2
    return repeated or table.is_units_row(row) or any(unit in ("mm", "cm", "ft") for unit in units)


def split_line(text: str, separator: str | None = None) -> list[str]:
    """The cells of one line of a stream, which may stand in brackets."""
    text = text.strip(" ")
    if text[:1] + text[-1:] in ("[]", "()") and not re.search(r"[\[(]", text[1:]):
        text = text[1:-1]
    try:
        return next(table.split_lines([text], separator or table.separator_in([text]))).cells
    except csv.Error as error:
        raise ValueError(str(error)) from None
