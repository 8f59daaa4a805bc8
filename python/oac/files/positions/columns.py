# SPDX-License-Identifier: GPL-3.0-or-later
"""Which columns of a table or a log hold a position, in which units and along which axes.

Missions and a sensor's input both come through here.
"""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Annotated, NamedTuple

from ... import checks
from ...flags import Flag
from ..tables import cells
from ..tables.table import PREAMBLE_ROWS, Column, filled_width, is_units_row
from . import logs as position_logs
from .logs import Cells, Heading
from .titles import DEGREES, LETTERS, Title, parse_title

UNITS = ("m", "cm", "mm", "km", "ft", "in", "deg")
HEADERS = "Title the columns x, y, z or lat, lon, alt."
# The axis of ours that each direction lies on, and its sign.
_DIRECTIONS = {"e": (0, 1), "w": (0, -1), "n": (1, 1), "s": (1, -1), "u": (2, 1), "d": (2, -1)}
_GEOGRAPHIC = ("longitude", "latitude")
_STATED_UNIT = re.compile(r"\b(?:units?|x y z|(?:position|coordinate|waypoint)s?)(?: in)? (\w+)$")


@dataclass(frozen=True)
class Hints:
    """What the user knows about a file that does not say it. A title's own words come first.

    Attributes:
        units: the unit of x, y and z where their titles give none. With "deg", x is a longitude,
            y a latitude and z in metres. By default the format's, or m.
        axes: where x, y and z point, out of e, w, n, s, u and d: "ned" is north, east and down.
            By default the format's, or enu.
        body: part of the name of the body or marker to follow. By default the only one.
    """

    units: Annotated[str | None, Flag(choices=UNITS)] = None
    axes: Annotated[str | None, Flag("--axes LETTERS")] = None
    body: str | None = None

    def __post_init__(self) -> None:
        if self.units is not None:
            checks.choice("units", self.units, UNITS)
        if self.body is not None:
            checks.instance("body", self.body, str)
        if self.axes is not None:
            axes = str(self.axes).lower()
            if sorted(_DIRECTIONS.get(letter, (3,))[0] for letter in axes) != [0, 1, 2]:
                raise ValueError(
                    "axes must say where x, y and z point, with one letter each out of e or w, "
                    f"n or s, and u or d, such as ned. It cannot be {self.axes!r}"
                )
            checks.settle(self, axes=axes)


class Layout(NamedTuple):
    """Where a row keeps its position.

    Attributes:
        columns: east, north and up, each with the factor to metres. If `geographic`, the first two
            are longitude and latitude in degrees. Only then may the third be None.
        titles: of all columns. A row has no more cells than this.
        kind: the name of the log's format, or None for a plain table.
        unit_known: whether anything but the default says that x and y are lengths.
    """

    columns: tuple[Column, Column, Column | None]
    titles: Cells
    kind: str | None = None
    geographic: bool = False
    above_sea: bool = False
    unit_known: bool = False

    def is_lost(self, row: Cells) -> bool:
        """Whether a tracker wrote this row while it could not see the body."""
        if self.kind is None:
            return False
        found = [cell for c in self.columns if c for cell in row[c.position : c.position + 1]]
        values = [cells.number_with(cell.replace(",", "."), ".") for cell in found if cell]
        zeros = self.kind == position_logs.QUALISYS and values == [0, 0, 0]
        return zeros or all(value != value for value in values)


