# SPDX-License-Identifier: GPL-3.0-or-later
"""ArduCopter's and PX4's own simulators, and a safety pilot who arms and takes off."""

import os
import socket
import subprocess
import threading
import time
from collections import namedtuple
from contextlib import contextmanager, suppress
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pymap3d
from pymavlink.dialects.v20 import common as mavlink

from . import commands

_STARTED_IN = Path.cwd()
HOME = (-35.363262, 149.165237, 584.0)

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
# No radio control, no ground station's time-out, no log, and one filter for the one IMU.
UNATTENDED_PX4 = {
    "COM_RC_IN_MODE": 4,
    "COM_DISARM_PRFLT": 0,
    "SDLOG_MODE": -1,
    "EKF2_MULTI_IMU": 0,
    "SENS_IMU_MODE": 1,
    "MIS_TAKEOFF_ALT": 1.5,
}

Sample = namedtuple("Sample", "time_s east north up yaw_deg")


class SafetyPilot:
    """A ground station on a port of its own. A subclass knows its firmware.

    Attributes:
        url: for the product.
        truth: the simulator's true positions from where it stood at first, at 25 Hz.
        latest: the last message of each type.
        texts: what the firmware has said.
    """

    def __init__(self, line):
        self.truth, self.latest, self.texts = [], {}, []
        self._line, self._home, self._listening = line, None, True
        line.settimeout(0.2)
        self._link = mavlink.MAVLink(self, srcSystem=255, srcComponent=190)
        self._link.robust_parsing = True
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def __enter__(self):
        self.insist(lambda: "HEARTBEAT" in self.latest, lambda: None)
        for name, interval_s in [(self.TRUTH, 0.04), ("EXTENDED_SYS_STATE", 0.1)]:
            self.stream(name, interval_s)
        return self

    def __exit__(self, *_):
        self._listening = False
        self._listener.join()

    @property
    def mode(self):
        return self.latest["HEARTBEAT"].custom_mode

    @property
    def armed(self):
        return self.latest["HEARTBEAT"].base_mode & 128

    @property
    def landed_state(self):
        return self.latest["EXTENDED_SYS_STATE"].landed_state

    def write(self, data):
        self._line.sendall(data)

    @property
    def position(self):
        return np.array(self.truth[-1][1:4])

    def stream(self, name, interval_s):
        number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
        self.command(511, number, 1e6 * interval_s)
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
            assert time.monotonic() < deadline and self._listener.is_alive(), self.texts[-10:]
            if not done() and time.monotonic() > asked + 1:
                asked = time.monotonic()
                ask()
            return done()

        commands.wait_until(poll, 2 * patience_s)

    def set_mode(self, mode):
        self.insist(lambda: self.mode == mode, lambda: self.command(176, 1, *self.words_of(mode)))

    def watch(self, duration_s):
        """The true positions over so much of the simulator's time."""
        first = len(self.truth)
        commands.wait_until(lambda: len(self.truth) >= first + 25 * duration_s, 10 * duration_s)
        return np.array(self.truth[first:])[:, 1:4]

    def _listen(self):
        while self._listening:
            with suppress(TimeoutError):
                for message in self._link.parse_buffer(self._line.recv(65536)) or ():
                    if (message.get_srcSystem(), message.get_srcComponent()) == (1, 1):
                        self._take(message)

    def _take(self, message):
        if message.get_type() == self.TRUTH:
            place, yaw = self.pose_in(message)
            self._home = self._home or place
            east_north_up = pymap3d.geodetic2enu(*place, *self._home)
            self.truth.append(Sample(time.monotonic(), *east_north_up, np.degrees(yaw)))
        elif message.get_type() == "STATUSTEXT":
            self.texts.append(message.text)
        self.latest[message.get_type()] = message


