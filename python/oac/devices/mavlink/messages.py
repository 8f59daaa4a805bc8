# SPDX-License-Identifier: GPL-3.0-or-later
"""The MAVLink 2 messages that an autopilot is sent, as bytes. Vectors are north, east, down."""

import math
import time
from typing import Any

from ...checks import FloatArray, Point
from .reports import NO_AUTOPILOT

SETPOINT_BYTES, POSITION_BYTES = 65, 129
HEARTBEAT, LOCAL_POSITION_NED, GPS_GLOBAL_ORIGIN, SIM_STATE = 0, 32, 49, 108
HIL_STATE_QUATERNION, EKF_STATUS_REPORT, HOME_POSITION, EXTENDED_SYS_STATE = 115, 193, 242, 245

_ONBOARD_COMPUTER, _ONBOARD_CONTROLLER, _ACTIVE = 191, 18, 4
_LOCAL_NED = 1
_VELOCITY_AND_YAW_RATE = 1479  # With the yaw left free, ArduCopter turns its nose along the path.
_SET_MESSAGE_INTERVAL, _REQUEST_MESSAGE = 511, 512
_DIAGONAL = (0, 6, 11, 15, 18, 20)  # of a 6 x 6 covariance, stored as its upper triangle

Address = tuple[int, int]


class Codec:
    """Packs our messages, as component 191 of system 1, and parses the vehicle's."""

    def __init__(self) -> None:
        from pymavlink.dialects.v20 import ardupilotmega

        self._mav = ardupilotmega.MAVLink(None, srcSystem=1, srcComponent=_ONBOARD_COMPUTER)
        self._mav.robust_parsing = True  # A serial line is joined in mid-message.
        self._opened_s = time.monotonic()

    def parse(self, data: bytes) -> list[Any]:
        return self._mav.parse_buffer(data) or []

    def heartbeat(self) -> bytes:
        return self._pack("heartbeat", _ONBOARD_CONTROLLER, NO_AUTOPILOT, 0, 0, _ACTIVE)

    def setpoint(self, target: Address, velocity: FloatArray | Point) -> bytes:
        uptime_ms = int(1e3 * (time.monotonic() - self._opened_s)) % 2**32
        fields = (_LOCAL_NED, _VELOCITY_AND_YAW_RATE, 0, 0, 0, *velocity, 0, 0, 0, 0, 0)
        return self._pack("set_position_target_local_ned", uptime_ms, *target, *fields)

    def position(
        self, time_s: float, position: FloatArray, variance: FloatArray, resets: int
    ) -> bytes:
        """External navigation. The attitude is NaN, so that no filter takes it for measured."""
        covariance = [0.0] * 21
        for index, value in zip(_DIAGONAL, (*variance, *[math.pi**2] * 3), strict=True):
            covariance[index] = value
        fields = (*position, *[math.nan] * 3, covariance, resets % 256)
        return self._pack("vision_position_estimate", int(1e6 * time_s), *fields)

    def timesync(self, request: Any) -> bytes:
        """The answer to a request for our time, which is that of the positions' stamps."""
        return self._pack("timesync", time.monotonic_ns(), request.ts1)

    def origin(self, target: Address, place: Point) -> bytes:
        latitude, longitude, altitude_m = place
        fields = (round(1e7 * latitude), round(1e7 * longitude), round(1e3 * altitude_m))
        return self._pack("set_gps_global_origin", target[0], *fields)

    def request_stream(self, target: Address, message_id: int, interval_s: float) -> bytes:
        return self._command(target, _SET_MESSAGE_INTERVAL, message_id, round(1e6 * interval_s))

    def request_once(self, target: Address, message_id: int) -> bytes:
        return self._command(target, _REQUEST_MESSAGE, message_id, 0)

    def _command(self, target: Address, command: int, first: int, second: int) -> bytes:
        return self._pack("command_long", *target, command, 0, first, second, 0, 0, 0, 0, 0)

    def _pack(self, name: str, *fields: Any) -> bytes:
        data = getattr(self._mav, f"{name}_encode")(*fields).pack(self._mav)
        self._mav.seq = (self._mav.seq + 1) % 256
        return bytes(data)
