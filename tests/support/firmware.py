# SPDX-License-Identifier: GPL-3.0-or-later
"""ArduCopter's own simulator, and a safety pilot who arms it, takes off and changes its mode."""

import socket
import subprocess
import threading
import time
from collections import namedtuple
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pymap3d
from pymavlink.dialects.v20 import common as mavlink

from . import commands

URL = "tcp:127.0.0.1:5762"  # The pilot has the first port, 5760.
HOME = (-35.363262, 149.165237, 584.0)
GUIDED, LAND, BRAKE = 4, 9, 17

# A calibrated quadcopter. Everything that shapes its flight is at the simulator's default.
QUADCOPTER = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 0,
    "MOT_THST_HOVER": 0.39,
    "SIM_BARO_RND": 0,
    "LOG_BACKEND_TYPE": 0,
    **{f"INS_ACC{n}OFFS_{axis}": 0.001 for n in ("", 2) for axis in "XYZ"},
    **{f"INS_ACC{n}SCAL_{axis}": 1.001 for n in ("", 2) for axis in "XYZ"},
    **{
        f"COMPASS_OFS{n}_{axis}": offset
        for n in ("", 2, 3)
        for axis, offset in zip("XYZ", (5, 13, -18), strict=True)
    },
}
WITHOUT_GPS = {
    "GPS_TYPE": 0,
    "VISO_TYPE": 1,
    "EK3_SRC1_POSXY": 6,
    "EK3_SRC1_POSZ": 6,
    "EK3_SRC1_VELXY": 0,
    "EK3_SRC1_VELZ": 0,
    "EK3_SRC1_YAW": 1,
}

Sample = namedtuple("Sample", "time_s east north up yaw_deg")


class SafetyPilot:
    """A ground station on the simulator's first port.

    Attributes:
        truth: the simulator's true positions from `HOME`, at 25 Hz.
        latest: the last message of each type.
        texts: what the firmware has said.
    """

    def __init__(self, line):
        self.truth, self.latest, self.texts = [], {}, []
        self._line = line
        self._link = mavlink.MAVLink(self, srcSystem=255, srcComponent=190)
        self._link.robust_parsing = True
        self.listener = threading.Thread(target=self._listen, daemon=True)
        self.listener.start()
        self.insist(lambda: "HEARTBEAT" in self.latest, lambda: None)
        for name, interval_s in [("SIM_STATE", 0.04), ("EXTENDED_SYS_STATE", 0.1)]:
            self.stream(name, interval_s)

    def write(self, data):
        self._line.sendall(data)

    @property
    def position(self):
        return np.array(self.truth[-1][1:4])

    def stream(self, name, interval_s):
        number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
        self.insist(
            lambda: name in self.latest, lambda: self.command(511, number, 1e6 * interval_s)
        )

    def command(self, number, *parameters):
        self._link.command_long_send(1, 1, number, 0, *parameters, *[0] * (7 - len(parameters)))

    def insist(self, done, ask, patience_s=150):
        """Ask each second until it is done. The firmware refuses until it is ready."""
        deadline, asked = time.monotonic() + patience_s, 0

        def poll():
            nonlocal asked
            assert time.monotonic() < deadline and self.listener.is_alive(), self.texts[-10:]
            if not done() and time.monotonic() > asked + 1:
                asked = time.monotonic()
                ask()
            return done()

        commands.wait_until(poll, 2 * patience_s)

    def set_mode(self, mode):
        self.insist(
            lambda: self.latest["HEARTBEAT"].custom_mode == mode, lambda: self.command(176, 1, mode)
        )

    def take_off(self, height_m):
        """Arm in Guided mode, and return once the firmware calls the take-off finished."""

        def state():
            return self.latest["EXTENDED_SYS_STATE"].landed_state

        def arm():
            # As it boots, the firmware reads its mode switch, which undoes an early change of mode.
            self.set_mode(GUIDED)
            self.command(400, 1)

        self.insist(lambda: self.latest["HEARTBEAT"].base_mode & 128, arm)
        self.command(22, *[0] * 6, height_m)  # Once, because another would start it afresh.
        self.insist(lambda: state() == 3, lambda: None, 60)
        self.insist(lambda: state() != 3, lambda: None, 60)

    def watch(self, duration_s):
        """The true positions over so much of the simulator's time."""
        first = len(self.truth)
        commands.wait_until(lambda: len(self.truth) >= first + 25 * duration_s, 10 * duration_s)
        return np.array(self.truth[first:])[:, 1:4]

    def _listen(self):
        while data := self._line.recv(65536):
            for message in self._link.parse_buffer(data) or ():
                if (message.get_srcSystem(), message.get_srcComponent()) == (1, 1):
                    self._take(message)

    def _take(self, message):
        if message.get_type() == "SIM_STATE":
            place = (message.lat_int / 1e7, message.lon_int / 1e7, message.alt)
            east_north_up = pymap3d.geodetic2enu(*place, *HOME)
            self.truth.append(Sample(time.monotonic(), *east_north_up, np.degrees(message.yaw)))
        elif message.get_type() == "STATUSTEXT":
            self.texts.append(message.text)
        self.latest[message.get_type()] = message


def is_isolated():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


@contextmanager
def arducopter(program, **parameters):
    """Start the simulator in the working folder, and yield its pilot."""
    # It listens on every interface, and sends to fixed ports.
    assert is_isolated(), "not in a network namespace"
    lines = [f"{name} {value}\n" for name, value in (QUADCOPTER | parameters).items()]
    Path("defaults.parm").write_text("".join(lines))
    words = ["--model=+", "--wipe", "--speedup=1", "--defaults=defaults.parm"]
    words.append(f"--home={','.join(map(str, HOME))},0")
    with (
        Path("firmware.log").open("w") as log,
        subprocess.Popen([program, *words], stdout=log, stderr=log) as process,
        socket.socket() as line,
    ):
        try:
            commands.wait_until(lambda: line.connect_ex(("127.0.0.1", 5760)) == 0)
            pilot = SafetyPilot(line)
            try:
                yield pilot
            finally:
                line.shutdown(socket.SHUT_RDWR)
                pilot.listener.join()
        finally:
            process.kill()
