# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks, and the faults that users of other modules report."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac.benchmarks import rivals

from support import commands, graphs, plain

SCHEME, OFDM = oac.ComplementaryScheme(), oac.Ofdm()
RANDOM = np.random.default_rng(0)
VOTES = RANDOM.choice(np.int8([-1, 1]), (200, 3))


def steer(votes, waypoints=((0, 0, 0),), before=lambda controller: None):
    graph, inbox = gr.top_block(), graphs.Inbox()
    controller = oac.uav_controller(waypoints)
    before(controller)
    graph.connect(graphs.source(np.array(votes, np.int8)), controller)
    graph.msg_connect(controller, "command", inbox, "in")
    oac.run(graph)
    return inbox.messages


def closed_loop(**guidance):
    graph = gr.top_block()
    world = oac.sensor_field(50, (0, 0, 0), seed=1)
    controller = oac.uav_controller([(1, 1, 1)], **guidance)
    graph.connect(world, *graphs.link_chain(SCHEME, 50), controller)
    graph.msg_connect(controller, "command", world, "command")
    return graph, world, controller


@pytest.mark.parametrize(
    ("scheme", "sensors"),
    [
        (oac.ComplementaryScheme(12, 12), 1),
        (oac.ComplementaryScheme(10_000, 6), 1),
        (oac.FskScheme(3, 40, repeats=8), 1000),
        (oac.GoldenbaumScheme(16_384, 3), 1),
    ],
    ids=["m=12", "10000 votes", "1000 sensors", "16384 votes"],
)
def test_frames_larger_than_the_default_buffer_run(scheme, sensors):
    ballots = RANDOM.choice(np.int8([-1, 1]), (3, scheme.num_votes))
    chain = graphs.link_chain(scheme, sensors, channel="phase", snr_db=40)
    detected, _ = graphs.through(ballots.repeat(sensors, axis=0), *chain)
    assert np.array_equal(detected, ballots)


@pytest.mark.parametrize("max_items", [1, 7, 161, 4096])
def test_output_is_the_same_for_any_chunk_size(max_items):
    def received(**options):
        chain = graphs.link_chain(oac.ComplementaryScheme(3, 2, repeats=2), 5)[:-1]
        return graphs.through(VOTES, *chain, out=np.complex64, **options)[0]

    assert received().shape == (160, 4)
    assert np.array_equal(received(max_items=max_items), received())


