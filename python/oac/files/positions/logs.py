# SPDX-License-Identifier: GPL-3.0-or-later
"""The lines above the positions in the logs of motion-capture systems, ROS and data sets."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ..tables import cells
from ..tables.table import Cells, filled_width

MOTIVE, VICON, QUALISYS = "a Motive export", "a Vicon export", "a Qualisys export"
_OPENINGS = {
    "format version": MOTIVE,
    **dict.fromkeys(("trajectories", "objects", "segments"), VICON),
    **dict.fromkeys(("file version", "no of frames"), QUALISYS),
}
_MOTIVE_TYPES = {"marker", "rigid body", "bone"}
_XYZ = ("x", "y", "z")


class Heading(NamedTuple):
    """A log's column titles, and what its format says about them.

    Attributes:
        kind: the format's name in messages, or None for a plain table.
        bodies: whose column each one is, if a row of its own tells.
        unit: of the titles that have none. None means that the format should have told.
        axes: where x, y and z point, by the initials of east, west, north, south, up and down.
        line: of the header, for messages.
    """

    titles: Cells
    kind: str | None = None
    bodies: Cells = ()
    unit: str | None = ""
    axes: str = "enu"
    line: int = 0


def _label(cell: str) -> str:
    return " ".join(cells.title_words(cell[:40].lower()))


def export_opened_by(row: Cells) -> str | None:
    """The motion-capture export that this line above the titles gives away, if any."""
    labels = list(map(_label, row[:40]))
    if ("length units" in labels[1:] and "take name" in labels) or (
        labels[1:2] == ["type"] and _MOTIVE_TYPES & {*labels[2:]}
    ):
        return MOTIVE
    kind = _OPENINGS.get(labels[0]) if labels else None
    return None if kind == VICON and any(row[1:]) else kind


def is_frame(row: Cells) -> bool:
    """Whether a row of an export is data. The details above it may hold numbers too."""
    first, second, third = map(cells.is_number, [*row, "", ""][:3])
    return (first and any(row[1:]) and len(row) >= 3) or (second and third and "_" not in row[0])


def export_heading(rows: Sequence[Cells]) -> tuple[Heading | None, int]:
    """If these are an export's first rows, its heading and the index of its first frame."""
    start = next((at for at, row in enumerate(rows) if is_frame(row)), len(rows))
    above = rows[:start]
    kind = next(filter(None, map(export_opened_by, above)), None)
    if kind in (MOTIVE, QUALISYS):
        return _motive(above) if kind == MOTIVE else _qualisys(above, [*rows, ()][start]), start
    vicon = kind or any("sub frame" in map(_label, row) for row in above)
    return _vicon(above) if vicon else None, start


def _row(rows: Sequence[Cells], *labels: str) -> Cells:
    """The last row whose first filled cell is one of these."""
    return next((r for r in reversed(rows) if _label(next(filter(None, r), "")) in labels), ())


def _carried_on(names: Cells) -> list[str]:
    """An empty cell takes the name on its left."""
    filled: list[str] = []
    for name in names:
        filled.append(name or (filled[-1] if filled else ""))
    return filled


def _motive(rows: Sequence[Cells]) -> Heading:
    """Rows of types, names and quantities stand above X, Y, Z. Y is up, and Z points south."""
    details = [_label(cell) for row in rows for cell in row[:40]]
    unit = dict(pairwise(details)).get("length units")
    types = list(map(_label, _row(rows, "type")))
    # A rigid body comes with the markers that it is made of.
    wanted = "rigid body" if "rigid body" in types else None
    columns = zip_longest(
        _row(rows, "frame"), _row(rows, "position", "rotation"), types, fillvalue=""
    )
    titles = [
        f"{quantity} {title}" if wanted in (None, kind) else "" for title, quantity, kind in columns
    ]
    return Heading(titles, MOTIVE, _row(rows, "name"), unit, "eus")


def _vicon(rows: Sequence[Cells]) -> Heading | None:
    """Each name stands above its first column, and the units below the titles."""
    at = next((at for at, row in enumerate(rows) if "frame" in map(_label, row)), None)
    if at is None:  # "Objects" may also be the title of a plain table.
        return None
    names = rows[at - 1] if at and _label(rows[at][0]) == "frame" and not rows[at - 1][0] else ()
    names = [*names, *[""] * (len(rows[at]) - len(names))]
    units = rows[at + 1] if at + 1 < len(rows) else ()
    titles = [f"{title} {unit}" for title, unit in zip_longest(rows[at], units, fillvalue="")]
    return Heading(titles, VICON, _carried_on(names), "mm")


def _qualisys(rows: Sequence[Cells], first: Cells) -> Heading:
    """Only X carries a rigid body's name. Markers may have no titles, and no frame or time."""
    titled = next((row for row in rows if any(re.search(r"(^| )[Xx]$", c) for c in row)), None)
    if titled is None:
        markers = list(filter(None, _row(rows, "marker names")[1:]))
        lead = filled_width(first) - 3 * len(markers)
        if not markers or lead not in (0, 2):
            return Heading((), QUALISYS)
        titled = [""] * lead + [f"{marker} {axis}" for marker in markers for axis in _XYZ]
    parts = [title.rpartition(" ") for title in titled]
    names = _carried_on([name for name, _, _ in parts])
    return Heading([title for _, _, title in parts], QUALISYS, names, "mm")


def untitled_heading(row: Cells) -> Heading | None:
    """The formats that have no header, told by their width and their quaternion."""
    values = [cells.number_with(cell, ".") for cell in row[:20]]
    texts = [at for at, value in enumerate(values) if value is None]
    # `ros2 topic echo --csv` starts with seconds, nanoseconds and the names of one or two frames.
    stamped = len(row) > 3 and row[0].isdigit() and row[1].isdigit() and texts in ([2], [2, 3])
    start = texts[-1] + 1 if stamped else int(len(row) != 7)
    # A point, a pose, a pose with its covariance, odometry; or a pose, TUM's and EuRoC's.
    rest = len(row) - start
    if rest not in ((3, 7, 43, 85) if stamped else (7, 16)):
        return None
    turn = [value for value in values[start + 3 : start + 7] if value is not None]
    if rest > 3 and (len(turn) < 4 or not abs(math.hypot(*turn) - 1) < 0.01):
        return None
    kind = "a ROS log" if stamped or not start else "a TUM or EuRoC log"
    lead = ["", "", "", "child_frame_id"] if texts == [2, 3] else [""] * start
    return Heading([*lead, *_XYZ, *[""] * (rest - 3)], kind, unit="m")
