# SPDX-License-Identifier: GPL-3.0-or-later
"""A node across lost samples, lock() and restarts, and its recording on a disk that fails."""

import errno
import json
import os
import threading
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, oac
from gnuradio.oac.files.iq import recording
from gnuradio.oac.files.iq.recording import Recorder

from support import commands, graphs, plain

LINK = oac.Link()
PERIOD = 10_000


@pytest.fixture(scope="module")
def beacons():
    """Eight rounds as a sensor hears them. Each beacon lies from 3,000 to 5,560 of its period."""
    node = oac.uav_node(LINK, continuous=True)
    sent, _ = graphs.through(np.zeros(8 * PERIOD, np.complex64), node, out="c8")
    return sent[:, 0] + 1e-3 * plain.noise(np.random.default_rng(0), len(sent))


def rx_time(seconds, fraction=0.0):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def sensor():
    node = oac.sensor_node(LINK, 1, reads="votes", stale_s=np.inf, power_control=False)
    node.set_reading([1, -1, 1])
    return node


def burst_times(sink):
    return [sum(pmt.to_python(tag.value)) for tag in sink.tags() if str(tag.key) == "tx_time"]


def answers(samples, tags):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(*paced(samples, tags), sensor(), sink)
    oac.run(graph)
    return burst_times(sink)


def paced(samples, tags):
    """A source that is never far ahead, so that no answer is late."""
    narrow = blocks.copy(gr.sizeof_gr_complex)
    narrow.set_max_output_buffer(0, 2048)
    return graphs.source(samples, tags), narrow


def test_a_beacon_that_spans_lost_samples_is_not_answered(beacons):
    first = [(0, "rx_time", rx_time(5))]
    usual = answers(beacons[: 3 * PERIOD], first)
    # The beacon is whole, but the time jumps before it has been read.
    jump = answers(beacons[: 3 * PERIOD], [*first, (PERIOD + 5570, "rx_time", rx_time(9))])
    assert jump == pytest.approx([usual[0], usual[2] + 4 - (PERIOD + 5570) / 1e6], abs=1e-7)
    same = answers(beacons[: 3 * PERIOD], [*first, (14_000, "rx_time", rx_time(5, 0.014))])
    assert same == pytest.approx(usual, abs=1e-7)
    doubt = answers(beacons[: 3 * PERIOD], [*first, (9000, "rx_gap", pmt.from_uint64(4500))])
    assert doubt == [usual[0], usual[2]]


def test_after_a_restart_a_sensor_answers_by_the_new_clock(beacons):
    usual = np.array(answers(beacons[: 4 * PERIOD], [(0, "rx_time", rx_time(0))]))
    graph, node = gr.top_block(), sensor()
    for seconds, samples in zip((5, 70), np.split(beacons, 2), strict=True):
        sink = blocks.vector_sink_c()
        graph.disconnect_all()
        graph.connect(*paced(samples, [(0, "rx_time", rx_time(seconds))]), node, sink)
        oac.run(graph)
        assert burst_times(sink) == pytest.approx(seconds + usual, abs=1e-7)


def test_after_a_restart_a_sensor_is_silent_until_it_knows_the_time_again(beacons):
    graph, node, sink = gr.top_block(), sensor(), blocks.vector_sink_c()
    graph.connect(*paced(beacons[:100], [(0, "rx_time", rx_time(5))]), node, sink)
    oac.run(graph)
    graph.disconnect_all()
    graph.connect(*paced(beacons, []), node, sink)
    oac.run(graph)
    assert (node.status().late, len(sink.data())) == (8, 0)


def test_after_a_restart_a_continuous_uav_keeps_its_beacons_in_place():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = graphs.source(np.zeros(2 * PERIOD, np.complex64))
    graph.connect(source, oac.uav_node(LINK, continuous=True), sink)
    oac.run(graph)
    source.rewind()
    oac.run(graph)
    on_air = np.abs(np.reshape(sink.data(), (4, PERIOD))) > 0
    assert on_air.argmax(axis=1).tolist() == [3000] * 4


def test_a_recording_goes_on_after_unlock_and_after_a_restart():
    graph = gr.top_block()
    ramp = graphs.source(np.arange(1000).astype(np.complex64), repeat=True)
    node = oac.uav_node(LINK, record="heard")
    graph.connect(ramp, blocks.throttle(8, 2e6), node, blocks.null_sink(8))
    data = Path("heard.sigmf-data")

    def grows():
        size = data.stat().st_size
        commands.wait_until(lambda: data.stat().st_size > size + 2**20)

    graph.start()
    grows()
    graph.lock()
    graph.unlock()
    grows()
    for _ in range(2):
        graph.stop()
        graph.wait()
        sigmf.sigmffile.fromfile("heard").validate()
        graph.start()
        grows()
    graph.stop()
    graph.wait()
    # Whatever a restart loses is marked.
    steps = np.diff(np.fromfile(data, np.complex64).real) % 1000
    marked = [capture["core:sample_start"] for capture in metadata("heard")["captures"]]
    assert set(np.flatnonzero(steps != 1) + 1) <= set(marked)


def metadata(name):
    return json.loads(Path(f"{name}.sigmf-meta").read_text())


def record_pieces(recorder, numbers):
    for number in numbers:
        recorder.write(np.full(100, number, np.complex64))
        recorder.annotate(100 * number + 10, 50, f"round {number}", {})


def assert_holds(name, numbers, gaps):
    sigmf.sigmffile.fromfile(name).validate()
    samples = np.fromfile(f"{name}.sigmf-data", np.complex64)
    assert samples.tolist() == np.repeat(numbers, 100).tolist()
    stored = metadata(name)
    assert [(a["core:label"], a["core:sample_start"]) for a in stored["annotations"]] == [
        (f"round {number}", 100 * place + 10) for place, number in enumerate(numbers)
    ]
    keys = ("core:sample_start", "core:global_index", "oac:gap")
    assert [tuple(map(capture.get, keys)) for capture in stored["captures"][1:]] == gaps


def test_a_full_disk_drops_whole_pieces_and_the_gap_is_marked(monkeypatch, caplog):
    pwrite, room = os.pwrite, [2500]

    def small_disk(descriptor, data, offset):
        if offset >= room[0]:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return pwrite(descriptor, data[: room[0] - offset], offset)

    monkeypatch.setattr(os, "pwrite", small_disk)
    recorder = Recorder("full", 1e6, 915e6, {})
    record_pieces(recorder, range(5))
    recorder.flush()
    assert_holds("full", [0, 1, 2], [])
    room[0] = 10**6
    record_pieces(recorder, [5])
    recorder.mark_gap(7)
    record_pieces(recorder, [6])
    recorder.close()
    gaps = [(300, 500, "No space left on device"), (400, 607, "the radio lost samples")]
    assert_holds("full", [0, 1, 2, 5, 6], gaps)
    assert recorder.dropped == 200
    assert "200 samples were dropped" in caplog.text


def test_a_stalled_disk_never_holds_up_the_caller(monkeypatch):
    monkeypatch.setattr(recording, "_BACKLOG_BYTES", 2 * (800 + 1024))
    recorder = Recorder("slow", 1e6, None, {})
    pwrite, turning = os.pwrite, threading.Event()
    monkeypatch.setattr(os, "pwrite", lambda *arguments: turning.wait() and pwrite(*arguments))
    record_pieces(recorder, range(6))
    turning.set()
    recorder.flush()
    record_pieces(recorder, [6])
    recorder.close()
    assert_holds("slow", [0, 1, 6], [(200, 600, "the disk was too slow")])
    assert recorder.dropped == 400
