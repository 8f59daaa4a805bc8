# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole flights of the command line against the stand-in, in real time."""

import json
import signal
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from support import commands
from support.stand_in import IN_AIR, StandIn

pytestmark = pytest.mark.slow

STILL = (0, 0, 0)
# Rounds of 20 ms leave a busy machine the time to keep up.
PRECISE = "--sensors 5 --noise-variance 0.01 --period 0.02 --seed 1"


def velocity(setpoint):
    return setpoint.vx, setpoint.vy, setpoint.vz


def await_line(stream, words):
    assert any(words in line for line in stream), f"it never said {words!r}"


def disarmed_then_landed_then_flying(vehicle, errors):
    """The safety pilot's part, each step after the command has said why it waits."""
    await_line(errors, "waits: disarmed")
    vehicle.armed = True
    await_line(errors, "waits: on the ground")
    assert not any(any(velocity(s)) for s in vehicle.setpoints)
    vehicle.take_off(1)
    commands.wait_until(lambda: vehicle.landed_state == IN_AIR)
    commands.wait_until(lambda: vehicle.obedient or vehicle.hand_over())
    await_line(errors, "goes on")
    assert not vehicle.take_off_cancelled


@pytest.mark.parametrize(
    ("firmware", "line", "mode"), [("ardupilot", "serial", "Guided"), ("px4", "udpin", "Offboard")]
)
def test_fly_waits_for_the_take_off_and_through_a_change_of_mode(firmware, line, mode):
    vehicle = StandIn(firmware, line=line, flying=False, copter=True, home=(9, 9, 1), gimbal=True)
    with (
        vehicle,
        commands.started(f"fly --mavlink {vehicle.url} --to 4,0,1 {PRECISE} --json") as fly,
    ):
        disarmed_then_landed_then_flying(vehicle, fly.stderr)
        commands.wait_until(lambda: vehicle.position[1] > 0.3)
        vehicle.hold()
        await_line(fly.stderr, f"waits: not in {mode} mode")
        commands.wait_until(lambda: np.abs(vehicle.velocity).max() < 0.02)
        assert fly.poll() is None
        commands.wait_until(vehicle.hand_over)
        flight = json.loads(fly.stdout.read())
        assert (fly.wait(), flight["cause"]) == (0, None)
    assert vehicle.position == pytest.approx((0, 4, -1), abs=1)
    assert velocity(vehicle.setpoints[-1]) == STILL
    assert vehicle.yaw == 0


def test_fly_completes_a_mission_that_ends_on_the_ground():
    with StandIn("ardupilot", (0, 0, -1), copter=True) as vehicle:
        Path("down.csv").write_text("x,y,z\n1,0,1\n1,0,0\n")
        assert commands.result(f"fly down.csv --mavlink {vehicle.url} {PRECISE}")["completed"]
    assert vehicle.position == pytest.approx((0, 1, 0), abs=0.5)


@pytest.mark.parametrize(("line", "cause"), [("tcp", "MAVLink"), ("udpout", "no heartbeat")])
def test_fly_ends_on_a_dead_link_with_the_cause_and_its_track(line, cause):
    vehicle = StandIn("ardupilot", (0, 0, -1), line=line, copter=True)
    flags = f"--to 50,0,1 {PRECISE} --track track.csv --json"
    with vehicle, commands.started(f"fly --mavlink {vehicle.url} {flags}") as fly:
        commands.wait_until(lambda: vehicle.position[1] > 0.2)
        vehicle.unplug()
        output, errors = fly.communicate(timeout=60)
    flight = json.loads(output)
    assert (fly.returncode, flight["completed"]) == (1, False)
    assert cause in flight["cause"]
    assert "Traceback" not in errors
    assert len(Path("track.csv").read_text().splitlines()) > flight["rounds"] > 0


def test_fly_gives_a_vehicle_without_gps_its_position_and_does_not_steer():
    vehicle = StandIn("ardupilot", flying=False, copter=True, gps=False)
    with vehicle, commands.started(f"fly --mavlink {vehicle.url} --send position {PRECISE}") as fly:
        commands.wait_until(lambda: vehicle.origin)
        vehicle.take_off(1)
        commands.wait_until(lambda: vehicle.landed_state == IN_AIR)
        commands.wait_until(lambda: abs(vehicle.fixes[-1].z - vehicle.position[2]) < 0.1)
        fly.send_signal(signal.SIGINT)
        assert fly.wait() == 0
    assert not vehicle.setpoints


