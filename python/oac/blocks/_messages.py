# SPDX-License-Identifier: GPL-3.0-or-later
"""Commands and missions as PMT messages."""

import math
from typing import Any

import numpy as np
import pmt

from ..checks import Point
from ..flight.guidance import STILL, Command
from ..flight.mission import checked_waypoints

COMMAND = pmt.intern("command")
MISSION = pmt.intern("mission")
POSITION = pmt.intern("position")

_KEYS = [pmt.intern(field) for field in Command._fields]


def command_to_pmt(command: Command) -> Any:
    values = (
        pmt.from_long(command.round),
        pmt.from_bool(command.valid),
        pmt.init_f64vector(3, command.velocity),
        pmt.from_double(command.period_s),
        pmt.init_f64vector(3, command.waypoint),
        pmt.from_long(command.waypoint_index),
        pmt.from_bool(command.done),
        pmt.init_f64vector(3, command.votes),
    )
    message = pmt.make_dict()
    for key, value in zip(_KEYS, values, strict=True):
        message = pmt.dict_add(message, key, value)
    return message


def point_from_pmt(value: Any) -> Point:
    x, y, z = pmt.f64vector_elements(value) if pmt.is_f64vector(value) else pmt.to_python(value)
    if not math.isfinite(x + y + z):
        raise ValueError("not finite")
    return float(x), float(y), float(z)


def command_from_pmt(message: Any) -> Command:
    """Read a command, ours or that of a user's own controller, which need not say `votes`."""
    try:
        number, valid, velocity, period, waypoint, index, done, votes = (
            pmt.dict_ref(message, key, pmt.PMT_NIL) for key in _KEYS
        )
        command = Command(
            pmt.to_long(number),
            pmt.to_bool(valid),
            point_from_pmt(velocity),
            pmt.to_double(period),
            point_from_pmt(waypoint),
            pmt.to_long(index),
            pmt.to_bool(done),
            STILL if pmt.is_null(votes) else point_from_pmt(votes),
        )
    except (TypeError, ValueError, RuntimeError):
        fields = ", ".join(Command._fields[:-1])
        raise ValueError(f"a command must be a dictionary of finite {fields}") from None
    if not 0 < command.period_s < math.inf:
        raise ValueError("a command's period_s must be above 0")
    return command


def waypoints_from_pmt(message: Any) -> tuple[Point, ...]:
    """Read a list of points, a flat vector x, y, z, x, ..., or either under the key `waypoints`."""
    try:
        value = pmt.to_python(message)
        if isinstance(value, dict):
            value = value["waypoints"]
        elif pmt.is_pair(message):
            value = value[1]
        points = np.array(value, float).reshape(-1, 3) if np.ndim(value) == 1 else value
    except (KeyError, IndexError, TypeError, ValueError, RuntimeError):
        raise ValueError("a mission must be a list of x, y, z") from None
    return checked_waypoints(points)
