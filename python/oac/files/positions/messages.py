# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines that carry their own labels: JSON, `x=1 y=2`, MAVLink, ROS's YAML and UWB modules."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..tables import cells
from .columns import names_position
from .logs import Heading
from .titles import BODY_TITLES, LETTERS, NAME_TITLES, names_other_quantity, parse_title

# A label, which may have its unit in brackets; a value; and a word after it that is no label.
_LABELLED = re.compile(
    r"(?<![\w.])([A-Za-z][\w.]{0,60}(?: ?[\[(]\w{1,12}[\])])?)[\"']? ?[=:] *"
    r"([^\s,;=:{}()]+)(?![^\s,;=:{}()]| ?[=:])(?: ([A-Za-z]{1,12})(?=[,;})]|$| [^=:(\[]))?"
)
# As pymavlink prints a message, and those that give the vehicle's own position.
_MAVLINK = re.compile(r"\b([A-Z][A-Z\d_]{2,60}) \{\w+ : ")
_MAVLINK_POSITIONS = (
    *("LOCAL_POSITION_NED", "LOCAL_POSITION_NED_COV", "ODOMETRY", "ATT_POS_MOCAP"),
    *("VISION_POSITION_ESTIMATE", "VICON_POSITION_ESTIMATE"),
)
# The shell of a Decawave DWM1001: `lec` and `lep`, the same on a listener, and `les`.
_XYZ_QUALITY = r"(?P<x>[^,]+),(?P<y>[^,]+),(?P<z>[^,]+),(?P<quality>\d+)"
_UWB_POSITIONS = (
    re.compile(rf"(?:^|^DIST,.*,)POS,{_XYZ_QUALITY}$"),
    re.compile(rf"^POS,\d+,(?P<tag>\w{{4}}),{_XYZ_QUALITY},x\w+$"),
    re.compile(rf" le_us=\d+ est\[{_XYZ_QUALITY}\]$"),
)
# A line of what `rostopic echo` and `ros2 topic echo` print by default.
_ROS_FIELD = re.compile(r"( *)(- )?([a-z]\w*):(?: ([^:=]*))?")
_MAX_ROS_BODIES = 100


class Message(NamedTuple):
    """A position under its titles.

    Attributes:
        body: whose position it is, if the message tells.
        name: a label that may tell bodies apart, or may only count the messages.
        lost: the sender marks it as no measurement.
    """

    heading: Heading
    values: list[str]
    body: str = ""
    name: str = ""
    lost: bool = False


