# SPDX-License-Identifier: GPL-3.0-or-later
"""Pixels or ranges as lines of text, from any detector or UWB module."""

import re
import time
from collections.abc import Mapping

from ..files.positions.columns import Hints
from ..files.positions.lines import split_line
from ..files.positions.messages import labelled_values
from ..files.tables import cells
from ..files.tables.header import holds_numbers, with_units
from ..files.tables.table import Cells, Column, Row, column_of, filled_width, is_units_row
from .tables import COLUMNS_OF, QUANTITIES

# A time from 2001 on is a Unix time.
_UNIX_TIMES_S = (1e9, 1e10)
# Unix times may be this far ahead of our clock, and this far behind.
_MAX_LEAD_S, _MAX_LAG_S = 0.02, 2.0
# Another clock may run this much slower than ours, as a share.
_MAX_DRIFT = 1e-3
# After so many times in order that all lie before the latest, the sender has started again.
_RESTART_AFTER_LINES = 5
# A DWM1001's `lec` and `les` give each anchor's name, its place, and the range to it.
_UWB_RANGE = re.compile(r"AN\d+,(\w{4}),(?:[^,]+,){3}([^,]+)|\b(\w{4})\[[-\d.,]+\]=(\S+)")
_TITLE_WORDS = {
    *(word for quantity in QUANTITIES.values() for word in quantity.names),
    *("rssi", "power", "quality", "confidence", "score", "frame", "seq"),
}


class Clock:
    """Turns a sender's times of capture into ages."""

    def __init__(self) -> None:
        self._latest_s = self._refused_s = -float("inf")
        self._backward = 0
        self._offset: tuple[float, float] | None = None  # of our clock over theirs, and when

    def age_s(self, time_s: float, now_s: float, unix_s: float) -> float:
        """A Unix time gives the whole age, and any other the age over the fastest line's."""
        if time_s <= self._latest_s:
            self._backward = self._backward + 1 if time_s > self._refused_s else 1
            self._refused_s = time_s
            if self._backward <= _RESTART_AFTER_LINES or time_s == self._latest_s:
                fault = "stands still at" if time_s == self._latest_s else "runs backwards, to"
                raise ValueError(f"its time {fault} {time_s:.3f} s after {self._latest_s:.3f} s")
            self._offset = None
        self._latest_s, self._backward = time_s, 0
        if _UNIX_TIMES_S[0] < time_s < _UNIX_TIMES_S[1]:
            if not -_MAX_LEAD_S <= (age_s := unix_s - time_s) <= _MAX_LAG_S:
                raise ValueError(f"its Unix time is {-age_s:+.2f} s from this computer's clock")
            return max(age_s, 0)
        offset_s, then_s = self._offset or (now_s - time_s, now_s)
        offset_s = min(offset_s + _MAX_DRIFT * (now_s - then_s), now_s - time_s)
        self._offset = offset_s, now_s
        return max(now_s - time_s - offset_s, 0)


class ReadingLines:
    """Reads `u v` or a range, perhaps after a time; a table under its header; or labelled values.

    Args:
        reads: "pixel" or "range".
        sensor_id: lines that have an id count only if it is this one.
        hints: `units` is that of a range that has none, and `body` names a DWM1001's anchor.
    """

    def __init__(self, reads: str, sensor_id: int, hints: Hints) -> None:
        self._names, self._id, self._hints = COLUMNS_OF[reads], sensor_id, hints
        self._form = "u v" if reads == "pixel" else "range"
        self._titles: list[str] = []
        self._columns: dict[str, Column] | None = None
        self._clock, self._is_named = Clock(), False

    def read(self, line: str) -> tuple[list[float], float] | None:
        """The values and their age in seconds, or None if the line holds none for this sensor.

        Raises:
            ValueError: with the reason why the line is no reading.
        """
        text = line.strip(" \r\n\ufeff")
        if self._names == COLUMNS_OF["range"] and (ranges := _UWB_RANGE.findall(text)):
            return [self._uwb_range({(a or c).upper(): b or d for a, b, c, d in ranges})], 0.0
        _, fields = ("", {}) if text.startswith("#") else labelled_values(text)
        if fields:
            return self._reading(list(fields.values()), self._columns_of(list(fields)))
        row = split_line(text.removeprefix("#"))
        if not any(row) or text.lower().startswith(("sep=", "```")):
            return None
        if text.startswith("#") or not (holds_numbers(row) or self._is_blank(row)):
            self._take_header(row, is_remark=text.startswith("#"))
            return None
        if self._titles:
            if len(row) < filled_width(self._titles) or any(row[len(self._titles) :]):
                raise ValueError(f"{len(row)} values on a line under {len(self._titles)} titles")
            self._columns = self._columns or self._columns_of(self._titles)
            return self._reading(row, self._columns)
        if (extra := filled_width(row) - len(self._names)) not in (0, 1):
            raise ValueError(f"{len(row)} values on a line, not [time] {self._form}")
        bare = [name.removesuffix("_m") for name in self._names]
        return self._reading(row, self._columns_of(["time"] * extra + bare))

    def _take_header(self, row: list[str], *, is_remark: bool) -> None:
        # A module also prints messages, such as "out of range" or "range timeout".
        known = sum(not _TITLE_WORDS.isdisjoint(cells.title_words(title)) for title in row)
        words = {word for title in row for word in cells.title_words(title)}
        has_values = all(words & {*QUANTITIES[name].names} for name in self._names)
        if known == filled_width(row) > 1 or (has_values and 2 * known > filled_width(row)):
            self._titles, self._columns = row, None
        elif self._titles and not self._columns and is_units_row(row):
            self._titles = with_units(Row(0, self._titles), row).cells
        elif not is_remark:
            raise ValueError(f"{cells.shown(' '.join(row[:20]))} is no {self._form}")

    @staticmethod
    def _is_blank(row: Cells) -> bool:
        return all(cell.lower() in ("", "nan") for cell in row)

    def _columns_of(self, titles: Cells) -> dict[str, Column]:
        found = {n: column_of(titles, n, QUANTITIES[n]) for n in ("id", "time_s", *self._names)}
        if missing := [name for name in self._names if not found[name]]:
            raise ValueError(f"nothing in it is labelled {missing[0]}")
        ranges = found.get("range_m")
        if ranges and self._hints.units and len(cells.title_words(titles[ranges.position])) == 1:
            found["range_m"] = ranges._replace(scale=cells.METRES_IN[self._hints.units])
        return {name: column for name, column in found.items() if column}

    def _reading(
        self, row: Cells, columns: Mapping[str, Column]
    ) -> tuple[list[float], float] | None:
        def value(name: str) -> float:
            marks = cells.decimal_marks(row)
            own = "," if "," in row[columns[name].position] else "."
            return columns[name].value(row, marks.pop() if len(marks) == 1 else own)

        if "id" in columns and value("id") != self._id:
            if self._is_named:
                return None
            raise ValueError(f"it is for sensor {value('id'):g}, and none has come for {self._id}")
        self._is_named = True
        if self._is_blank([row[columns[name].position] for name in self._names]):
            return None
        values = list(map(value, self._names))
        if "time_s" not in columns:
            return values, 0.0
        return values, self._clock.age_s(value("time_s"), time.monotonic(), time.time())

    def _uwb_range(self, ranges: dict[str, str]) -> float:
        wanted = self._hints.body or (next(iter(ranges)) if len(ranges) == 1 else "")
        if wanted.upper() not in ranges:
            raise ValueError(f"it has ranges to {', '.join(ranges)}. Name this anchor with --body.")
        return cells.finite_number(ranges[wanted.upper()], ".")