class Preamble:
    """Collects the rows above the data, and works out the layout from them."""

    def __init__(self, hints: Hints) -> None:
        self._hints = hints
        self._rows: list[Cells] = []
        self._remarks: deque[Cells] = deque(maxlen=PREAMBLE_ROWS)
        self.export: str | None = None

    def add(self, row: Cells) -> None:
        if export := position_logs.export_opened_by(row):
            # An export has several lines that give it away.
            self._rows = self._rows if export == self.export else []
            self.export = export
        self._rows.append(row)
        del self._rows[1:-PREAMBLE_ROWS]

    def add_remark(self, row: Cells) -> None:
        """A comment without its '#'. It counts as the header if it has a title for each column."""
        self._remarks.append(row)

    def layout(self, first: Cells) -> Layout | None:
        """The layout of the data that starts with this row, or None if nothing names a position.

        Raises:
            ValueError: if the titles name a position that cannot be read.
        """
        heading = self._heading(first)
        return None if heading is None else _layout(heading, self._hints)

    def untitled_layout(self, row: Cells) -> Layout | None:
        """The layout of a log that has no header, if this row is of one."""
        heading = position_logs.untitled_heading(row[: filled_width(row)])
        return None if heading is None else _layout(heading, replace(self._hints, body=None))

    def bare_layout(self, positions: Sequence[int], width: int) -> Layout:
        """The layout of rows without titles, whose x, y and z are in these columns."""
        titles = [LETTERS[positions.index(at)] if at in positions else "" for at in range(width)]
        if self._hints.units == "deg":
            raise ValueError(f"nothing says which column is the latitude. {HEADERS}")
        return _layout(Heading(titles, unit=self._stated_unit()), replace(self._hints, body=None))

    def _heading(self, first: Cells) -> Heading | None:
        rows = self._rows
        vicon = any(map(position_logs.titles_vicon, rows))
        if export := self.export or (position_logs.VICON if vicon else None):
            heading = position_logs.export_heading(export, rows, first)
            # "Objects" may also be the title of a plain table.
            if heading.titles or export != position_logs.VICON:
                return heading
        widths = (filled_width(first), len(first))
        remarks = [row for row in self._remarks if filled_width(row) in widths]
        candidates = [*remarks, *rows]
        for at in reversed(range(len(candidates))):
            titles, below = candidates[at], candidates[at + 1 : at + 2]
            if not names_position(titles, wholly=at < len(remarks)):
                continue
            # Whatever stands under the titles is taken for their units, and checked as such.
            if below and (is_units_row(below[0]) or (at >= len(remarks) and any(below[0][1:]))):
                units = below[0] if any(below[0][1:]) else [below[0][0]] * len(titles)
                pairs = zip_longest(titles, units, fillvalue="")
                titles = [_with_unit(title, unit) for title, unit in pairs]
            # PX4's local position is north, east and down, and only its other columns tell.
            axes = "ned" if "xy_valid" in titles else "enu"
            return Heading(titles, unit=self._stated_unit(), axes=axes)
        return None

    def _stated_unit(self) -> str:
        """From a line such as 'Units: mm' or 'x y z in mm'."""
        for row in (*self._remarks, *self._rows):
            stated = _STATED_UNIT.search(" ".join(cells.title_words(" ".join(row[:8]))))
            if stated and stated[1] in cells.METRES_IN and not _has_own_unit(row):
                return stated[1]
        return ""


def _has_own_unit(row: Cells) -> bool:
    """In the header x, y, z (mm), the unit is that of z alone."""
    return names_position(row) and any(title and title.unit for title in map(parse_title, row))


def _with_unit(title: str, unit: str) -> str:
    words = cells.title_words(unit)
    return title if cells.title_words(title)[-len(words) :] == words else f"{title} {unit}"


def names_position(row: Cells, *, wholly: bool = False) -> bool:
    """Whether this row is meant as a position's header. Unless `wholly`, an axis may be missing."""
    axes = {title.axis for title in map(parse_title, row) if title}
    least = 2 if sum(map(bool, row)) >= 3 and not wholly else 3
    return len(axes) >= least or axes >= {*_GEOGRAPHIC}


class _Candidate(NamedTuple):
    position: int
    title: Title


def _layout(heading: Heading, hints: Hints) -> Layout:
    of = f" of {heading.kind}" if heading.kind else ""
    bodies: dict[str, list[_Candidate]] = {}
    columns = zip_longest(heading.titles, heading.bodies, fillvalue="")
    for position, (text, body) in enumerate(columns):
        if title := parse_title(text):
            name = body or " ".join(title.body)
            bodies.setdefault(name, []).append(_Candidate(position, title))
    triples = {}
    for name, candidates in bodies.items():
        # In gps_lat, gps_lon, alt the height has no prefix.
        heights = [c for c in bodies.get("", ()) if name and c.title.axis == "height"]
        if triple := _triple(candidates, heights, hints.axes or heading.axes):
            triples[name] = triple
    if not triples:
        advice = "Export it with its column titles." if heading.kind else HEADERS
        raise ValueError(f"the header{of} does not name a position. {advice}")

    triple = _chosen(triples, hints.body, of)
    for options in triple:
        if len(options) > 1:
            first, second = (cells.shown(heading.titles[c.position]) for c in options[:2])
            raise ValueError(f"two columns{of} could be one axis: {first}, {second}. Rename one.")
    return _scaled([options[0] for options in triple if options], heading, hints)


