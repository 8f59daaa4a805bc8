# SPDX-License-Identifier: GPL-3.0-or-later
"""The block `mavlink_sink` against the stand-in."""

import sys
from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oac

from support import commands
from support.stand_in import StandIn

STILL = (0, 0, 0)


def velocities(vehicle):
    return [(s.vx, s.vy, s.vz) for s in vehicle.setpoints[:]]


def command(**fields):
    """As a user's own controller would write it. It stands until it is replaced."""
    plain = {"round": 1, "valid": True, "period_s": 1000.0, "waypoint_index": 0, "done": False}
    return pmt.to_pmt(plain | {"waypoint": np.zeros(3), "velocity": np.array([1.0, 2, 3])} | fields)


def wired(vehicle, **settings):
    graph, heard = gr.top_block(), blocks.message_debug()
    strobe, sink = blocks.message_strobe(command(), 20), oac.mavlink_sink(vehicle.url, **settings)
    graph.msg_connect(strobe, "strobe", sink, "command")
    graph.msg_connect(sink, "vehicle", heard, "store")

    def reports():
        return [pmt.to_python(heard.get_message(n)) for n in range(heard.num_messages())]

    return graph, strobe, sink, reports


def test_it_streams_commands_reports_the_vehicle_and_ends_on_zero():
    with StandIn("ardupilot") as vehicle:
        vehicle.hold()
        graph, _, _, reports = wired(vehicle)

        def go_on():
            if any(r["paused"] == "not in Guided mode" for r in reports()) and not vehicle.obedient:
                vehicle.hand_over()
            return not any(np.array_equal(r["velocity"], (1, 2, 3)) for r in reports())

        oac.run(graph, go_on=go_on)
    assert None in [report["paused"] for report in reports()]
    assert set(velocities(vehicle)) == {STILL, (2, 1, -3)}
    assert velocities(vehicle)[-1] == STILL


def test_it_sends_the_position_of_a_command_that_has_one():
    with StandIn() as vehicle:
        graph, strobe, _, reports = wired(vehicle, send="both")
        # A position is moved on to the moment when it is sent, so the vehicle must stand still.
        still = partial(command, velocity=np.zeros(3))
        strobe.set_msg(still())
        graph.start()
        commands.wait_until(lambda: len(vehicle.setpoints) > 5 and len(reports()) > 5)
        assert not vehicle.fixes
        strobe.set_msg(still(position=np.array([4.0, 5, 6]), deviation_m=np.full(3, 0.5)))
        commands.wait_until(lambda: vehicle.fixes)
        graph.stop()
        graph.wait()
    fix = vehicle.fixes[0]
    assert (fix.x, fix.y, fix.z, fix.covariance[0]) == (5, 4, -6, 0.25)
    assert all(report["velocity"] is None for report in reports())


def test_a_message_that_is_no_command_holds_the_vehicle_still():
    with StandIn() as vehicle:
        graph, strobe, sink, _ = wired(vehicle)
        graph.start()
        commands.wait_until(lambda: (2, 1, -3) in velocities(vehicle))
        strobe.set_msg(pmt.intern("up"))
        commands.wait_until(lambda: sink.bad_commands() and velocities(vehicle)[-1] == STILL)
        graph.stop()
        graph.wait()


@pytest.mark.parametrize("long_lock", [False, True])
def test_it_holds_still_while_the_flowgraph_is_locked_and_then_carries_on(long_lock):
    with StandIn("ardupilot", line="tcp") as vehicle:
        graph, *_ = wired(vehicle)
        graph.start()
        for _ in range(2):
            commands.wait_until(lambda: velocities(vehicle)[-1:] == [(2, 1, -3)])
            graph.lock()
            commands.wait_until(lambda: velocities(vehicle)[-1] == STILL)
            if long_lock:
                commands.wait_until(lambda: not vehicle.line.peer)
            graph.unlock()
        commands.wait_until(lambda: velocities(vehicle)[-1] == (2, 1, -3))
        graph.stop()
        graph.wait()
        commands.wait_until(lambda: not vehicle.line.peer)
    assert velocities(vehicle)[-1] == STILL


def test_a_lost_link_fails_the_flowgraph_with_the_cause():
    with StandIn(line="tcp") as vehicle:
        graph, *_ = wired(vehicle)
        with pytest.raises(RuntimeError, match=r"mavlink_sink.*MAVLink connection tcp.*failed"):
            oac.run(graph, go_on=lambda: not vehicle.setpoints or not vehicle.unplug())


SCRIPT = """
import sys
import numpy as np
from gnuradio import blocks, gr, oac

def main():
    graph, controller = gr.top_block(), oac.uav_controller([(0, 0, 0)])
    votes = blocks.vector_source_b(np.uint8([1, 255, 255]), True, 3)
    throttle = blocks.throttle(3, 100)
    throttle.set_max_noutput_items(1)
    graph.connect(votes, throttle, controller)
    sink = oac.mavlink_sink(sys.argv[1], timeout_s=1000)
    graph.msg_connect(controller, "command", sink, "command")
    graph.start()
    exec(sys.stdin.readline())

main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "status"), [("pass", 0), ("1 / 0", 1), ("import os; os._exit(3)", 3)]
)
def test_a_script_that_never_stops_its_flowgraph_ends_on_zero(ending, status):
    with StandIn("ardupilot") as vehicle:
        with commands.started(vehicle.url, [sys.executable, "-c", SCRIPT]) as script:
            commands.wait_until(lambda: (2, -2, -2) in velocities(vehicle))
            script.communicate(ending + "\n", timeout=60)
            assert script.returncode == status
        commands.wait_until(lambda: velocities(vehicle)[-1] == STILL)
