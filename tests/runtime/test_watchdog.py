# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph that is wired wrongly says so."""

import logging

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, oac
from gnuradio.oac import _native
from gnuradio.oac.runtime import watchdog as _watchdog

from support.graphs import link_chain
from support.waiting import run_until, wait_until

SCHEME, LINK = oac.ComplementaryScheme(), oac.Link()


@pytest.fixture(autouse=True)
def impatient(monkeypatch, caplog):
    monkeypatch.setattr(_watchdog, "_POLL_S", 0.03)
    caplog.set_level(logging.WARNING, _watchdog.__name__)


def flight(graph, num_in_channel=5, *between, closed=True):
    field, controller = oac.sensor_field(5, (0, 0, 0)), oac.uav_controller([(9, 9, 9)])
    encoder, mapper, channel, *receiver = link_chain(SCHEME, num_in_channel)
    graph.connect(field, encoder, mapper, channel, *between, *receiver, controller)
    if closed:
        graph.msg_connect(controller, "command", field, "command")


def through_zeromq(graph):
    zeromq = pytest.importorskip("gnuradio.zeromq")
    nodes = oac.uav_node(LINK, continuous=True), oac.sensor_node(LINK, 1, continuous=True)
    for sender, receiver in (nodes, nodes[::-1]):
        sink = zeromq.push_sink(8, 1, "tcp://127.0.0.1:0")
        graph.connect(sender, sink)
        graph.connect(zeromq.pull_source(8, 1, sink.last_endpoint()), receiver)


def in_the_air(graph, *between, link=LINK):
    air = oac.virtual_air(LINK, 1)
    graph.connect(air, oac.uav_node(LINK, num_sensors=1), air)
    graph.connect((air, 1), oac.sensor_node(link, 1), *between, (air, 1))


def without_a_sync_tag(graph):
    demapper = oac.ofdm_demapper(oac.Ofdm.for_scheme(SCHEME), sync_tag="start")
    chain = (blocks.null_source(8), blocks.throttle(8, 1e5), demapper, oac.mv_detector(SCHEME))
    graph.connect(*chain, oac.round_display(SCHEME))


@pytest.mark.parametrize(
    ("wire", "said"),
    [
        (lambda graph: flight(graph, closed=False), "Connect the controller's command port"),
        (lambda graph: flight(graph, 6), "the same number of sensors"),
        (lambda graph: flight(graph, 5, channels.channel_model()), "hold samples back"),
        (through_zeromq, "uav_node gets no samples"),
        (lambda graph: in_the_air(graph, channels.channel_model()), "waits for input 1"),
        (in_the_air, "Connect its reading port"),
        (lambda graph: in_the_air(graph, link=oac.Link(network=2)), "answers no beacon"),
        (without_a_sync_tag, "round_display gets no rounds"),
    ],
    ids=["open", "count", "held back", "zeromq", "air", "reading", "network", "tag"],
)
def test_a_flowgraph_that_does_nothing_says_why(wire, said, caplog):
    graph = gr.top_block()
    wire(graph)
    run_until(graph, lambda: said in caplog.text)


def test_a_failure_is_told_while_a_window_would_still_be_open(caplog):
    graph, display = gr.top_block(), oac.round_display(SCHEME)
    graph.msg_connect(blocks.message_strobe(pmt.PMT_T, 10), "strobe", display, "round")
    graph.start()
    wait_until(lambda: "has failed: round_display: ValueError" in caplog.text)
    graph.stop()
    graph.wait()
    oac.round_display(SCHEME)  # A new block lets go of the flowgraphs that have stopped.
    assert len(_native.take_failures()) == 1


def test_only_a_count_that_stands_still_is_a_trouble():
    counts = iter(np.cumsum([0, 1, 5, 0, 0, 1]))
    trouble = _watchdog.stalled(lambda: next(counts), "stuck")
    assert [trouble() for _ in range(6)] == ["stuck", None, None, "stuck", "stuck", None]
