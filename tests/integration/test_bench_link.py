# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole links through the real drivers, with the clock slowed.

On a busy machine sensors miss rounds, so these ask that the link recovers and reads what was sent.
support/bench_runs.py measures how many rounds are valid and right.
"""

import json
import textwrap
from pathlib import Path

import pytest
from gnuradio import oac

from support import ROOT, bench_runs
from support.bench import UNPLUGGED, bench_for

pytestmark = pytest.mark.slow
both_drivers = pytest.mark.parametrize("driver", ["usrp", "pluto"])


@both_drivers
def test_three_sensors_recover_from_stalls_and_overflows_and_no_round_is_misread(driver):
    with bench_for(driver, num_radios=4) as bench:
        vote = bench_runs.Vote(bench, "--record heard", "--groups 4")
        vote.align()
        for disturb in (vote.after_stall, vote.after_overflow):
            for radio in (1, 0):
                assert disturb(radio, 12).misread == 0
                vote.align()
        assert vote.uav.interrupt() == 0
    assert not any(device.cut_bursts or device.unended_bursts for device in bench.radios)
    captures = json.loads(Path("heard.sigmf-meta").read_text())["captures"]
    assert any("lost samples" in capture.get("oac:gap", "") for capture in captures)
    live = {line["round"]: line["votes"] for line in vote.uav.rounds if line["valid"]}
    decoded = {result.round: list(result.votes) for result in oac.decode("heard")}
    assert live.items() <= decoded.items()


def test_usrps_can_join_a_held_link():
    with bench_for("usrp", num_radios=2, slowdown=5) as bench:
        vote = bench_runs.Vote(bench, link_flags="--timing held")
        vote.align()
        assert vote.after_stall(1, 5).misread == 0
        vote.align()


@both_drivers
def test_a_flight_with_track_control_completes(driver):
    with bench_for(driver, num_radios=4) as bench:
        status, miss_m = bench_runs.fly(bench, (1, 0.5, 0.5))
    assert status == 0
    assert miss_m < 0.5


VEHICLE = """
    import sys
    from support.stand_in import StandIn
    from support.commands import wait_until

    with StandIn() as vehicle:
        speeds = lambda: [abs(s.vx) + abs(s.vy) + abs(s.vz) for s in vehicle.setpoints]
        print(vehicle.url, flush=True)
        wait_until(lambda: any(speeds()), 200)
        print("moving", flush=True)
        sys.stdin.readline()
        wait_until(lambda: speeds()[-1] == 0)
"""


@both_drivers
def test_the_autopilot_gets_a_zero_velocity_when_the_radio_vanishes(driver):
    with bench_for(driver, num_radios=2) as bench:
        vehicle = bench.python("-c", textwrap.dedent(VEHICLE), cwd=ROOT / "tests")
        vehicle.wait_for(lambda: vehicle.lines)
        bench.node(1, "sensor --stale inf", feed="0 0 0")
        uav = bench.node(
            0, f"uav --control sign --sensors 1 --to 9,9,9 --mavlink {vehicle.lines[0]}"
        )
        uav.wait_for(lambda: "moving\n" in vehicle.lines)
        bench.radios[0].fault = UNPLUGGED
        assert uav.wait() == 1
        vehicle.feed("the UAV has ended")
        assert vehicle.wait() == 0, vehicle.errors
    assert f"gr_oac: {driver}: the radio" in uav.errors


RELOCKING = """
    import sys
    from gnuradio import gr, oac

    link = oac.Link(timing={"usrp": "timed", "pluto": "held"}[sys.argv[1]])
    radio = oac.radio(link, sys.argv[1], frequency_hz=915e6, device=sys.argv[2])
    node = oac.sensor_node(link, 1, reads="votes", stale_s=float("inf"))
    node.set_reading([1, 1, -1])
    graph = gr.top_block()
    graph.connect(radio, node, radio)
    graph.start()
    for line in sys.stdin:
        for call in line.split():
            getattr(graph, call)()
        print("done", flush=True)
"""


@both_drivers
def test_a_sensor_keeps_its_timing_across_unlock_and_a_restart(driver):
    with bench_for(driver, num_radios=2) as bench:
        sensor = bench.python("-c", textwrap.dedent(RELOCKING), driver, bench.device(1))
        uav = bench.node(0, "uav --votes 3 --sensors 1")
        for count, calls in enumerate(("", "lock unlock", "stop wait start"), 1):
            sensor.feed(calls)
            sensor.wait_for(lambda count=count: sensor.lines.count("done\n") == count)
            first = len(uav.lines) + 2
            uav.wait_for(lambda first=first: sum(r["valid"] for r in uav.rounds[first:]) > 5)
    assert all(line["votes"] == [1, 1, -1] for line in uav.rounds if line["valid"])
