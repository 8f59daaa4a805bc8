# SPDX-License-Identifier: GPL-3.0-or-later
"""Every way to fly decides alike whether the UAV may move, and what it believes of its vehicle."""

import json
import math
from collections import namedtuple
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pymap3d
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac.flowgraphs.uav_flight import UavFlight

from support import commands
from support.graphs import Inbox
from support.waiting import run_until

SENSORS, ALIVE, ROUNDS = 3, 1, 40
HOME = (50, 8, 200)
Case = namedtuple("Case", "plan_fence fence quorum")
BOX = ((-9, 9), (-9, 9), (-9, 9))


def write_plan(fence_m):
    """A QGroundControl plan to (4, 3, 5), with a square geofence if `fence_m` is given."""

    def place(east, north):
        return list(pymap3d.enu2geodetic(east, north, 0, *HOME)[:2])

    item = {"command": 16, "frame": 3, "params": [0, 0, 0, 0, *place(4, 3), 5]}
    plan = {"mission": {"plannedHomePosition": HOME, "items": [item]}}
    if fence_m:
        corners = [place(*fence_m * np.array(c)) for c in [(-1, -1), (1, -1), (1, 1), (-1, 1)]]
        plan["geoFence"] = {"polygons": [{"inclusion": True, "polygon": corners}]}
    Path("route.plan").write_text(json.dumps(plan))


def flags_of(case):
    words = [f"route.plan --sensors {SENSORS} --seed 1 --max-time {ROUNDS / 100}"]
    if case.fence:
        words.append("--fence=" + ",".join(f"{low}:{high}" for low, high in case.fence))
    if case.quorum is not None:
        words.append(f"--quorum {case.quorum}")
    return " ".join(words)


def simulated(command):
    def moves(case):
        ended = commands.run(f"{command} {flags_of(case)} --dead {SENSORS - ALIVE} --track t.csv")
        if ended.returncode == 2:
            raise ValueError(ended.stderr)
        return np.ptp(np.loadtxt("t.csv", delimiter=",", skiprows=1, usecols=3)) > 0

    return moves


def uav(case):
    air = f"--sensors {SENSORS} --dead {SENSORS - ALIVE}"
    with commands.nodes(air, "sensor", f"uav {flags_of(case)}") as (*_, node):
        output, errors = node.communicate(timeout=100)
    if node.returncode == 2:
        raise ValueError(errors)
    return np.any([json.loads(line)["velocity"] for line in output.splitlines()])


def node_block(case):
    link, graph, sent = oac.Link(), gr.top_block(), []
    node = oac.uav_node(
        link,
        oac.read_mission("route.plan"),
        num_sensors=SENSORS,
        fence=case.fence,
        quorum=case.quorum,
        on_round=lambda _, command: sent.append(command.velocity),
        seed=1,
    )
    sensor = oac.sensor_node(link, 1, stale_s=math.inf, seed=1)
    sensor.set_reading((0, 0, 0))
    air = oac.virtual_air(link, ALIVE, speed=math.inf, seed=1)
    for port, each in enumerate([node, sensor]):
        graph.connect((air, port), each, (air, port))
    run_until(graph, lambda: len(sent) >= ROUNDS)
    return np.any(sent[:ROUNDS])


def controller_block(case):
    """It is fed what a detector gives when the living sensors all vote "short of the waypoint"."""
    controller = oac.uav_controller(
        oac.read_mission("route.plan"),
        fence=case.fence,
        quorum=case.quorum or 0,
        num_sensors=None if case.quorum == 0 else SENSORS,
    )
    graph, inbox = gr.top_block(), Inbox()
    graph.connect(blocks.vector_source_b([255] * 3 * ROUNDS, False, 3), controller)
    for port, level in ((1, -ALIVE), (2, ALIVE)):
        graph.connect(blocks.vector_source_f([level] * 3 * ROUNDS, False, 3), (controller, port))
    graph.msg_connect(controller, "command", inbox, "in")
    oac.run(graph)
    assert len(inbox.messages) > ROUNDS
    return np.any([message["velocity"] for message in inbox.messages])


@pytest.mark.parametrize(
    "moves",
    [
        pytest.param(simulated("fly"), id="fly", marks=pytest.mark.slow),
        pytest.param(simulated("rehearse"), id="rehearse", marks=pytest.mark.slow),
        pytest.param(uav, marks=pytest.mark.slow),
        node_block,
        controller_block,
    ],
)
@pytest.mark.parametrize(
    ("case", "outcome"),
    [
        pytest.param(Case(None, None, None), "moves", id="no fence"),
        pytest.param(Case(None, BOX, None), "holds", id="a fence"),
        pytest.param(Case(9, None, None), "holds", id="the plan's fence"),
        pytest.param(Case(9, None, 0), "moves", id="quorum off"),
        pytest.param(Case(9, ((-2, 2),) * 3, None), "refused", id="route outside"),
    ],
)
def test_with_most_sensors_dead_every_way_to_fly_decides_alike(moves, case, outcome):
    write_plan(case.plan_fence)
    if outcome == "refused":
        with pytest.raises(ValueError, match="fence"):
            moves(case)
    else:
        assert moves(case) == (outcome == "moves")


class Echo:
    """An autopilot that hovers, and reports the wrong velocity that bad positions gave it."""

    paused, position, velocity = None, np.zeros(3), np.array([1.0, 0, 0])

    def __init__(self, send):
        self.send, self.commands = send, []

    def move(self, velocity, period_s):
        self.commands.append(velocity)


@pytest.mark.parametrize("flowgraph", [True, False])
def test_fly_ignores_the_velocity_of_an_autopilot_that_is_sent_our_positions(flowgraph):
    def commands_for(send, velocity):
        vehicle = Echo(send)
        vehicle.velocity = velocity
        guidance = oac.Guidance(control="track")
        route = oac.Mission([(1, 0, 0)], start=(0, 0, 0))
        oac.fly(
            route, guidance=guidance, vehicle=vehicle, max_time_s=1, seed=1, flowgraph=flowgraph
        )
        return vehicle.commands

    assert commands_for("both", Echo.velocity) == commands_for("both", None)
    assert commands_for("velocity", Echo.velocity) != commands_for("velocity", None)


@pytest.mark.parametrize(("send", "told"), [("velocity", Echo.velocity), ("both", None)])
def test_uav_passes_on_an_autopilots_velocity_only_if_it_is_its_own(send, told):
    reports = []
    node = SimpleNamespace(set_vehicle=lambda paused, velocity, _: reports.append(velocity))
    UavFlight(oac.Mission([(1, 0, 0)]), oac.Guidance(), Echo(send)).attach(node)
    assert reports[0] is told
