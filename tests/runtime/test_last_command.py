"""However a flowgraph ends, the last command that a stock subscriber gets is a zero velocity."""

import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oac

from support import graphs
from support.commands import wait_until

RUNS = int(os.getenv("OAC_ENDINGS", "40"))
AWAY, BALANCED = [[1, 1, 1]] * 3, [[1, 1, 1], [-1, -1, -1]] * 20


def velocities(store):
    messages = (store.get_message(n) for n in range(store.num_messages()))
    return [list(pmt.to_python(message)["velocity"]) for message in messages]


def controlled(votes, repeat=False):
    graph, store, controller = (
        gr.top_block(),
        blocks.message_debug(),
        oac.uav_controller([(0, 0, 0)]),
    )
    graph.connect(graphs.source(np.int8(votes), repeat=repeat), controller)
    graph.msg_connect(controller, "command", store, "store")
    return graph, store


@pytest.mark.parametrize(
    ("votes", "commands"), [(AWAY, 5), (BALANCED, 31)], ids=["stream", "mission"]
)
def test_the_controller_ends_on_zero_with_its_stream_or_its_mission(votes, commands):
    for _ in range(RUNS):
        graph, store = controlled(votes)
        graph.start()
        gr.top_block_wait_unlocked(graph._impl)
        sent = velocities(store)
        assert (len(sent), sent[-2:]) == (commands, [[-2, -2, -2], [0, 0, 0]])


def test_a_flowgraph_that_run_stops_ends_on_zero():
    for _ in range(RUNS // 4):
        graph, store = controlled(AWAY, repeat=True)
        oac.run(graph, go_on=lambda store=store: store.num_messages() < 3)
        assert velocities(store)[-2:] == [[-2, -2, -2], [0, 0, 0]]


def test_the_uav_node_ends_on_a_command_of_its_own_after_its_last_round():
    for _ in range(RUNS // 4):
        graph, node = gr.top_block(), oac.uav_node(oac.Link(), [(1, 2, 3)])
        commands, rounds = blocks.message_debug(), blocks.message_debug()
        graph.connect(blocks.null_source(8), blocks.head(8, 45_000), node, blocks.null_sink(8))
        graph.msg_connect(node, "command", commands, "store")
        graph.msg_connect(node, "round", rounds, "store")
        oac.run(graph)
        assert rounds.num_messages() == 3
        assert velocities(commands) == [[0, 0, 0]] * 4


def test_subscribers_are_kept_through_a_lock():
    graph, store = controlled(AWAY, repeat=True)
    graph.start()
    graph.lock()
    graph.unlock()
    before = store.num_messages()
    wait_until(lambda: store.num_messages() > before + 10)
    graph.stop()
    graph.wait()


FORGETFUL = """
from gnuradio import blocks, gr, oac
def main():
    graph, world = gr.top_block(), oac.sensor_field(1, (0, 0, 0))
    controller = oac.uav_controller([(1e5, 0, 0)])
    graph.connect(world, controller)
    graph.msg_connect(controller, "command", world, "command")
    graph.start()
    while world.position()[0] < 0.1: pass
    return graph
"""


@pytest.mark.parametrize(
    "ending", ["main()", "kept = main()", "kept = main(); raise SystemExit(0)"]
)
def test_a_script_may_exit_without_stopping_its_flowgraph(ending):
    ended = subprocess.run(
        [sys.executable, "-c", FORGETFUL + ending], capture_output=True, timeout=60
    )
    assert (ended.returncode, ended.stderr) == (0, b"")
