# SPDX-License-Identifier: GPL-3.0-or-later
"""What a column's title says about a position: of which body, along which axis, in which unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..tables import cells

DEGREES = ("deg", "degree", "degrees")
LETTERS = ("x", "y", "z")
# Labels of the tracked body's name, and those that may be such or may only count the rows.
BODY_TITLES = (
    *("body", "body id", "body name", "rigid body", "rigid body id", "rigid body name"),
    *("object", "subject", "subject name", "tag", "tag id", "marker", "marker id"),
    *("child frame id", "field child frame id"),
)
NAME_TITLES = ("name", "id")
_AXES = {
    **{letter: letter for letter in LETTERS},
    **dict.fromkeys(("east", "easting"), "east"),
    **dict.fromkeys(("north", "northing"), "north"),
    **{name: name for name in ("up", "down")},
    **dict.fromkeys(("alt", "altitude", "height", "ele", "elev", "elevation"), "height"),
    **dict.fromkeys(("lat", "latitude"), "latitude"),
    **dict.fromkeys(("lon", "long", "lng", "longitude"), "longitude"),
}
_INITIALS = {"e": "east", "n": "north", "u": "up", "d": "down"}
_POSITION = {"p", "t", "pos", "position", "translation", "point", "coord", "coordinate", "location"}
_ABOVE_SEA = {"msl", "amsl", "asl", "sea", "abs", "absolute", "ellipsoid", "hae", "wgs84"}
_ABOVE_HOME = {"rel", "relative", "agl", "ground", "home", "takeoff"}
_FRAMES = {"ned": "ned", "enu": "enu"}
# Words that may follow an axis and do not change what it is.
_NEUTRAL = {
    *("in", "above", "level", "mean", "axis", "local", "world", "global", "est", "true"),
    *_ABOVE_HOME,
    *_POSITION,
    *_ABOVE_SEA,
    *_FRAMES,
}
_OTHER_QUANTITY = re.compile(
    r"vel\w*|speed|acc|accel\w*|gyro?\w*|mag|magnetic|force|torque|twist|linear|angular|angle"
    r"|quat\w*|ori|orientation|rot|rotation|euler|std\w*|sigma|var|cov\w*|err|error|bias|delta"
    r"|vib|vibration|imu|gravity|wind|flow|thrust|rate|rates"
)
_JOINED = re.compile(r"(pos|[pt])([xyz])|(pos|p)([nedu])|([xyz])(pos|\d+)")


class Title(NamedTuple):
    """A title that names an axis.

    Attributes:
        body: the other words, which the three titles of one position share.
        axis: x, y, z, east, north, up, down, height, latitude or longitude.
        unit: as written. It is empty if the title has none, and may be no unit that we know.
        frame: "ned" or "enu", if the title says where x, y and z point.
        above_sea: for a height. None if the title does not say above what.
        extras: how many words it has besides the axis and the unit. A mere initial counts as one.
    """

    body: tuple[str, ...]
    axis: str
    unit: str
    frame: str | None
    above_sea: bool | None
    says_position: bool
    extras: int


@lru_cache(maxsize=256)
def parse_title(text: str) -> Title | None:
    """'p_RS_R_x [m]', 'pose.position.x' and 'Alt (ft)' name an axis. 'vx' and 'name' do not."""
    words = cells.title_words(text[:200])
    if _AXES.keys().isdisjoint(words):
        words = [part for word in words for part in _parts(word)]
    by_initial = bool(words) and words[-1] in _INITIALS and set(words[:-1]) <= _POSITION
    if by_initial:
        words[-1] = _INITIALS[words[-1]]
    named = [at for at, word in enumerate(words) if word in _AXES]
    if not named:
        return None
    at = named[-1]
    # In 'x (north)' the direction counts. In 'x_Head X' the first x is part of a name.
    before = words[: at - 1 if at - 1 in named else at]
    axis = next((w for w in words[len(before) : at] if w not in LETTERS), words[at])
    after = words[at + 1 :]
    if names_other_quantity(before + after) or (
        before and before[0] in ("a", "b", "q", "r", "v", "w")
    ):
        return None
    unit = " ".join(word for word in after if word not in _NEUTRAL and not word.isdigit())
    # Inches, unless the word leads to a unit, as in 'x in mm'.
    unit = unit or ("in" if after[-1:] == ["in"] else "")
    if not unit and before and before[-1] in cells.METRES_IN:
        unit = before.pop()
    above_sea = not _ABOVE_SEA.isdisjoint(words) or axis.startswith("ele")
    return Title(
        tuple(w for w in before + after if w not in _NEUTRAL and (w in before or w.isdigit())),
        _AXES[axis],
        unit,
        next((_FRAMES[word] for word in words if word in _FRAMES), None),
        above_sea or (None if _ABOVE_HOME.isdisjoint(words) and axis != "height" else False),
        not _POSITION.isdisjoint(words),
        len(before) + len(after) - len(unit.split()) + by_initial,
    )


def names_other_quantity(words: list[str]) -> bool:
    return any(map(_OTHER_QUANTITY.fullmatch, words))


def _parts(word: str) -> list[str]:
    joined = _JOINED.fullmatch(word)
    return list(filter(None, joined.groups())) if joined else [word]
