# SPDX-License-Identifier: GPL-3.0-or-later
"""What a vehicle has reported over MAVLink, and whether it may be steered.

One thread passes messages in and others read, so each report is replaced whole. Times are those
of `time.monotonic`, and vectors are north, east, down.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ...checks import FloatArray, Point

ARDUPILOT, PX4, NO_AUTOPILOT = 3, 12, 8  # MAV_AUTOPILOT

_NOT_VEHICLES = {6, 18, 26, 27}  # MAV_TYPE: ground station, onboard computer, gimbal, ADS-B
_GIMBAL_COMPONENTS = {154, *range(171, 176)}
_COPTERS = {2, 3, 4, 13, 14, 15, 29, 35, 43}  # ArduPlane and Rover number their modes differently
_ARMED, _GUIDED, _OFFBOARD = 128, 4, 6
_HAS_ATTITUDE = 1  # EKF_STATUS_FLAGS
_ON_GROUND, _IN_AIR = 1, 2
_NOT_IN_AIR = {1: "on the ground", 3: "taking off", 4: "landing"}  # MAV_LANDED_STATE
_LANDED_STATE_STALE_S = 1.5  # longer than the slowest default stream, 1 Hz


class Motion(NamedTuple):
    time_s: float
    position: FloatArray
    velocity: FloatArray


class Reports:
    """The latest reports of the first vehicle that is heard.

    Attributes:
        address: the vehicle's system and component ids, once it has been heard.
        estimate: the autopilot's own, from the origin of its filter.
        home: in the same frame as `estimate`.
        truth: where a simulator says that the vehicle is, from `first_place`.
        first_place: the latitude, longitude and altitude that the simulator first reported.
        counts: messages by id, since the reader last cleared it.
    """

    def __init__(self) -> None:
        self.address: tuple[int, int] | None = None
        self.heartbeat_s = self.heard_s = -math.inf
        self.estimate: Motion | None = None
        self.home: FloatArray | None = None
        self.truth: Motion | None = None
        self.first_place: Point | None = None
        self.has_origin = self.filter_runs = False
        self.counts: Counter[int] = Counter()
        self._heartbeat: Any = None
        self._landed = (-math.inf, 0)

    @property
    def firmware(self) -> int | None:
        return int(self._heartbeat.autopilot) if self._heartbeat else None

    def true_home(self) -> FloatArray | None:
        """Home in the frame of `truth`, by the estimate, for a vehicle that has left the ground."""
        if not (self.truth and self.estimate) or self._landed[1] == _ON_GROUND:
            return None
        home = 0 if self.home is None else self.home
        return self.truth.position - (self.estimate.position - home)

    def take(self, message: Any, now_s: float) -> bool:
        """Note a message, and return whether it came from the vehicle."""
        kind, sender = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if kind == "HEARTBEAT" and self.address in (None, sender) and _is_a_vehicles(message):
            self.address, self._heartbeat, self.heartbeat_s = sender, message, now_s
        if sender != self.address:
            return False
        self.heard_s = now_s
        self.counts[message.get_msgId()] += 1
        if kind == "EXTENDED_SYS_STATE":
            self._landed = (now_s, message.landed_state)
        elif kind == "LOCAL_POSITION_NED":
            motion = np.array([[message.x, message.y, message.z], _velocity_in(message, "xyz")])
            if np.isfinite(motion).all():
                self.estimate = Motion(now_s, *motion)
        elif kind == "HOME_POSITION":
            home = np.array([message.x, message.y, message.z])
            # A home that is moved in flight must not move the mission.
            if np.isfinite(home).all() and (self.home is None or self._landed[1] != _IN_AIR):
                self.home = home
        elif kind == "GPS_GLOBAL_ORIGIN":
            self.has_origin = True
        elif kind == "EKF_STATUS_REPORT":
            self.filter_runs = bool(message.flags & _HAS_ATTITUDE)
        elif kind == "SIM_STATE":
            # Its floating-point latitude and longitude are good to a metre only.
            place = (message.lat_int / 1e7, message.lon_int / 1e7, message.alt)
            self._take_truth(place, np.array(_velocity_in(message, "ned")), now_s)
        elif kind == "HIL_STATE_QUATERNION":
            place = (message.lat / 1e7, message.lon / 1e7, message.alt / 1e3)
            self._take_truth(place, np.array(_velocity_in(message, "xyz")) / 100, now_s)
        return True

    def why_paused(self, now_s: float) -> str | None:
        """Why the vehicle must not be steered, or None if it may be."""
        if self._heartbeat and now_s - self.heard_s > _LANDED_STATE_STALE_S:
            return "the autopilot has fallen silent"
        stale = now_s - self._landed[0] > _LANDED_STATE_STALE_S
        return self._obstacle(0 if stale else self._landed[1])

    def takes_setpoints(self) -> bool:
        """Whether a setpoint of zero does no harm, by the last that was heard.

        PX4 needs a stream of them before it enters Offboard. ArduCopter drops a take-off for one.
        """
        return self.firmware == PX4 or self._obstacle(self._landed[1]) is None

    def _obstacle(self, landed_state: int) -> str | None:
        heartbeat = self._heartbeat
        if not heartbeat:
            return "no heartbeat from the autopilot yet"
        if heartbeat.autopilot == PX4:
            mode, obeys = "Offboard", (heartbeat.custom_mode >> 16) & 255 == _OFFBOARD
        elif heartbeat.autopilot == ARDUPILOT and heartbeat.type in _COPTERS:
            # The flag GUIDED_ENABLED would not do, because Loiter sets it too.
            mode, obeys = "Guided", heartbeat.custom_mode == _GUIDED
        else:
            return "the autopilot is neither ArduCopter nor PX4"
        if not heartbeat.base_mode & _ARMED:
            return "disarmed"
        if landed_state != _IN_AIR:
            return _NOT_IN_AIR.get(landed_state, "the autopilot has not said that it is in the air")
        return None if obeys else f"not in {mode} mode"

    def _take_truth(self, place: Point, velocity: FloatArray, now_s: float) -> None:
        from pymap3d import geodetic2ned

        if any(place[:2]) and abs(place[0]) <= 90 and np.isfinite([*place, *velocity]).all():
            self.first_place = self.first_place or place
            self.truth = Motion(now_s, np.array(geodetic2ned(*place, *self.first_place)), velocity)


def _velocity_in(message: Any, axes: str) -> list[float]:
    return [getattr(message, f"v{axis}") for axis in axes]


def _is_a_vehicles(heartbeat: Any) -> bool:
    return (
        heartbeat.autopilot != NO_AUTOPILOT
        and heartbeat.type not in _NOT_VEHICLES
        and heartbeat.get_srcComponent() not in _GIMBAL_COMPONENTS
    )