@pytest.mark.parametrize(("firmware", "control"), [("px4", "sign"), ("ardupilot", "margin")])
def test_the_papers_laws_fly_a_vehicle_that_changes_velocity_at_once(firmware, control):
    with StandIn(firmware, north_east_down=(1, 1, 0)) as vehicle:
        line = f"fly --mavlink {vehicle.url} --control {control} --to 3,2,2 --seed 1"
        assert commands.result(line)["completed"]
    assert vehicle.position == pytest.approx((2, 3, -2), abs=0.5)
    assert velocity(vehicle.setpoints[-1]) == STILL


@contextmanager
def uav_node(vehicle, flags):
    """A UAV node and one sensor on the virtual air. Yields the node, and its rounds so far."""
    lines = ("sensor", f"uav --sensors 1 --mavlink {vehicle.url} {flags}")
    with commands.nodes("--sensors 1 --noise-variance 0.01", *lines) as (_, _, uav):
        rounds = []
        reader = threading.Thread(target=lambda: rounds.extend(map(json.loads, uav.stdout)))
        reader.start()
        try:
            yield uav, rounds
        finally:
            uav.kill()
            reader.join()


def test_uav_pauses_as_the_vehicle_requires_and_ends_on_a_dead_link():
    vehicle = StandIn("ardupilot", line="serial", flying=False, copter=True)
    with vehicle, uav_node(vehicle, "--to 500,0,1") as (uav, rounds):
        disarmed_then_landed_then_flying(vehicle, uav.stderr)
        commands.wait_until(lambda: vehicle.position[1] > 0.1)
        vehicle.hold()
        await_line(uav.stderr, "waits: not in Guided mode")
        commands.wait_until(lambda: rounds[-1]["cause"] == "not in Guided mode")
        vehicle.hand_over()
        commands.wait_until(lambda: vehicle.engaged)
        vehicle.unplug()
        assert uav.wait(60) == 1
        errors = uav.stderr.read()
    assert "MAVLink connection" in errors
    assert "Traceback" not in errors
    assert not any(any(r["velocity"]) for r in rounds if r["cause"] == "not in Guided mode")


def test_uav_saves_the_track_that_it_prints_and_its_plot_even_after_ctrl_c():
    lines = ("sensor", "uav --sensors 1 --control track --to 9,0,1 --track t.csv --plot t.png")
    with commands.nodes("--sensors 1 --noise-variance 0.01", *lines) as (_, _, uav):
        rounds = []
        while sum(bool(r["position"]) for r in rounds) < 20:
            rounds.append(json.loads(next(uav.stdout)))
        uav.send_signal(signal.SIGINT)
        errors = uav.communicate(timeout=60)[1]
    track = np.loadtxt("t.csv", delimiter=",", skiprows=1)[: len(rounds), 1:4]
    printed = [r["position"] or [np.nan] * 3 for r in rounds]
    assert track == pytest.approx(np.array(printed), abs=1e-6, nan_ok=True)
    assert Path("t.png").stat().st_size > 10_000, errors


def test_a_rehearsal_waits_for_the_take_off_and_flies_the_vehicle_in_real_time():
    vehicle = StandIn("ardupilot", flying=False, copter=True)
    flags = "--sensors 1 --noise-variance 0.01 --to 1,0,1 --fence=-2:3,-2:2,-1:3 --seed 1 --json"
    with vehicle, commands.started(f"rehearse --mavlink {vehicle.url} {flags}") as rehearsal:
        disarmed_then_landed_then_flying(vehicle, rehearsal.stderr)
        assert json.loads(rehearsal.stdout.read())["cause"] is None
    assert vehicle.position == pytest.approx((0, 1, -1), abs=0.3)


def test_uav_sends_the_positions_that_it_prints():
    vehicle = StandIn("ardupilot", flying=False, gps=False)
    with vehicle, uav_node(vehicle, "--send position --ekf-origin 48,11,500") as (_, rounds):
        commands.wait_until(lambda: vehicle.origin)
    printed = np.array([r["position"] for r in rounds if r["position"]])
    fix = vehicle.fixes[0]
    assert np.abs(printed - (fix.y, fix.x, -fix.z)).max(axis=1).min() < 1e-6
    assert vehicle.origin == (480_000_000, 110_000_000, 500_000)
    assert not vehicle.setpoints