def labelled_values(text: str) -> tuple[str, dict[str, str]]:
    """The text before the first label, and the values in JSON or in a line such as 'x=1 y=2 m'."""
    if "=" not in text and ":" not in text:
        return "", {}
    try:
        return "", dict(_flattened(json.loads(text), ""))
    except (ValueError, RecursionError):
        pass
    if re.search(r"\d,\d+(\s|$)", text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    found = list(_LABELLED.finditer(text))
    words = [match[3] for match in found]
    fields = {}
    for label, value, word in (match.groups() for match in found):
        # A word that follows several values is their unit, even an unknown one.
        is_unit = word and (word.lower() in cells.METRES_IN or words.count(word) > 1)
        fields[label] = f"{value} {word}" if is_unit else value.strip("\"'")
    # A label that comes twice belongs to two things, and which is meant cannot be told.
    return (text[: found[0].start()], fields) if len(fields) == len(found) > 0 else ("", {})


def _flattened(value: Any, name: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened(inner, f"{name} {key}".strip())
    elif isinstance(value, list) and len(value) in (2, 3):
        yield from _flattened(dict(zip(LETTERS, value, strict=False)), name)
    else:
        yield name, str(value)


def message_in(text: str) -> Message | None:
    """None if the line is no such message. Raises ValueError if it is one about something else."""
    for pattern in _UWB_POSITIONS:
        if uwb := pattern.search(text):
            heading = Heading(LETTERS, "a DWM1001", unit="m")
            tag, lost = uwb.groupdict().get("tag", ""), not int(uwb["quality"][:9])
            return Message(heading, [uwb[axis] for axis in LETTERS], tag, lost=lost)
    if text.startswith("DIST,"):
        raise ValueError("the DWM1001 gives ranges and no position")
    lead, fields = labelled_values(text)
    named = {" ".join(cells.title_words(label)): value for label, value in fields.items()}
    mavlink = found[1] if (found := _MAVLINK.search(text)) else named.get("mavpackettype")
    if mavlink and mavlink not in _MAVLINK_POSITIONS:
        raise ValueError(f"MAVLink's {mavlink[:60]} is not the vehicle's local position")
    if not names_position(list(fields), wholly=True):
        return None
    if mavlink:
        return Message(Heading(list(fields), "MAVLink", axes="ned"), list(fields.values()))
    return _labelled_message(lead, fields, named)


def _labelled_message(lead: str, fields: dict[str, str], named: dict[str, str]) -> Message:
    # The words just before the values, without a log's level and time.
    words = cells.title_words(re.sub(r"\[.*\]|(?<![\w.:-])[-+\d][\w.:+-]*[.:][\d.:]+", "", lead))
    if names_other_quantity(words):
        raise ValueError(f"{cells.shown(' '.join(words))} is no position")
    units = [cells.split_unit(value)[1] for label, value in fields.items() if parse_title(label)]
    if units[:2] == ["", ""] and units[2]:
        raise ValueError("only the last value has a unit. Give each its own, or none and --units")
    # `apg` on a DWM1001 gives millimetres, and a quality factor.
    unit = "mm" if list(named) == [*LETTERS, "qf"] else named.get("unit", named.get("units", ""))
    frame = cells.title_words(f"{lead} {named.get('frame', named.get('frame id', ''))}")
    heading = Heading(list(fields), unit=unit.lower(), axes="ned" if "ned" in frame else "enu")
    body = next((named[title] for title in BODY_TITLES if title in named), "")
    name = " ".join([*words, *(named[title] for title in NAME_TITLES if title in named)])
    return Message(heading, list(fields.values()), body, name, named.get("qf") == "0")


class RosEcho:
    """Gathers the positions in a message that ROS prints as YAML, a field to a line."""

    def __init__(self) -> None:
        self._parents: list[tuple[int, str]] = []
        self._listed: list[Message] = []
        self._item_indent: int | None = None  # of the list that the message has begun
        self._body = self._frame = ""
        self._position: dict[str, str] = {}
        self._orientation: dict[str, str] = {}

    @staticmethod
    def takes(line: str) -> bool:
        return bool(_ROS_FIELD.fullmatch(line) or re.fullmatch(r"---| *-( \S+)?", line))

    def add(self, line: str) -> list[Message]:
        """The messages that this line completes. Those of a list come together, at its end."""
        text = line.lstrip(" ")
        indent = len(line) - len(text)
        if line == "---":
            self._finish()
            self._item_indent, self._parents = None, []
        # A list within an item, such as a rigid body's markers, starts no other body.
        elif re.match(r"-$|- \w+:", text) and self._item_indent in (None, indent):
            self._item_indent = indent
            self._finish()
        if field := _ROS_FIELD.fullmatch(line):
            self._take(len(field[1] + (field[2] or "")), field[3], field[4])
        if self._item_indent is not None:
            return []
        messages, self._listed = self._listed, []
        return messages

    def _take(self, indent: int, key: str, value: str | None) -> None:
        self._parents = [parent for parent in self._parents if parent[0] < indent]
        path = ["", *(name for _, name in self._parents)]
        if value is None:
            self._parents.append((indent, key))
        elif "markers" not in path[2:]:
            is_whole = self._completes(path[-1], key, value.strip("\"'"))
            # In a list's item, the body's name may still follow.
            if is_whole and self._item_indent is None:
                self._finish()

    def _completes(self, parent: str, key: str, value: str) -> bool:
        label = " ".join(cells.title_words(key))
        if label in (*BODY_TITLES, "name"):
            self._body = value
        elif key == "frame_id":
            self._frame = value
        elif parent in ("orientation", "rotation"):
            self._orientation[key] = value
            return len(self._orientation) == 4
        elif parent in ("", "point", "position", "translation") and key in LETTERS:
            if key in self._position:  # The last message had no orientation, and no '---'.
                self._finish()
            self._position[key] = value
            return parent in ("", "point") and len(self._position) == 3
        return False

    def _finish(self) -> None:
        if len(self._position) == 3 and len(self._listed) < _MAX_ROS_BODIES:
            turn = [cells.number_with(part, ".") or 0 for part in self._orientation.values()]
            axes = "ned" if "ned" in cells.title_words(self._frame) else "enu"
            heading = Heading(list(self._position), "a ROS message", axes=axes)
            place_in_list = "" if self._item_indent is None else str(len(self._listed) + 1)
            body = self._body or place_in_list
            # A publisher that has no orientation leaves it at zero, so that alone is no loss.
            place = [cells.number_with(part, ".") for part in self._position.values()]
            lost = len(turn) == 4 and not math.hypot(*turn) > 0 and not any(place)
            self._listed.append(Message(heading, list(self._position.values()), body, lost=lost))
        self._body, self._position, self._orientation = "", {}, {}
