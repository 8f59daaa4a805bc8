# SPDX-License-Identifier: GPL-3.0-or-later
"""A vehicle that speaks real MAVLink on this machine, and keeps an autopilot's rules.

Its rules were seen in ArduCopter's and PX4's firmware.
"""

import math
import threading
import time

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .stand_in_copter import STEP_S, Copter, heading_of
from .stand_in_lines import LINES

SYSTEM = 7
ON_GROUND, IN_AIR, TAKING_OFF, LANDING = 1, 2, 3, 4
# The custom mode that obeys setpoints (Guided, Offboard), and one that holds still (Loiter, Hold).
MODES = {"ardupilot": (4, 5), "px4": (6 << 16, 4 << 16 | 3 << 24)}
# How long the last setpoint stands: GUID_TIMEOUT, COM_OF_LOSS_T.
TIMEOUT_S = {"ardupilot": 3.0, "px4": 1.0}
PLACE = (-35.363262, 149.165237, 584.0)
CLOCK_OFFSET_NS = 10**9
_IGNORES_YAW, _IGNORES_YAW_RATE = 1024, 2048


class StandIn:
    """By default it is armed, in the air and obedient, and changes its velocity at once.

    A test is the safety pilot: it sets `armed`, and calls `take_off`, `hold` and `hand_over`.

    Args:
        north_east_down: where it starts, from home.
        line: "udpout", "udpin" or "tcp", as the product's URL has it, or "serial" at 57,600 baud.
        flying: False starts it disarmed, on the ground, and in a mode that holds still.
        copter: respond as ArduCopter does, above a floor at the height of home.
        home: where home is, from the origin of its filter.
        gps: without it, it knows no position until it has external navigation and an origin.
        simulator: it reports its true position, if it is asked to.
        gimbal: a gimbal and a ground station send heartbeats too, ahead of the vehicle's.

    Attributes:
        setpoints, fixes, others: the messages received. Each has its `arrival_s`.
        path: positions from home, every 20 ms.
        filter_runs: clear it, and an origin that comes meanwhile is lost and blocks any other.
        drift: what its own estimate adds to the true position.
        mute, deaf: set one to break the line in that direction.
    """

    def __init__(
        self,
        autopilot="px4",
        north_east_down=(0, 0, 0),
        *,
        line="udpout",
        flying=True,
        copter=False,
        home=(0, 0, 0),
        gps=True,
        simulator=True,
        gimbal=False,
    ):
        self.position, self.velocity = np.array(north_east_down, float), np.zeros(3)
        self.home, self.yaw, self.origin = np.array(home, float), 0.0, None
        self.drift, self._simulator = np.zeros(3), simulator
        self.armed = self.obedient = flying
        self.landed_state = IN_AIR if flying else ON_GROUND
        self.type = mavlink.MAV_TYPE_QUADROTOR
        self.path, self.setpoints, self.fixes, self.others = [], [], [], []
        self.gave_up = self.take_off_cancelled = self.mute = self.deaf = False
        self.filter_runs, self._takes_origin = True, True
        self.line = LINES[line]()
        self.url = self.line.url
        self.intervals_s = {0: 1.0} | (
            {32: 0.033, 111: 0.1, 245: 1.0} if autopilot == "px4" else {}
        )
        self._autopilot, self._gps, self._gimbal = autopilot, gps, gimbal
        self._copter = Copter() if copter else None
        self._command, self._commanded_s = np.zeros(3), None
        self._climb_to = self._pressed_s = 0.0
        self._sent_s = {}
        self._link = mavlink.MAVLink(self, srcSystem=SYSTEM, srcComponent=1)
        self._closing, self._unplugged = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._fly)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()

    @property
    def engaged(self):
        """Whether it follows setpoints."""
        flying = self.armed and self.landed_state == IN_AIR
        return flying and self.obedient and self._commanded_s is not None

    def take_off(self, height_m):
        """ArduCopter takes off in Guided mode, and PX4 in a mode of its own."""
        self._climb_to, self.landed_state = -height_m, TAKING_OFF
        self.armed = True
        self._set_mode(self._autopilot == "ardupilot")

    def hold(self):
        self._set_mode(False)

    def hand_over(self):
        """Select Guided or Offboard. PX4 refuses unless setpoints stream above 2 Hz."""
        streaming = self.setpoints and time.monotonic() - self.setpoints[-1].arrival_s < 0.5
        self._set_mode(self._autopilot == "ardupilot" or bool(streaming))
        return self.obedient

    def unplug(self):
        self._unplugged.set()
        self._thread.join()

    def write(self, data):
        if not self.mute:
            self.line.write(data)

    def _set_mode(self, obedient):
        self.obedient, self._command, self._commanded_s = obedient, np.zeros(3), None
        if self._autopilot == "ardupilot":  # PX4 leaves it to the next heartbeat.
            self._sent_s.pop(0, None)

    def _fly(self):
        stepped_s, steps = time.monotonic(), 0
        try:
            while not self._unplugged.is_set():
                closing = self._closing.is_set()
                data, now = self.line.read(), time.monotonic()
                while stepped_s + STEP_S <= now:
                    stepped_s, steps = stepped_s + STEP_S, steps + 1
                    self._step()
                    if steps % 2 == 0:
                        self.path.append(self.position)
                if data:
                    self._receive(data, now)
                else:
                    self._time_out(now)
                if closing and not data and not getattr(self.line, "in_transit", False):
                    break
                if self.line.peer:
                    self._report(now)
        finally:
            self.line.close()

    def _receive(self, data, now):
        for message in () if self.deaf else self._link.parse_buffer(data) or ():
            message.arrival_s = now
            kind, ours = message.get_type(), getattr(message, "target_system", 0) in (0, SYSTEM)
            if kind == "SET_POSITION_TARGET_LOCAL_NED":
                self.setpoints.append(message)
                if ours:
                    self._obey(message)
            elif kind == "VISION_POSITION_ESTIMATE":
                self.fixes.append(message)
            else:
                self.others.append(message)
                if ours:
                    self._answer(message)

    def _obey(self, setpoint):
        yaw_bits = _IGNORES_YAW | _IGNORES_YAW_RATE
        if (setpoint.coordinate_frame, setpoint.type_mask | yaw_bits) != (1, 3527):
            return
        if not self.obedient:
            return
        self._command = np.array([setpoint.vx, setpoint.vy, setpoint.vz])
        self._commanded_s = setpoint.arrival_s
        if self._autopilot == "ardupilot":
            if self.landed_state == TAKING_OFF:
                self.take_off_cancelled = True
                self.landed_state = IN_AIR if self.position[2] < -0.1 else ON_GROUND
            if setpoint.type_mask & yaw_bits == yaw_bits:
                self.yaw = heading_of(setpoint.vx, setpoint.vy, self.yaw)

    def _answer(self, message):
        command = getattr(message, "command", None)
        if command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            self.intervals_s[int(message.param1)] = message.param2 / 1e6
        elif command == mavlink.MAV_CMD_REQUEST_MESSAGE and self.line.peer:
            self._send(int(message.param1))
        elif message.get_type() == "SET_GPS_GLOBAL_ORIGIN" and self._takes_origin:
            self._takes_origin = False
            if self.filter_runs:
                self.origin = (message.latitude, message.longitude, message.altitude)

    def _time_out(self, now):
        if self.engaged and now - self._commanded_s > TIMEOUT_S[self._autopilot]:
            self.gave_up = True
            self._set_mode(self._autopilot == "ardupilot")

    def _step(self):
        command = self._command if self.engaged else np.zeros(3)
        if self.landed_state == TAKING_OFF:
            command = np.array([0, 0, -1.0])
            if self.position[2] <= self._climb_to:
                self.landed_state = IN_AIR
        self.velocity = np.array(self._copter.step(*command)) if self._copter else command
        position = self.position + self.velocity * STEP_S
        if self._copter and position[2] >= 0 and self.velocity[2] >= 0:
            position[2] = self.velocity[2] = 0
            self._copter.touch_ground()
            # A second of being pressed to the ground is a landing.
            self._pressed_s = self._pressed_s + STEP_S if command[2] > 0 else 0
            if self._pressed_s > 1:
                self.landed_state = ON_GROUND
        self.position = position

    def _report(self, now):
        for message_id, interval_s in list(self.intervals_s.items()):
            sent_s = self._sent_s.get(message_id, -math.inf)
            if now - sent_s >= interval_s:
                self._sent_s[message_id] = max(sent_s + interval_s, now - interval_s / 2)
                self._send(message_id)

    def _send(self, message_id):
        link, px4 = self._link, self._autopilot == "px4"
        located = self._gps or (self.fixes and (px4 or self.origin))
        if message_id == 0:
            if self._gimbal:
                self._others_heartbeats()
            mode = MODES[self._autopilot][not self.obedient]
            # GUIDED_ENABLED, 8, is set in the mode that holds still too.
            link.heartbeat_send(self.type, 12 if px4 else 3, 128 * self.armed | 8 | 1, mode, 4)
        elif message_id == 32 and located:
            link.local_position_ned_send(
                0, *(self.position + self.home + self.drift), *self.velocity
            )
        elif message_id == 49 and self.origin:
            link.gps_global_origin_send(*self.origin)
        elif message_id == 111:
            link.timesync_send(0, time.monotonic_ns() - CLOCK_OFFSET_NS)
        elif message_id == (115 if px4 else 108) and self._simulator:
            self._send_truth()
        elif message_id == 193 and not px4:
            link.ekf_status_report_send(1 if self.filter_runs else 1024, 0, 0, 0, 0, 0)
        elif message_id == 242 and located:
            link.home_position_send(0, 0, 0, *self.home, [1, 0, 0, 0], 0, 0, 0)
        elif message_id == 245:
            link.extended_sys_state_send(0, self.landed_state)

    def _send_truth(self):
        north, east, down = self.position
        # Degrees to a metre on the WGS 84 ellipsoid, at PLACE.
        degrees = (PLACE[0] + north / 110_957.6, PLACE[1] + east / 90_890.8)
        whole, altitude_m = [int(1e7 * each) for each in degrees], PLACE[2] - down
        if self._autopilot == "px4":
            motion = [round(1e3 * altitude_m), *(round(100 * each) for each in self.velocity)]
            self._link.hil_state_quaternion_send(
                0, [1, 0, 0, 0], 0, 0, 0, *whole, *motion, *[0] * 5
            )
        else:
            self._link.sim_state_send(*[0] * 13, *whole, altitude_m, 0, 0, *self.velocity, *whole)

    def _others_heartbeats(self):
        # Some gimbals claim to be a generic autopilot, or ArduPilot.
        for system, component, kind, firmware in [(SYSTEM, 154, 26, 3), (255, 190, 6, 0)]:
            other = mavlink.MAVLink(self, srcSystem=system, srcComponent=component)
            other.heartbeat_send(kind, firmware, 0, 0, 4)
