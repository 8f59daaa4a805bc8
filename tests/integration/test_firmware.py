# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights of ArduCopter's and PX4's own firmware, in real time, judged by the true position.

OAC_ARDUCOPTER and OAC_PX4 name their simulators. Each test runs itself again in a network namespace
that has nothing but loopback.
"""

import functools
import itertools
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from gnuradio.oac.sensing.calibrations import write_cameras

from support import ROOT, commands
from support.firmware import ArduCopter, Px4, is_isolated, program_of
from support.sites import CAMERAS

PRECISE = "--sensors 5 --noise-variance 0.01 --period 0.02 --seed 1"
INDOORS = np.array([(0, 0, 1.5), (2, 0, 1.5), (3, 2, 2.5), (0, 2, 1.5), (0, 1, 1.5)])

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]


def on(*firmwares):
    """Run a test on each of these that is there, isolated."""

    def decorate(test):
        @pytest.mark.parametrize("firmware", firmwares)
        @functools.wraps(test)
        def run(firmware):
            if not (program := program_of(firmware)):
                pytest.skip(f"{firmware.VARIABLE} does not name a simulator")
            if is_isolated():
                test(firmware)
                return
            unshare = ["unshare", "-r", "--net", "sh", "-c", 'ip link set lo up && "$@"', "sh"]
            name = f"{__file__}::{test.__name__}[{firmware.__name__}]"
            again = [*unshare, sys.executable, "-m", "pytest", "-qs", name]
            environment = os.environ | {firmware.VARIABLE: str(program)}
            assert subprocess.run(again, cwd=ROOT, env=environment).returncode == 0

        return run

    return decorate


@contextmanager
def flying(firmware, flags, *, gps=True):
    """The command runs from before the vehicle is armed, and the pilot takes off to 1.5 m."""
    with firmware.started(**{} if gps else firmware.WITHOUT_GPS) as pilot:
        if gps:
            pilot.stream("LOCAL_POSITION_NED", 1)
        with commands.started(f"fly --mavlink {pilot.url} {flags} --json") as command:
            try:
                pilot.take_off()
            finally:
                assert command.poll() is None, command.stderr.read()
            assert pilot.position[2] > 0.7, "the take-off was cancelled"
            yield pilot, command


def fly_indoors_without_gps(firmware, flags):
    """The true distance from the route at most, and from the last waypoint as an RMS over 5 s."""
    np.savetxt("route.csv", INDOORS, delimiter=",", header="x,y,z", comments="")
    line = f"route.csv --send both --hover 5 --seed 1 {flags}"
    with flying(firmware, line, gps=False) as (pilot, command):
        first = len(pilot.truth)
        output, errors = command.communicate(timeout=120)
        assert json.loads(output)["completed"], output + errors
    path = np.array(pilot.truth[first:])[:, 1:4]
    corners = np.vstack([path[0], INDOORS])
    route = np.vstack([np.linspace(*leg, 1000) for leg in itertools.pairwise(corners)])
    off_route_m = max(np.linalg.norm(route - point, axis=1).min() for point in path)
    hover_m = np.sqrt(np.mean(np.sum((path[-125:] - INDOORS[-1]) ** 2, axis=1)))
    print(f"{firmware.__name__}: {off_route_m:.2f} m off the route, hover {hover_m:.3f} m RMS")
    return off_route_m


@on(ArduCopter)
def test_it_flies_a_route_with_its_yaw_held_and_waits_out_a_change_of_mode(firmware):
    Path("route.csv").write_text("x,y,z\n0,0,1.5\n9,0,1.5\n9,2,2\n")
    with flying(firmware, f"route.csv {PRECISE}") as (pilot, command):
        commands.wait_until(lambda: pilot.position[0] > 1.5)
        pilot.set_mode(pilot.HOLDS)
        assert pilot.watch(5)[:, 0].max() < 7
        assert command.poll() is None
        pilot.set_mode(pilot.OBEYS)
        output, errors = command.communicate(timeout=120)
        assert json.loads(output)["completed"], output + errors
        assert "the mission waits: not in" in errors
        assert pilot.position == pytest.approx((9, 2, 2), abs=0.5)
        assert np.ptp([sample.yaw_deg for sample in pilot.truth]) < 15


@on(ArduCopter)
def test_it_stops_when_the_command_is_killed(firmware):
    with flying(firmware, f"--to 50,0,1.5 {PRECISE}") as (pilot, command):
        commands.wait_until(lambda: pilot.position[0] > 5)
        speed = pilot.latest["SIM_STATE"].ve
        command.kill()
        path = pilot.watch(5)
        # Left alone, it would keep its speed for GUID_TIMEOUT, 3 s.
        assert path[-1, 0] - path[0, 0] < 2 * speed


@on(ArduCopter)
def test_without_gps_it_arms_takes_off_and_holds_on_our_position_alone(firmware):
    with flying(firmware, f"--send position {PRECISE}", gps=False) as (pilot, command):
        assert np.linalg.norm(pilot.watch(10) - (0, 0, 1.5), axis=1).max() < 0.5
        assert pilot.mode == pilot.OBEYS
        command.send_signal(signal.SIGINT)
        # Its own failsafe lands it once the positions stop.
        commands.wait_until(lambda: pilot.mode == pilot.LANDS)


@on(ArduCopter)
def test_without_gps_it_keeps_its_route_on_the_papers_50_sensors(firmware):
    assert fly_indoors_without_gps(firmware, "") < 0.5


@on(ArduCopter, Px4)
def test_without_gps_it_keeps_its_route_inside_a_fence_on_three_late_cameras(firmware):
    write_cameras("site.toml", dict(enumerate(CAMERAS[:3], 1)))
    flags = "--site site.toml --sensor-rate 30 --latency 0.12 --fence=-1:4,-1:3,0:3"
    assert fly_indoors_without_gps(firmware, flags) < 0.3
