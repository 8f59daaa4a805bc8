# SPDX-License-Identifier: GPL-3.0-or-later
"""Which columns of a table or a log hold a position, in which units and along which axes.

Missions and a sensor's input both come through here.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Annotated, NamedTuple

from ... import checks
from ...flags import Flag
from ..tables import cells
from ..tables.header import Kind, find_header
from ..tables.table import (
    PREAMBLE_ROWS,
    Cells,
    Column,
    Row,
    Table,
    filled_width,
    is_total,
    is_units_row,
)
from . import logs as position_logs
from .logs import Heading
from .titles import BODY_TITLES, DEGREES, LETTERS, NAME_TITLES, Title, parse_title

UNITS = ("m", "cm", "mm", "km", "ft", "in", "deg")
HEADERS = "Title the columns x, y, z or lat, lon, alt."
# The axis of ours that each direction lies on, and its sign.
_DIRECTIONS = {"e": (0, 1), "w": (0, -1), "n": (1, 1), "s": (1, -1), "u": (2, 1), "d": (2, -1)}
_GEOGRAPHIC = ("longitude", "latitude")
# Columns of a satellite receiver's or an autopilot's log, whose plain altitude is above sea level.
_GNSS_TITLE = re.compile(r"%time|ep[hv]|[hvp]dop|fix.?type|n?sats|satellites|alt.ellipsoid", re.I)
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
        above_sea: for heights on the map, None if the titles do not say above what.
        body_at, name_at: the columns that tell bodies apart, and that may do so.
        unit_known: whether anything but the default says that x and y are lengths.
    """

    columns: tuple[Column, Column, Column | None]
    titles: Cells
    kind: str | None = None
    geographic: bool = False
    above_sea: bool | None = False
    unit_known: bool = False
    body_at: int | None = None
    name_at: int | None = None

    def is_lost(self, row: Cells) -> bool:
        """Whether a tracker wrote this row while it could not see the body."""
        if self.kind is None:
            return False
        found = [cell for c in self.columns if c for cell in row[c.position : c.position + 1]]
        values = [cells.number_with(cell.replace(",", "."), ".") for cell in found if cell]
        zeros = self.kind == position_logs.QUALISYS and values == [0, 0, 0]
        return zeros or all(value != value for value in values)


def names_position(row: Cells, wholly: bool = False) -> bool:
    """Whether this row is meant as a position's header. Unless `wholly`, an axis may be missing."""
    axes = {title.axis for title in map(parse_title, row) if title}
    least = 2 if sum(map(bool, row)) >= 3 and not wholly else 3
    return len(axes) >= least or axes >= {*_GEOGRAPHIC}


def find_heading(table: Table) -> tuple[Heading, list[Row]]:
    """What the rows above the data say, and the data. Rows without a header have no titles."""
    head = table.rows[:PREAMBLE_ROWS]
    heading, start = position_logs.export_heading([row.cells for row in head])
    if heading:
        frames = [row for row in table.rows[start:] if not is_total(row.cells)]
        return heading._replace(line=head[start - 1].line), frames
    # Whatever stands under the titles is taken for their units, and checked as such.
    kind = Kind(names_position, lambda row, _: is_units_row(row) or any(row[1:]))
    header, rows = find_header(table, kind)
    line, titles = header or (0, [])
    # A title or a comment may have commas too.
    remark = rows and "".join(titles).startswith("#") and len(titles) != len(rows[0].cells)
    if remark or (sum(map(bool, titles)) < 3 and not names_position(titles)):
        line, titles = 0, []
    unit = _stated_unit([*table.remarks, *(r for r in head if rows and r.line < rows[0].line)])
    return Heading(titles, unit=unit, line=line), rows


