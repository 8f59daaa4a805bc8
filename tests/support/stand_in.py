# SPDX-License-Identifier: GPL-3.0-or-later
"""A vehicle that decodes real MAVLink on loopback, and keeps the autopilots' documented rules."""

import socket
import threading
import time

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

# Setpoints must come at this interval to start, and the vehicle gives up after this long without.
RULES = {"px4": (0.5, 1.0), "ardupilot": (1.0, 3.0)}


class StandIn:
    def __init__(self, autopilot="px4", north_east_down=(0, 0, 0)):
        self.position = np.array(north_east_down, float)
        self.path, self.setpoints, self.others = [], [], []
        self.engaged = self.gave_up = False
        self._interval_s, self._timeout_s = RULES[autopilot]
        self._last_setpoint = self._peer = None
        self._velocity = np.zeros(3)
        self._reports_position = autopilot == "px4"
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.002)
        self.url = f"udpout:127.0.0.1:{self._socket.getsockname()[1]}"
        self._link = mavlink.MAVLink(self, srcSystem=7, srcComponent=1)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._fly)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self._socket.close()

    def write(self, data):
        self._socket.sendto(data, self._peer)

    def _fly(self):
        before = reported = time.monotonic()
        while self._receive() or not self._closing.is_set():
            now = time.monotonic()
            if self.engaged and now - self._last_setpoint > self._timeout_s:
                self.engaged, self.gave_up = False, True
            self.position = self.position + self.engaged * self._velocity * (now - before)
            before = now
            if self._peer and now - reported > 0.02:
                reported = now
                self.path.append(self.position)
                self._link.heartbeat_send(mavlink.MAV_TYPE_QUADROTOR, 12, 0, 0, 4)
                if self._reports_position:
                    self._link.local_position_ned_send(0, *self.position, *self._velocity)

    def _receive(self):
        try:
            data, self._peer = self._socket.recvfrom(4096)
        except (TimeoutError, ConnectionError):
            return False
        for message in self._link.parse_buffer(data):
            if message.get_type() == "SET_POSITION_TARGET_LOCAL_NED":
                self._obey(message, time.monotonic())
            else:
                self.others.append(message)
                self._reports_position |= getattr(message, "command", None) == 511
        return True

    def _obey(self, message, now):
        self.setpoints.append(message)
        wanted = (message.coordinate_frame, message.type_mask) == (1, 3527)
        if wanted and message.target_system in (0, 7):
            if self._last_setpoint and now - self._last_setpoint <= self._interval_s:
                self.engaged = not self.gave_up
            self._last_setpoint = now
            self._velocity = np.array([message.vx, message.vy, message.vz])
