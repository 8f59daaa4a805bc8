# SPDX-License-Identifier: GPL-3.0-or-later
"""Nodes as separate processes, which hear each other only through the virtual air."""

import json
import re
import signal
import socket
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from support import commands
from support.stand_in import StandIn

pytestmark = pytest.mark.slow
ROUTE = "rehearse --start 0,0,0 --to 1,0,1 --to 0,1,1 --sensors 3 --seed 3"


def processes_here():
    """Those that were started in this test's folder."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (process / "cwd").resolve() == Path.cwd() and b"gr_oac" in (
                process / "cmdline"
            ).read_bytes():
                found.append(process)
    return found


@pytest.mark.parametrize("flags", ["--timing held", "--control margin --wind 0,1,0"])
def test_a_route_is_flown_at_25_ppm_and_10_db_and_no_process_is_left(flags):
    report = commands.result(f"{ROUTE} {flags}")
    assert max(report["miss_m"]) < 1
    assert report["power_spread_db"] < 1
    assert report["vote_error_rate"] <= 0.01
    assert report["valid_rounds"] >= report["rounds"] - 12
    assert report["sensors_voting"] > 2.8
    assert report["majority_error_rate"] <= 0.03
    assert not processes_here()


def test_a_flight_is_not_cut_to_the_rounds_that_measure_a_link():
    report = commands.result("rehearse --to 0,0,1 --hover 11 --sensors 1 --seed 1")
    assert report["completed"]
    assert report["rounds"] > 1100


@pytest.mark.parametrize("timing", ["timed", "held"])
def test_track_control_flies_through_a_room_within_its_fence(timing):
    line = "rehearse --room 12,10,7 --start 5,5,2 --to 5.5,5,2 --fence 4:7,4:6,1:4 --control track"
    report = commands.result(f"{line} --sensors 3 --noise-variance 0.01 --seed 1 --timing {timing}")
    assert report["final_miss_m"] < 0.2
    assert report["sensors_voting"] > 2.5


@pytest.mark.parametrize("switch", ["--no-carrier-correction", "--no-power-control"])
def test_the_link_fails_with_either_correction_off(switch):
    report = commands.result(
        f"rehearse --to 0,0,0 --hover 9 --max-time 0.5 --seed 3 {switch}", status=1
    )
    assert report["valid_rounds"] < report["rounds"] / 2 or report["majority_error_rate"] > 0.1


# Held rounds are longer, and so are the polls that a sensor must miss.
@pytest.mark.parametrize(("timing", "back_s"), [("timed", 0.8), ("held", 1.4)])
def test_a_killed_sensor_and_dropped_samples_cost_a_few_rounds(timing, back_s):
    line = f"rehearse --to 0,0,3 --sensors 3 --seed 2 --timing {timing} --kill 2:0.6:{back_s}"
    report = commands.result(f"{line} --drop 1.004 --drop 1.507 --hover 1 --record heard")
    rounds = commands.result("decode heard")["rounds"]
    assert report["miss_m"][0] < 1
    assert sum(not r["valid"] for r in rounds[12:]) <= 16
    assert {r["sensors"] for r in rounds[12:]} == {2, 3}
    assert rounds[-1]["sensors"] == 3


def test_an_outage_under_interference_holds_the_uav_and_one_seed_gives_one_flight():
    np.random.default_rng(0).normal(size=20_000).astype("<f4").tofile("noise.cf32")
    line = "rehearse --to 0,0,2 --sensors 2 --seed 1 --outage 0.3:0.8 --interference noise.cf32"
    for name in ("first", "second"):
        # The interference leaves one of the two sensors too faint to vote.
        commands.result(f"{line} --quorum 1 --track {name}.csv")
    track = np.loadtxt("first.csv", delimiter=",", skiprows=1)
    assert not np.ptp(track[31:79, 1:4], axis=0).any()
    assert Path("first.csv").read_text() == Path("second.csv").read_text()


def test_plain_votes_come_by_standard_input_and_udp_and_garbage_is_counted():
    port = commands.free_port(socket.SOCK_DGRAM)
    sensor = "sensor --votes 4 --stale inf"
    lines = (f"{sensor} --id 1", f"{sensor} --id 2 --udp {port}", "uav --votes 4 --sensors 2")
    with (
        commands.nodes("--sensors 2 --votes 4", *lines) as (air, first, _, uav),
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        print("what?\nyes,no,yes,no", file=first.stdin, flush=True)
        for line in uav.stdout:
            sender.sendto(b"1 -1 0 0\n", ("127.0.0.1", port))
            if (margin := json.loads(line)["margin"])[0] > 1.5:
                break
        assert margin == pytest.approx([2, -2, 1, -1], abs=0.5)
        uav.send_signal(signal.SIGINT)
        assert [uav.wait(20), air.wait(20), first.wait(20)] == [0, 0, 0]
        assert "garbage 1" in first.stderr.read()


def test_a_virtual_sensor_on_udp_gets_nothing_from_the_air_and_the_uav_holds_still_without_it():
    port = commands.free_port(socket.SOCK_DGRAM)
    lines = ("sensor", f"sensor --id 2 --udp {port}", "uav --sensors 2 --to 9,9,9 --rounds 30")
    with commands.nodes("--sensors 2", *lines) as (air, _, unfed, uav):
        rounds = [json.loads(line) for line in uav.stdout]
        assert json.loads(air.stdout.read())["valid_rounds"] == 0
        assert "sensor 2 no reading" in unfed.stderr.read()
        assert "2  silent" in uav.stderr.read()
    assert not np.any([line["velocity"] for line in rounds])
    last = [rounds[-1][key] for key in ("valid", "fault", "sensors", "sensors_voting")]
    assert last == [False, "no quorum", 2, 1]
    assert rounds[-1]["time_s"] - rounds[0]["time_s"] == pytest.approx(0.29, abs=1e-4)


def test_two_sensors_with_one_id_both_stay_in_the_air_and_every_node_names_them():
    lines = ("sensor", "sensor", "uav --sensors 2 --to 9,9,9 --rounds 2000")
    with commands.nodes("--sensors 2", *lines) as (_, *sensors, uav):
        rounds = map(json.loads, uav.stdout)
        next(each for each in rounds if each["valid"])
        next(each for each in rounds if each["fault"] == "no answer")
        uav.send_signal(signal.SIGINT)
        assert "two nodes have the id 1" in uav.stderr.read()
        assert all("sensor 1 duplicate id" in sensor.stderr.read() for sensor in sensors)


def test_the_air_waits_for_a_sensor_that_is_paused_and_names_one_that_has_gone():
    lines = ("sensor", "sensor --id 2", "uav --sensors 2 --to 9,9,9")
    with commands.nodes("--sensors 2", *lines) as (air, paused, killed, uav):
        rounds = map(json.loads, uav.stdout)
        next(each for each in rounds if each["sensors_voting"] == 2)
        paused.send_signal(signal.SIGSTOP)
        time.sleep(3)
        paused.send_signal(signal.SIGCONT)
        assert all(next(rounds)["valid"] for _ in range(60))
        killed.kill()
        next(each for each in rounds if each["sensors"] == 1)
        uav.send_signal(signal.SIGINT)
        assert re.findall(r"sensor \d has gone", air.stderr.read()) == ["sensor 2 has gone"]
        assert "dropped 0" in paused.stderr.read().splitlines()[-1]


def test_sensors_that_are_not_heard_count_against_the_majority():
    """Two of the five are too faint, and the votes are all but random."""
    line = "rehearse --to 0,0,0 --hover 9 --max-time 0.7 --gain-spread 40 --ppm 0 --seed 1"
    report = commands.result(f"{line} --quorum 0", status=1)
    assert report["sensors_voting"] <= 3
    assert report["majority_error_rate"] > 0.1


def test_nodes_with_different_settings_say_so():
    lines = ("sensor --repeats 4", "uav --sensors 1", "sensor --timing held")
    with commands.nodes("--sensors 1", *lines) as (_, sensor, _, other):
        assert (sensor.wait(60), other.wait(60)) == (2, 2)
        assert "repeats 8, and this node 4" in sensor.stderr.read()
        assert "it is timed" in other.stderr.read()


def test_the_uav_node_drives_an_autopilot_and_its_recording_survives_a_crash():
    with StandIn() as vehicle:
        flight = f"--to 50,-50,50 --control sign --mavlink {vehicle.url}"
        lines = ("sensor", f"uav --sensors 1 {flight} --record crash")
        with commands.nodes("--sensors 1", *lines) as (_, _, uav):
            live = [json.loads(next(uav.stdout)) for _ in range(40)]
    assert (-2, 2, -2) in [(s.vx, s.vy, s.vz) for s in vehicle.setpoints]
    assert len(json.loads(Path("crash.sigmf-meta").read_text())["annotations"]) >= 39
    decoded = commands.result("decode crash.sigmf-data")["rounds"]
    assert [r["margin"] for r in decoded[:39]] == [r["margin"] for r in live[:39]]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_a_rehearsal_that_is_stopped(stop):
    with commands.started("rehearse --sensors 1 --hover 999 --json --record heard") as rehearsal:
        data = Path("heard.sigmf-data")
        commands.wait_until(lambda: data.exists() and data.stat().st_size > 10**6)
        assert len(processes_here()) == 3
        rehearsal.send_signal(stop)
        output = rehearsal.stdout.read()
    commands.wait_until(lambda: not processes_here())
    assert stop == signal.SIGKILL or json.loads(output)["rounds"] > 5