def _direction(title: Title, axes: str) -> str:
    if title.axis in LETTERS:
        return (title.frame or axes)[LETTERS.index(title.axis)]
    return {"longitude": "e", "latitude": "n", "height": "u"}.get(title.axis, title.axis[0])


def _triple(
    candidates: list[_Candidate], heights: list[_Candidate], axes: str
) -> list[list[_Candidate]] | None:
    """The best columns for east, north and up. Metres come before degrees."""
    for geographic in (False, True):

        def fit(candidate: _Candidate, geographic: bool = geographic) -> tuple[int, ...]:
            title = candidate.title
            known = title.unit in cells.METRES_IN or title.unit in DEGREES
            return not known, (title.axis == "height") != geographic, title.above_sea, title.extras

        triple: list[list[_Candidate]] = [[], [], []]
        for candidate in candidates:
            ours = _DIRECTIONS[_direction(candidate.title, axes)][0]
            if ours == 2 or (candidate.title.axis in _GEOGRAPHIC) == geographic:
                triple[ours].append(candidate)
        triple[2] = triple[2] or heights
        if triple[0] and triple[1] and (triple[2] or geographic):
            best = [min(map(fit, options), default=None) for options in triple]
            return [[c for c in o if fit(c) == b] for o, b in zip(triple, best, strict=True)]
    return None


def _chosen(
    triples: dict[str, list[list[_Candidate]]], wanted: str | None, of: str
) -> list[list[_Candidate]]:
    """The body that the user names, or else the one whose titles are plainest."""
    listed = ", ".join(map(cells.shown, list(triples)[:6])) + ", ..." * (len(triples) > 6)
    if wanted is not None:
        words = " ".join(cells.title_words(wanted))
        names = {name: " ".join(cells.title_words(name)) for name in triples}
        best = [n for n in triples if names[n] == words] or [
            n for n in triples if words in names[n]
        ]
        if not best:
            raise ValueError(f"no body is called {cells.shown(wanted)}. The header has {listed}.")
    else:
        ranks = {n: (bool(n), not t[0][0].title.says_position) for n, t in triples.items()}
        best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise ValueError(f"the header{of} has several positions: {listed}. Choose one with --body.")
    return triples[best[0]]


def _scaled(triple: list[_Candidate], heading: Heading, hints: Hints) -> Layout:
    default = hints.units or heading.unit
    ground = [candidate.title for candidate in triple[:2]]
    geographic = all(t.axis in _GEOGRAPHIC or (t.unit or default) in DEGREES for t in ground)
    columns = []
    for ours, (position, title) in enumerate(triple):
        unit = title.unit or ("m" if default == "deg" and ours == 2 else default)
        sign = _DIRECTIONS[_direction(title, hints.axes or heading.axes)][1]
        if geographic and ours < 2 and title.unit in ("", *DEGREES):
            columns.append(Column(position, sign, dict.fromkeys(DEGREES, 1)))
        elif unit in cells.METRES_IN and not (geographic and ours < 2):
            columns.append(Column(position, sign * cells.METRES_IN[unit], cells.METRES_IN))
        elif unit is None:
            raise ValueError(f"{heading.kind} that does not state its units. Give --units.")
        else:
            units = "deg" if geographic and ours < 2 else ", ".join(UNITS[:-1])
            raise ValueError(f"{cells.shown(heading.titles[position])} needs a unit out of {units}")
    up = columns[2] if len(columns) == 3 else None
    from_ros = geographic and heading.titles[0] == "%time"
    return Layout(
        (columns[0], columns[1], up),
        heading.titles,
        heading.kind,
        geographic,
        above_sea=up is not None and (triple[2].title.above_sea or from_ros),
        unit_known=bool(default) or any(t.unit or t.extras or t.body for t in ground),
    )
