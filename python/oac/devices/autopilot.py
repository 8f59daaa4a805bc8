# SPDX-License-Identifier: GPL-3.0-or-later
"""Velocity setpoints for PX4 or ArduPilot. Tested against a stand-in, and never on a vehicle."""

import math
import re
import threading
import time
from typing import Any

import numpy as np

from .. import checks
from ..checks import FloatArray, Point
from ..flight.guidance import STILL

_ONBOARD_COMPUTER, _ONBOARD_CONTROLLER, _NO_AUTOPILOT, _ACTIVE = 191, 18, 8, 4
_LOCAL_NED, _VELOCITY_ONLY = 1, 3527
_SET_MESSAGE_INTERVAL, _LOCAL_POSITION_NED = 511, 32
_POLL_S = 0.005
_REPEAT_S = 0.05  # PX4 leaves Offboard below 2 Hz
_CONNECT_S = 5.0
_POSITION_STALE_S = 2.0


class Autopilot:
    """A MAVLink connection that keeps the latest velocity streaming. Close it, or use `with`.

    It never arms the vehicle or changes its mode. A velocity that is not renewed in time is
    replaced by zero, and the last message is zero.

    Args:
        url: udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, or a serial device such as
            /dev/ttyUSB0,57600. Without a host, as in udpin:14540, it is loopback.
        yaw_deg: the direction of the mission's x axis, anticlockwise from east.
        timeout_s: how long a velocity stands, unless three of its periods are longer.
    """

    def __init__(self, url: str, *, yaw_deg: float = 0, timeout_s: float = 0.1) -> None:
        yaw = math.radians(checks.number("yaw_deg", yaw_deg))
        sin, cos = math.sin(yaw), math.cos(yaw)
        self._to_ned = np.array([[sin, cos, 0], [cos, -sin, 0], [0, 0, -1]])
        self._timeout_s = checks.positive("timeout_s", timeout_s)
        self._url = url
        self._link = _connect(url)
        self._guard = threading.RLock()
        self._opened = self._round_due = time.monotonic()
        self._velocity, self._expiry = STILL, -math.inf
        self._last_setpoint = self._last_heartbeat = self._last_position = -math.inf
        self._target = (0, 0)
        self._position = np.zeros(3)
        self._wants_position = False
        self._located, self._closing = threading.Event(), threading.Event()
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self) -> "Autopilot":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def set_velocity(self, velocity: Point, period_s: float = 0) -> None:
        """Send this velocity, in m/s along the mission's x, y and z, at once."""
        velocity = checks.point("velocity", velocity)
        with self._guard:
            if self._failure:
                raise RuntimeError(f"the MAVLink connection {self._url} failed: {self._failure}")
            if not self._closing.is_set():
                self._velocity = velocity
                self._expiry = time.monotonic() + max(self._timeout_s, 3 * period_s)
                self._send_setpoint()

    def move(self, velocity: Point, period_s: float) -> None:
        """Fly one round in real time, as the vehicle of a simulated flight."""
        self.set_velocity(velocity, period_s)
        now = time.monotonic()
        self._round_due = max(self._round_due, now - period_s) + period_s
        self._closing.wait(self._round_due - now)

    @property
    def position(self) -> FloatArray:
        """The autopilot's own estimate, in the mission's axes. Only simulated sensors use it."""
        self._wants_position = True
        if not self._located.wait(_CONNECT_S):
            raise RuntimeError(f"no autopilot reports its local position on {self._url}")
        if time.monotonic() - self._last_position > _POSITION_STALE_S:
            raise RuntimeError(f"the autopilot on {self._url} has stopped reporting its position")
        return self._position

    def close(self) -> None:
        if self._closing.is_set():
            return
        self._closing.set()
        self._thread.join()
        with self._guard:
            self._velocity = STILL
            if not self._failure:
                self._send_setpoint()
            self._link.close()

    def _serve(self) -> None:
        try:
            while not self._closing.wait(_POLL_S):
                with self._guard:
                    while message := self._link.recv_msg():
                        self._take(message)
                    self._keep_alive(time.monotonic())
        except OSError as error:
            self._failure = error

    def _take(self, message: Any) -> None:
        sender = (message.get_srcSystem(), message.get_srcComponent())
        if message.get_type() == "HEARTBEAT" and message.autopilot != _NO_AUTOPILOT:
            self._target = sender if self._target == (0, 0) else self._target
        elif message.get_type() == "LOCAL_POSITION_NED" and sender == self._target:
            position = self._to_ned.T @ (message.x, message.y, message.z)
            if np.isfinite(position).all():
                self._position, self._last_position = position, time.monotonic()
                self._located.set()

    def _keep_alive(self, now: float) -> None:
        if now - self._last_heartbeat >= 1:
            self._last_heartbeat = now
            self._link.mav.heartbeat_send(_ONBOARD_CONTROLLER, _NO_AUTOPILOT, 0, 0, _ACTIVE)
            if self._wants_position and any(self._target):
                request = (_SET_MESSAGE_INTERVAL, 0, _LOCAL_POSITION_NED, 20_000, 0, 0, 0, 0, 0)
                self._link.mav.command_long_send(*self._target, *request)
        expired = now > self._expiry and any(self._velocity)
        if expired:
            self._velocity = STILL
        if expired or now - self._last_setpoint >= _REPEAT_S:
            self._send_setpoint()

    def _send_setpoint(self) -> None:
        self._last_setpoint = time.monotonic()
        uptime_ms = int(1e3 * (self._last_setpoint - self._opened)) % 2**32
        velocity = (self._to_ned @ self._velocity).tolist()
        self._link.mav.set_position_target_local_ned_send(
            uptime_ms, *self._target, _LOCAL_NED, _VELOCITY_ONLY, *STILL, *velocity, *STILL, 0, 0
        )


def _connect(url: str) -> Any:
    from pymavlink import mavutil

    network = re.fullmatch(r"(udp|udpin|udpout|tcp):(?://)?(?:([\w.-]*):)?(\d{1,5})", str(url))
    # pymavlink would open any other name as a log, or run it as a program.
    if network and 0 < int(network[3]) < 2**16:
        url = f"{network[1]}:{network[2] or '127.0.0.1'}:{network[3]}"
    elif not re.fullmatch(r"(/dev/[\w./-]+|COM\d+)(,\d+)?", str(url)):
        raise ValueError(
            f"url must be udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or a serial device, "
            f"not {url!r}"
        )
    try:
        return mavutil.mavlink_connection(
            url, source_system=1, source_component=_ONBOARD_COMPUTER, retries=0
        )
    except OSError as error:
        raise ValueError(f"{url}: cannot be opened: {error.strerror or error}") from None
