# SPDX-License-Identifier: GPL-3.0-or-later
"""Velocities and positions for ArduCopter or PX4. This has never run on a vehicle."""

import atexit
import math
import time
from collections.abc import Callable
from typing import Annotated

import numpy as np

from ... import checks
from ...checks import FloatArray, Point
from ...flags import Flag
from . import messages
from .reports import PX4
from .session import Session, Setpoint, VisionPosition

SENDS = ("velocity", "position", "both")

_CONNECT_S = 5.0
_HOME_S = 1.0  # An autopilot that has a home has named it by then, and a simulator the truth.
_POSITION_STALE_S = 2.0
_EXTRAPOLATE_S = 0.1
_CATCH_UP_S = 0.5
_JUMP_S = 1.0  # After a gap this long, the next position need not join on to the last.


class Autopilot:
    """A MAVLink connection that keeps the latest command streaming. Close it, or use `with`.

    It steers only while the vehicle is armed, in the air, and in Guided (ArduCopter) or Offboard
    (PX4) mode; see `paused`. It holds the yaw, and never arms the vehicle or changes its mode. A
    velocity that is not renewed in time is replaced by zero, and the last one sent is zero, even
    if this process is killed.

    A thread of its own serves the line, so only `move`, `position` and `close` ever wait. Once the
    link is lost, `set_velocity`, `set_position`, `move` and `position` raise a RuntimeError that
    gives the cause.

    Args:
        url: where the ArduCopter or PX4 is: udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, or a
            serial device such as /dev/ttyUSB0,57600. Without a host it is loopback.
        yaw_deg: the direction of the mission's x axis, anticlockwise from east.
        timeout_s: how long a velocity stands, unless three of its periods are longer.
        send: "velocity" steers. "position" gives the autopilot track control's estimate in place of
            GPS, and does not steer. "both" does both.
        origin: the latitude and longitude in degrees, and the altitude in metres, of the mission's
            (0, 0, 0). The autopilot is sent it with the first positions, unless it has an origin,
            and looks up the magnetic field there. By default a simulator's own place, or Greenwich.
    """

    def __init__(
        self,
        url: Annotated[str, Flag("--mavlink URL")],
        *,
        yaw_deg: float = 0,
        timeout_s: float = 0.1,
        send: Annotated[str, Flag(choices=SENDS)] = "velocity",
        origin: Annotated[Point | None, Flag("--ekf-origin LAT,LON,ALT")] = None,
    ) -> None:
        yaw = math.radians(checks.number("yaw_deg", yaw_deg))
        sin, cos = math.sin(yaw), math.cos(yaw)
        self._to_ned = np.array([[sin, cos, 0], [cos, -sin, 0], [0, 0, -1]])
        self._timeout_s = checks.positive("timeout_s", timeout_s)
        self.send = checks.choice("send", send, SENDS)
        self._steers, self._navigates = send != "position", send != "velocity"
        self._url, self.real_time = url, True
        self._round_due_s: float | None = None
        self._watches: str | None = None
        self._true_home: FloatArray | None = None
        self._last_fix_s, self._resets = -math.inf, -1
        self.session = Session(
            url, steers=self._steers, navigates=self._navigates, origin=_checked_origin(origin)
        )
        self.session.start()
        atexit.register(self.close)

    def __enter__(self) -> "Autopilot":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def paused(self) -> str | None:
        """None while the vehicle may be steered. Otherwise why not, such as "on the ground"."""
        if self.session.failure:
            return "the link to the autopilot is lost"
        if self.session.closed.is_set():
            return "the link to the autopilot is closed"
        if not self._steers and self.session.reports.address:
            return "only the position is sent"
        return self.session.reports.why_paused(time.monotonic())

    @property
    def velocity(self) -> FloatArray | None:
        """What the autopilot measures, in m/s along the mission's axes. None if over 0.2 s old."""
        velocity = self.session.velocity(time.monotonic())
        return None if velocity is None else self._to_ned.T @ velocity

    @property
    def position(self) -> FloatArray:
        """Where the vehicle is, in metres along the mission's axes. Simulated sensors watch it.

        In a simulator it is the true position, as real sensors would see it. Otherwise it is the
        autopilot's own estimate, which will not do while positions are sent. Both count from home,
        or from where the vehicle stood at first. The first call waits up to 5 s for a report.
        """
        if self._watches is None:
            self._locate()
        self._raise_failure()
        reports = self.session.reports
        motion = reports.truth if self._watches == "truth" else reports.estimate
        assert motion
        if reports.heard_s - motion.time_s > _POSITION_STALE_S:
            raise RuntimeError(f"the autopilot on {self._url} has stopped reporting its position")
        age_s = min(time.monotonic() - motion.time_s, _EXTRAPOLATE_S)
        home = self._true_home if self._watches == "truth" else reports.home
        offset = motion.position if home is None else motion.position - home
        return np.asarray(self._to_ned.T @ (offset + age_s * motion.velocity), float)

    def set_velocity(self, velocity: Point, period_s: float = 0) -> None:
        """Fly at this velocity, in m/s along the mission's x, y and z. Ignored while `paused`."""
        ned = self._to_ned @ checks.point("velocity", velocity)
        lasts_s = max(self._timeout_s, 3 * checks.number("period_s", period_s))
        self._raise_failure()
        expiry_s = -math.inf if self.paused else time.monotonic() + lasts_s
        self.session.setpoint = Setpoint(ned, expiry_s)

    def set_position(self, position: Point | None, deviation_m: float | Point = 0) -> None:
        """Tell the autopilot where it is, unless `send` is "velocity". Each is sent at most once.

        Args:
            position: in metres along the mission's axes. None withdraws one that is not yet sent,
                and says that the next may jump.
            deviation_m: its standard deviation, for all axes or for each.
        """
        self._raise_failure()
        if position is None:
            self.session.fix, self._last_fix_s = None, -math.inf
            return
        ned = self._to_ned @ checks.point("position", position)
        each = deviation_m if np.ndim(deviation_m) else np.full(3, deviation_m)
        deviations_m = checks.point("deviation_m", each)
        if min(deviations_m) < 0:
            raise ValueError(f"deviation_m must be at least 0, not {deviation_m!r}")
        if self._navigates:
            now_s = time.monotonic()
            self._resets += now_s - self._last_fix_s > _JUMP_S
            self._last_fix_s = now_s
            variance = self._to_ned**2 @ np.square(deviations_m)
            self.session.fix = VisionPosition(
                now_s, ned, variance, self._resets, now_s + self._timeout_s
            )

    def move(self, velocity: Point, period_s: float) -> None:
        """Fly one round in real time, paused or not, as the vehicle of a simulated flight."""
        self.set_velocity(velocity, period_s)
        now_s = time.monotonic()
        # Late rounds are made up for, or the vehicle would seem faster than it was commanded.
        self._round_due_s = max(self._round_due_s or now_s, now_s - _CATCH_UP_S) + period_s
        self.session.closed.wait(self._round_due_s - now_s)

    def close(self) -> None:
        """Send a last zero velocity, unless that would cancel a take-off, and close the line."""
        self.session.close()
        atexit.unregister(self.close)

    def _raise_failure(self) -> None:
        if cause := self.session.failure:
            raise RuntimeError(f"the MAVLink connection {self._url} failed: {cause}")

    def _locate(self) -> None:
        """Find out whether a simulator reports the truth, and where home is."""
        session, reports = self.session, self.session.reports
        if not self._wait_for(lambda: reports.address, _CONNECT_S):
            raise RuntimeError(f"no heartbeat from an autopilot on {self._url} in {_CONNECT_S:g} s")
        truth = messages.HIL_STATE_QUATERNION if reports.firmware == PX4 else messages.SIM_STATE
        session.watch(truth)
        if self._navigates:
            if not self._wait_for(lambda: reports.truth, _CONNECT_S):
                raise RuntimeError(
                    f"no simulator reports the true position on {self._url}, which simulated "
                    "sensors need while positions are sent"
                )
        else:
            session.watch(messages.HOME_POSITION, 0.5)
            if not self._wait_for(lambda: reports.estimate, _CONNECT_S):
                raise RuntimeError(f"no autopilot reports its local position on {self._url}")
            self._wait_for(lambda: reports.home is not None and reports.truth, _HOME_S)
            self._true_home = reports.true_home()
        self._watches = "truth" if reports.truth else "estimate"
        if not reports.truth:
            session.unwatch(truth)

    def _wait_for(self, condition: Callable[[], object], patience_s: float) -> bool:
        deadline_s = time.monotonic() + patience_s
        while not condition():
            self._raise_failure()
            if time.monotonic() > deadline_s or self.session.closed.wait(0.01):
                return False
        return True


def _checked_origin(origin: Point | None) -> Point | None:
    if origin is None:
        return None
    latitude, longitude, altitude_m = place = checks.point("origin", origin)
    if abs(latitude) > 90 or abs(longitude) > 180 or abs(altitude_m) > 1e4:
        raise ValueError(f"origin must be a latitude, a longitude and an altitude, not {origin!r}")
    return place
