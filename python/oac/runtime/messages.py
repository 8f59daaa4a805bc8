# SPDX-License-Identifier: GPL-3.0-or-later
"""Commands and missions as PMT messages."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from .. import _native
from ..checks import Point
from ..flight.bridge import VehicleReport
from ..flight.guidance import Command
from ..flight.missions.mission import checked_waypoints

COMMAND = pmt.intern("command")
MISSION = pmt.intern("mission")
POSITION = pmt.intern("position")
VEHICLE = pmt.intern("vehicle")

_REQUIRED = [field for field in Command._fields if field not in Command._field_defaults]


def _vector(point: Point) -> Any:
    return pmt.init_f64vector(3, point)


def point_from_pmt(value: Any) -> Point:
    x, y, z = pmt.f64vector_elements(value) if pmt.is_f64vector(value) else pmt.to_python(value)
    if not math.isfinite(x + y + z):
        raise ValueError("not finite")
    return float(x), float(y), float(z)


# How each field of a command is written and read. One that is None is left out.
_POINT, _FLAG = (_vector, point_from_pmt), (pmt.from_bool, pmt.to_bool)
_WHOLE, _REAL = (pmt.from_long, pmt.to_long), (pmt.from_double, pmt.to_double)
_TEXT = (pmt.intern, pmt.symbol_to_string)
_FORMS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "round": _WHOLE,
    "valid": _FLAG,
    "velocity": _POINT,
    "period_s": _REAL,
    "waypoint": _POINT,
    "waypoint_index": _WHOLE,
    "done": _FLAG,
    "votes": _POINT,
    "cause": _TEXT,
    "position": _POINT,
    "deviation_m": _POINT,
    "query": _POINT,
    "scale_m": _REAL,
    "signs": _POINT,
    "packed_query": (
        lambda packed: pmt.init_u8vector(len(packed), list(packed)),
        lambda value: bytes(pmt.u8vector_elements(value)),
    ),
}


def _read_fields(message: Any, forms: dict[str, Any]) -> dict[str, Any]:
    if not pmt.is_dict(message):
        raise ValueError("not a dictionary")
    items = _native.items_of(message).items()
    return {k: forms[k][1](value) for k, value in items if k in forms and not pmt.is_null(value)}


def command_to_pmt(command: Command) -> Any:
    fields = command._asdict().items()
    return _native.make_dict([(k, _FORMS[k][0](value)) for k, value in fields if value is not None])


def command_from_pmt(message: Any) -> Command:
    """Read a command, ours or that of a user's own controller, which may give fewer fields."""
    try:
        command = Command(**_read_fields(message, _FORMS))
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(
            f"a command must be a dictionary of finite {', '.join(_REQUIRED)}"
        ) from None
    if not 0 < command.period_s < math.inf:
        raise ValueError("a command's period_s must be above 0")
    return command


def vehicle_from_pmt(message: Any) -> VehicleReport:
    """Read what `mavlink_sink` reports."""
    try:
        forms = {"paused": _TEXT, "velocity": _POINT, "elapsed_s": _REAL}
        return VehicleReport(**_read_fields(message, forms))
    except (TypeError, ValueError, RuntimeError):
        raise ValueError("a vehicle's report must be a dictionary of paused and velocity") from None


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