class ArduCopter(SafetyPilot):
    VARIABLE, TRUTH, url = "OAC_ARDUCOPTER", "SIM_STATE", "tcp:127.0.0.1:5762"
    OBEYS, HOLDS, LANDS = 4, 17, 9  # Guided, Brake, Land
    WITHOUT_GPS = MappingProxyType(
        {
            "GPS_TYPE": 0,
            "VISO_TYPE": 1,
            "EK3_SRC1_POSXY": 6,
            "EK3_SRC1_POSZ": 6,
            "EK3_SRC1_VELXY": 0,
            "EK3_SRC1_VELZ": 0,
            "EK3_SRC1_YAW": 1,
        }
    )

    @classmethod
    @contextmanager
    def started(cls, **parameters):
        lines = [f"{name} {value}\n" for name, value in (QUADCOPTER | parameters).items()]
        Path("defaults.parm").write_text("".join(lines))
        words = ["--model=+", "--wipe", "--speedup=1", "--defaults=defaults.parm"]
        words.append(f"--home={','.join(map(str, HOME))},0")
        with _running(program_of(cls), words), socket.socket() as line:
            commands.wait_until(lambda: line.connect_ex(("127.0.0.1", 5760)) == 0)
            with cls(line) as pilot:
                commands.wait_until(lambda: "ArduPilot Ready" in pilot.texts, 150)
                yield pilot

    @staticmethod
    def words_of(mode):
        return [mode]

    @staticmethod
    def pose_in(truth):
        return (truth.lat_int / 1e7, truth.lon_int / 1e7, truth.alt), truth.yaw

    def take_off(self):
        """Arm in Guided mode, and return once the firmware calls the take-off to 1.5 m finished."""

        def arm():
            # As it boots, the firmware reads its mode switch, which undoes an early change of mode.
            self.set_mode(self.OBEYS)
            self.command(400, 1)

        self.insist(lambda: self.armed, arm)
        self.command(22, *[0] * 6, 1.5)  # Once, because another would start it afresh.
        self.insist(lambda: self.landed_state == 3, lambda: None, 60)
        self.insist(lambda: self.landed_state != 3, lambda: None, 60)


class Px4(SafetyPilot):
    """With the quadcopter that is simulated inside the firmware (SIH)."""

    VARIABLE, TRUTH, url = "OAC_PX4", "HIL_STATE_QUATERNION", "udpin:127.0.0.1:14540"
    OBEYS = 6 << 16  # Offboard
    TAKES_OFF = 4 << 16 | 2 << 24
    WITHOUT_GPS = MappingProxyType(
        {
            "SENS_EN_GPSSIM": 0,
            "EKF2_GPS_CTRL": 0,
            "EKF2_EV_CTRL": 3,
            "EKF2_HGT_REF": 3,
            "EKF2_EVP_NOISE": 0.02,
        }
    )

    @classmethod
    @contextmanager
    def started(cls, **parameters):
        lines = [f"param set {n} {value}\n" for n, value in (UNATTENDED_PX4 | parameters).items()]
        Path("px4-rc.params").write_text("".join(lines))
        program = program_of(cls)
        settings = {"PX4_SYS_AUTOSTART": "10040", "PATH": f"{Path.cwd()}:{os.environ['PATH']}"}
        with (
            socket.socket(type=socket.SOCK_DGRAM) as line,
            _running(program, ["-d", program.parents[1] / "etc"], settings),
        ):
            line.bind(("127.0.0.1", 14550))
            line.settimeout(60)
            line.connect(line.recvfrom(65536)[1])
            with cls(line) as pilot:
                yield pilot

    @staticmethod
    def words_of(mode):
        return [mode >> 16 & 255, mode >> 24]

    @staticmethod
    def pose_in(truth):
        w, x, y, z = truth.attitude_quaternion
        yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        return (truth.lat / 1e7, truth.lon / 1e7, truth.alt / 1e3), yaw

    def take_off(self):
        """Take off to 1.5 m in the firmware's own mode, and then hand over."""

        def arm():
            self.command(176, 1, *self.words_of(self.TAKES_OFF))
            self.command(400, 1)

        self.insist(lambda: self.armed, arm)
        # Without GPS it has no Hold mode in which to wait.
        self.insist(lambda: self.position[2] > 1.2, lambda: None, 60)
        self.set_mode(self.OBEYS)


def program_of(firmware):
    """Its simulator, or None if the environment names none."""
    name = os.getenv(firmware.VARIABLE)
    return name and _STARTED_IN / name


def is_isolated():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


@contextmanager
def _running(program, words, settings=None):
    """Run a simulator in the working folder."""
    # It listens on every interface, and sends to fixed ports.
    assert is_isolated(), "not in a network namespace"
    environment = os.environ | (settings or {})
    with (
        Path("firmware.log").open("w") as log,
        subprocess.Popen([program, *words], stdout=log, stderr=log, env=environment) as process,
    ):
        try:
            yield
        finally:
            process.kill()
