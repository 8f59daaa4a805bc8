# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of anchors, of markers and of logged readings. Their titles say what the columns are."""

from collections.abc import Iterator, Mapping

from ..checks import Point
from ..files.tables.cells import METRES_IN, title_words
from ..files.tables.header import Kind, find_header
from ..files.tables.table import Cells, Column, Quantity, Row, is_units_row, parse_table, too_many
from ..files.text import FilePath, read_text
from ..limits import MAX_DISTANCE_M, MAX_READINGS, MAX_SENSORS
from .anchor import Anchor
from .sensor import Sensor

_ID = Quantity(("anchor", "camera", "cam", "sensor", "id"), {"": 1}, ("no", "number"))
_TIME = Quantity(("time", "t"), {"": 1, "s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6})
_PIXELS = {"": 1.0, "px": 1.0, "pixel": 1.0, "pixels": 1.0}
QUANTITIES = {
    "id": _ID,
    "marker": Quantity(("marker", "id", "tag"), {"": 1}, ("no", "number", "aruco")),
    "time_s": _TIME,
    "range_m": Quantity(("range", "distance"), METRES_IN),
    "deviation_m": Quantity(("deviation",), METRES_IN),
    **{name: Quantity((name,), METRES_IN) for name in "xyz"},
    **{name: Quantity((name,), _PIXELS) for name in "uv"},
}
COLUMNS_OF = {"range": ("range_m",), "pixel": ("u", "v"), "position": ("x", "y", "z")}


def _knows(titles: Cells, whole: bool) -> bool:
    words = {word for title in titles for word in title_words(title)[:1]}
    known = sum(bool(words & {*q.names}) for name, q in QUANTITIES.items() if name != "marker")
    return known >= 2 + whole


class _Titled:
    def __init__(self, path: FilePath, of: str, limit: int, form: str) -> None:
        self.table = parse_table(read_text(path), path, max_rows=limit, of=of)
        header, self.rows = find_header(self.table, Kind(_knows, lambda row, _: is_units_row(row)))
        if not self.rows:
            raise ValueError(f"{path}: holds no {of}. {form}")
        if len(self.rows) > limit:
            raise too_many(path, limit, of)
        if not header:
            raise ValueError(f"{path}: has no titles. {form}")
        self._header, self._form = header, form

    def column(self, name: str) -> Column | None:
        return self.table.column(self._header, name, QUANTITIES[name])

    def columns(self, *names: str) -> list[Column]:
        found = {name: self.column(name) for name in names}
        if missing := [name for name in names if not found[name]]:
            raise self.table.error(self._header, f"has no column for {missing[0]}. {self._form}")
        self.table.require_width(self.rows, len(self._header.cells))
        return [column for column in found.values() if column]

    def id(self, row: Row, column: Column) -> int:
        number = self.table.number(row, column)
        if not (number.is_integer() and 1 <= number <= MAX_SENSORS):
            cause = f"an id is a whole number from 1 to {MAX_SENSORS:,}, not {number:g}"
            raise self.table.error(row, cause)
        return int(number)


def _is_blank(row: Row, column: Column) -> bool:
    return "".join(row.cells[column.position : column.position + 1]).lower() in ("", "nan")


def read_anchors(path: FilePath) -> dict[int, Anchor]:
    titled = _Titled(path, "anchors", MAX_SENSORS, "Give the columns anchor,x,y,z.")
    table, anchors = titled.table, {}
    (ids, *axes), deviation = titled.columns("id", "x", "y", "z"), titled.column("deviation_m")
    for row in titled.rows:
        if (number := titled.id(row, ids)) in anchors:
            raise table.error(row, f"anchor {number} is listed twice")
        x, y, z = (table.number(row, axis) for axis in axes)
        stated = {}
        if deviation and not _is_blank(row, deviation):
            stated["deviation_m"] = table.number(row, deviation)
        try:
            anchors[number] = Anchor((x, y, z), **stated)
        except ValueError as error:
            raise table.error(row, str(error)) from None
    return anchors


def read_spots(path: FilePath) -> dict[int, Point]:
    """The centre of each marker in the room, by its id."""
    titled = _Titled(path, "markers", MAX_SENSORS, "Give the columns marker,x,y,z.")
    table, columns, spots = titled.table, titled.columns("marker", "x", "y", "z"), {}
    for row in titled.rows:
        number, x, y, z = (table.number(row, column) for column in columns)
        if not number.is_integer() or number in spots:
            raise table.error(row, f"each marker needs a whole id of its own, not {number:g}")
        if max(map(abs, (x, y, z))) > MAX_DISTANCE_M:
            raise table.error(row, f"more than {MAX_DISTANCE_M / 1e3:,.0f} km from the origin")
        spots[int(number)] = x, y, z
    return spots


def read_readings(path: FilePath, site: Mapping[int, Sensor]) -> Iterator[tuple[str, list[float]]]:
    """Where each row is, and its time, id and values. A sensor that saw nothing has none."""
    form = "Give the columns time_s, the sensor's id, and range_m or u and v."
    titled = _Titled(path, "readings", MAX_READINGS, form)
    table, (times, ids) = titled.table, titled.columns("time_s", "id")
    columns: dict[str, list[Column]] = {}
    for row in titled.rows:
        values: list[float] = [table.number(row, times), number := titled.id(row, ids)]
        if number in site:
            reads = site[number].reads
            wanted = columns[reads] = columns.get(reads) or titled.columns(*COLUMNS_OF[reads])
            if not all(_is_blank(row, column) for column in wanted):
                values += [table.number(row, column) for column in wanted]
        yield f"{path}, row {row.line}", values