def layout_of(heading: Heading, first: Cells, hints: Hints) -> Layout:
    """Of the data that starts with this row. Raises ValueError if it has no position to read."""
    if heading.titles or heading.kind:
        return _layout(heading, hints)
    hints = replace(hints, body=None)
    if untitled := position_logs.untitled_heading(first[: filled_width(first)]):
        return _layout(untitled, hints)
    filled = [position for position, cell in enumerate(first) if cell]
    if len(filled) > 3:
        filled = [position for position in filled if cells.is_number(first[position])]
    if len(filled) != 3:
        raise ValueError(f"has {len(filled)} numbers, not x, y, z. {HEADERS}")
    if hints.units == "deg":
        raise ValueError(f"nothing says which column is the latitude. {HEADERS}")
    titles = [LETTERS[filled.index(at)] if at in filled else "" for at in range(len(first))]
    return _layout(heading._replace(titles=titles), hints)


def _stated_unit(rows: list[Row]) -> str:
    """From a line such as 'Units: mm' or 'x y z in mm'. In x, y, z (mm), it is that of z alone."""
    for _, row in rows:
        stated = _STATED_UNIT.search(" ".join(cells.title_words(" ".join(row[:8]))))
        own = names_position(row) and any(title and title.unit for title in map(parse_title, row))
        if stated and stated[1] in cells.METRES_IN and not own:
            return stated[1]
    return ""


class _Candidate(NamedTuple):
    position: int
    title: Title


def _layout(heading: Heading, hints: Hints) -> Layout:
    labels = [" ".join(cells.title_words(title)) for title in heading.titles]
    # Nothing else says that PX4's position is north, east and down.
    if any(label.startswith("xy valid") for label in labels):
        heading = heading._replace(axes="ned")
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

    body_at, name_at = (
        next((at for at, label in enumerate(labels) if label in titles), None)
        for titles in (BODY_TITLES, NAME_TITLES)
    )
    # Bodies stand side by side in the columns, or take turns in the rows.
    in_rows = len(triples) == 1 and (body_at, name_at) != (None, None)
    triple = _chosen(triples, None if in_rows else hints.body, of)
    for options in triple:
        if len(options) > 1:
            first, second = (cells.shown(heading.titles[c.position]) for c in options[:2])
            raise ValueError(f"two columns{of} could be one axis: {first}, {second}. Rename one.")
    layout = _scaled([options[0] for options in triple if options], heading, hints)
    return layout._replace(body_at=body_at, name_at=name_at) if in_rows else layout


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
            return (
                not known,
                (title.axis == "height") != geographic,
                _datum_rank(title),
                title.extras,
            )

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


def _datum_rank(title: Title) -> int:
    """A height above home is best, and one that is known to be above the sea is worst."""
    return {False: 0, None: 1, True: 2}[title.above_sea] if title.axis == "height" else 0


def chosen_body(names: Collection[str], wanted: str) -> list[str]:
    """The names that equal what the user gave, or else those that hold it."""
    words = " ".join(cells.title_words(wanted))
    plain = {name: " ".join(cells.title_words(name)) for name in names}
    return [n for n in names if plain[n] == words] or [n for n in names if words in plain[n]]


def listed(names: Collection[str]) -> str:
    return ", ".join(map(cells.shown, list(names)[:6])) + ", ..." * (len(names) > 6)


def _chosen(
    triples: dict[str, list[list[_Candidate]]], wanted: str | None, of: str
) -> list[list[_Candidate]]:
    """The body that the user names, or else the one whose titles are plainest."""
    if wanted is not None:
        if not (best := chosen_body(triples, wanted)):
            raise ValueError(f"no body is called {cells.shown(wanted)}, only {listed(triples)}")
    else:
        ranks = {n: (bool(n), not t[0][0].title.says_position) for n, t in triples.items()}
        best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        several = f"several positions: {listed(triples)}"
        raise ValueError(f"the header{of} has {several}. Choose one with --body.")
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
    above_sea = triple[2].title.above_sea if up else False
    if above_sea is None and (not geographic or any(map(_GNSS_TITLE.match, heading.titles))):
        above_sea = geographic
    return Layout(
        (columns[0], columns[1], up),
        heading.titles,
        heading.kind,
        geographic,
        above_sea=above_sea,
        unit_known=bool(default) or any(t.unit or t.extras or t.body for t in ground),
    )
