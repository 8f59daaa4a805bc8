# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights of ArduCopter's own firmware, in real time. OAC_ARDUCOPTER names its simulator.

Each test runs itself again in a network namespace that has nothing but loopback.
"""

import functools
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, commands, firmware

PROGRAM = os.getenv("OAC_ARDUCOPTER") and str(Path(os.environ["OAC_ARDUCOPTER"]).resolve())
PRECISE = "--sensors 5 --noise-variance 0.01 --period 0.02 --seed 1"

pytestmark = [
    pytest.mark.skipif(not PROGRAM, reason="OAC_ARDUCOPTER does not name ArduCopter's simulator"),
    pytest.mark.slow,
    pytest.mark.timeout(900),
]


def isolated(test):
    @functools.wraps(test)
    def run():
        if firmware.is_isolated():
            test()
            return
        unshare = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && "$@"']
        again = [sys.executable, "-m", "pytest", "-q", f"{__file__}::{test.__name__}"]
        environment = os.environ | {"OAC_ARDUCOPTER": PROGRAM}
        assert subprocess.run([*unshare, "sh", *again], cwd=ROOT, env=environment).returncode == 0

    return run


@contextmanager
def flying(flags, **parameters):
    """The command runs from before the vehicle is armed, and the pilot takes off to 1.5 m."""
    with firmware.arducopter(PROGRAM, **parameters) as pilot:
        if parameters:
            commands.wait_until(lambda: "ArduPilot Ready" in pilot.texts, 150)
        else:
            pilot.stream("LOCAL_POSITION_NED", 1)
        with commands.started(f"fly --mavlink {firmware.URL} {flags} --json") as command:
            try:
                pilot.take_off(1.5)
            finally:
                assert command.poll() is None, command.stderr.read()
            assert pilot.position[2] > 1.2, "the take-off was cancelled"
            yield pilot, command


@isolated
def test_it_flies_a_route_with_its_yaw_held_and_waits_out_a_change_of_mode():
    Path("route.csv").write_text("x,y,z\n0,0,1.5\n6,0,1.5\n6,2,2\n")
    with flying(f"route.csv {PRECISE}") as (pilot, command):
        commands.wait_until(lambda: pilot.position[0] > 1)
        pilot.set_mode(firmware.BRAKE)
        assert pilot.watch(5)[:, 0].max() < 4
        assert command.poll() is None
        pilot.set_mode(firmware.GUIDED)
        output, errors = command.communicate(timeout=120)
        assert json.loads(output)["completed"], output + errors
        assert "not in Guided mode" in errors
        assert pilot.position == pytest.approx((6, 2, 2), abs=0.5)
        assert np.ptp([sample.yaw_deg for sample in pilot.truth]) < 15


@isolated
def test_it_stops_when_the_command_is_killed():
    with flying(f"--to 50,0,1.5 {PRECISE}") as (pilot, command):
        commands.wait_until(lambda: pilot.position[0] > 5)
        speed = pilot.latest["SIM_STATE"].ve
        command.kill()
        path = pilot.watch(5)
        # Left alone, it would keep its speed for GUID_TIMEOUT, 3 s.
        assert path[-1, 0] - path[0, 0] < 2 * speed


@isolated
def test_without_gps_it_arms_takes_off_and_holds_on_our_position_alone():
    with flying(f"--send position {PRECISE}", **firmware.WITHOUT_GPS) as (pilot, command):
        assert np.linalg.norm(pilot.watch(10) - (0, 0, 1.5), axis=1).max() < 0.5
        assert pilot.latest["HEARTBEAT"].custom_mode == firmware.GUIDED
        command.send_signal(signal.SIGINT)
        # Its own failsafe lands it once the positions stop.
        commands.wait_until(lambda: pilot.latest["HEARTBEAT"].custom_mode == firmware.LAND)