@pytest.mark.parametrize("max_items", [None, 3])
def test_a_tag_on_a_round_comes_out_on_that_round(max_items):
    tags = [(at, "mark", pmt.from_long(at)) for at in (0, 35, 39, 199)]
    chain = graphs.link_chain(oac.ComplementaryScheme(3, 2, repeats=3), 5)
    _, found = graphs.through(VOTES, *chain, tags=tags, max_items=max_items)
    assert sorted(found) == [(at // 5, "mark", at) for at in (0, 35, 39, 199)]


def test_the_demapper_takes_its_timing_from_tags():
    symbols = OFDM.modulate(SCHEME.encode(VOTES[:3], rng=0))
    stream = np.concatenate([np.ones(77), symbols[0], np.ones(50), symbols[1], symbols[2]])
    tags = [(at, "start", pmt.PMT_T) for at in (77, 287)]
    for num_symbols, count in ((None, 3), (1, 2)):
        demapper = oac.ofdm_demapper(OFDM, sync_tag="start", num_symbols=num_symbols)
        votes, _ = graphs.through(stream.astype("c8"), demapper, oac.mv_detector(SCHEME), tags=tags)
        assert np.array_equal(votes, VOTES[:count])


def test_bad_values_on_a_stream_spoil_only_their_own_round():
    encoder = oac.vote_encoder(SCHEME, seed=0)
    samples, _ = graphs.through(
        np.int8([[1, 77, -1]] * 3), encoder, oac.ofdm_mapper(OFDM), out="c8"
    )
    samples[165] = np.nan
    votes, _ = graphs.through(samples.ravel(), oac.ofdm_demapper(OFDM), oac.mv_detector(SCHEME))
    assert encoder.bad_votes() == 3
    assert votes[:, ::2].tolist() == [[1, -1], [0, 0], [1, -1]]


def test_the_benchmarks_rival_receivers_read_the_same_votes():
    samples = OFDM.modulate(SCHEME.encode(VOTES, rng=0)).ravel() + plain.noise(RANDOM, 32_000, 0.01)
    assert np.array_equal(graphs.through(samples, rivals.numpy_receiver(3))[0], VOTES)
    graph, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in range(3)]
    slicers = rivals.connect_stock_receiver(graph, graphs.source(samples), 3)
    for slicer, sink in zip(slicers, sinks, strict=True):
        graph.connect(slicer, sink)
    graph.run()
    assert np.array_equal(np.array([sink.data()[1:] for sink in sinks]).T, VOTES[:-1] > 0)


def test_the_controller_commands_minus_u_and_holds_on_invalid_rounds_and_at_the_end():
    sent = steer([[1, -1, 1], [0, 0, 0], [5, 1, 1], [-1, -1, 0]], [(4, 5, 6)])
    assert [(c["round"], c["valid"], list(c["velocity"])) for c in sent] == [
        (0, False, [0, 0, 0]),
        (1, True, [-2, 2, -2]),
        (2, False, [0, 0, 0]),
        (3, False, [0, 0, 0]),
        (4, True, [2, 2, 0]),
        (4, False, [0, 0, 0]),
    ]
    first = sent[0]
    assert (list(first["waypoint"]), first["period_s"], first["done"]) == ([4, 5, 6], 0.01, False)


def test_invalid_rounds_do_not_count_toward_arrival():
    balanced = [[1, 1, 1], [-1, -1, -1]] * 15
    assert not steer(balanced[:-1] + [[0, 0, 0]] * 100)[-1]["done"]
    assert steer(balanced)[-1]["done"]


def test_a_mission_message_replaces_the_waypoints_and_a_bad_one_is_counted():
    graph, world, controller = closed_loop()
    for message in (pmt.intern("nonsense"), pmt.to_pmt([[3.0, 0.0, 0.0], [3.0, -2.0, 1.0]])):
        controller.to_basic_block()._post(pmt.intern("mission"), message)
    oac.run(graph)
    assert world.position() == pytest.approx((3, -2, 1), abs=0.5)
    assert controller.bad_missions() == 1


def test_only_one_round_is_ever_in_flight_so_buffers_add_no_delay():
    graph, world, controller = closed_loop(hover_s=3)
    backlog = []

    def watch():
        backlog.append(world.nitems_written(0) // 50 - controller.nitems_read(0))
        return True

    oac.run(graph, go_on=watch)
    assert world.nitems_written(0) > 300 * 50
    assert max(backlog) <= 2


def test_commands_that_pile_up_are_dropped_and_counted():
    graph, world = gr.top_block(), oac.sensor_field(5, (0, 0, 0))
    command = pmt.to_pmt(steer([[1, 1, 1]])[1])
    for message in [command] * 1500 + [pmt.intern("nonsense")]:
        world.to_basic_block()._post(pmt.intern("command"), message)
    graph.connect(world, blocks.null_sink(3))
    graph.start()
    commands.wait_until(lambda: world.nitems_written(0) == 5 * 1024)
    graph.stop()
    graph.wait()
    assert world.dropped_commands() == 1501 - 1024


def test_blocks_survive_collection_and_are_freed_after_their_flowgraph():
    graph, world, controller = closed_loop()
    held = weakref.ref(world)
    del world, controller
    for _ in range(2):
        oac.run(graph, go_on=lambda: gc.collect() >= 0)
        oac.uav_controller([(0, 0, 0)])
        gc.collect()
        assert held().position() == pytest.approx((1, 1, 1), abs=0.5)
    del graph
    gc.collect()
    oac.uav_controller([(0, 0, 0)])
    gc.collect()
    assert held() is None


BROKEN = """
from gnuradio import blocks, gr, oac
class Broken(oac.Scheme):
    num_votes, num_symbols, num_subcarriers = 1, 1, 4
    def encode(self, votes, rng=None): raise KeyError("the cause")
    def detect(self, grid, num_sensors=None, noise_power=None): pass
graph = gr.top_block()
graph.connect(blocks.null_source(1), oac.vote_encoder(Broken()), blocks.null_sink(32))
"""


@pytest.mark.parametrize("start", ["oac.run(graph)", "graph.run()"])
def test_an_exception_in_a_block_ends_the_program_with_its_cause(start):
    ended = subprocess.run([sys.executable, "-c", BROKEN + start], capture_output=True, timeout=60)
    assert ended.returncode == 1
    assert b"vote_encoder: KeyError" in ended.stderr
    assert b"the cause" in ended.stderr
