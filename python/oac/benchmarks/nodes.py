# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio nodes: their speed on one core, and how long an answer and a command take."""

import os
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _native
from ..blocks.mv_detector import mv_detector
from ..blocks.ofdm_demapper import ofdm_demapper
from ..blocks.sensor_node import sensor_node
from ..blocks.uav_controller import uav_controller
from ..blocks.uav_node import uav_node
from ..blocks.virtual_air import virtual_air
from ..checks import ComplexArray
from ..files.positions.columns import Hints
from ..flight.question import Question
from ..link.follower import Follower
from ..link.leader import Leader
from ..link.phy.beacon import Query
from ..link.phy.frames import BEACON_LEN
from ..link.settings import Link, frame_of, period_len, signs_of
from ..runtime.messages import COMMAND
from ..runtime.python_block import WORK_DONE, PythonBlock
from ..runtime.readings import Readings
from ..runtime.running import run
from ..waveform.complementary import ComplementaryScheme
from ..waveform.ofdm import Ofdm
from .results import Result, at_least, at_most, one_core, seconds

_FAR_AWAY = [(1000, 1000, 1000)]
_BALLOT = np.array([-1, -1, -1], np.int8)
_SAMPLES_A_PACKET = 363  # as a USRP sends them over Ethernet
_READ_PAST_LEN, _PAUSE_S, _ROOM = 128, 0.001, 2**14


def heard_rounds(link: Link, count: int) -> Iterator[ComplexArray]:
    """A period at a time: the beacons that `replay`'s UAV sends, one answer to each, and noise."""
    random = np.random.default_rng(0)
    uav, frame = Leader(link, 5, quorum=0, seed=0), frame_of(link)
    listener = _native.Listener(*frame.listening(True))
    background = 1e-3 * random.standard_normal(2 * period_len(link), np.float32).view(np.complex64)
    for number in range(1, count + 1):
        samples, beacon = background.copy(), uav.next_beacon(Query(Question(_FAR_AWAY[0]).pack()))
        answer = 0.02 * frame.votes(_BALLOT.astype(float), signs_of(link, uav.run, number), random)
        samples[: len(beacon)] += beacon
        samples[frame.answer_start :][: len(answer)] += answer
        # A beacon's corrections depend on what the UAV heard before, so this one must hear it too.
        for heard, window in listener.feed(samples, windows=True):
            uav.on_window(heard, window)
        yield samples


def save_rounds(path: Path, link: Link, count: int) -> None:
    with open(path, "wb") as file:
        file.writelines(samples.tobytes() for samples in heard_rounds(link, count))


def replay(path: str, role: str, sample_rate: float) -> None:
    """Run a node on a file from `save_rounds`."""
    link = Link(sample_rate=sample_rate)
    node: Any = uav_node(link, _FAR_AWAY, num_sensors=5, quorum=0, seed=0)
    if role == "sensor":
        node = sensor_node(link, 1, stale_s=np.inf, power_control=False)
        node.set_reading((0, 0, 0))
    graph, size = gr.top_block(), gr.sizeof_gr_complex
    graph.connect(blocks.file_source(size, path), node, blocks.null_sink(size))
    run(graph)
    if node.status().beacons != os.stat(path).st_size // size // period_len(link):
        raise RuntimeError(f"the {role} missed beacons in the benchmark")


def nodes() -> Iterator[Result]:
    for rate, count, limits in (
        (5e6, 300, {"sensor": (8, 25), "uav": (6, 20)}),
        (20e6, 100, {"sensor": (2, 5), "uav": (2, 5)}),
    ):
        link = Link(sample_rate=rate)
        with TemporaryDirectory() as folder, one_core():
            path = Path(folder, "heard.cf32")
            save_rounds(path, link, count)
            for role in ("sensor", "uav"):
                runs = [seconds(partial(replay, str(path), role, rate)) for _ in range(3)]
                speeds = [count * link.period_s / run_s for run_s in runs]
                work = f"{role} node, {rate / 1e6:g} MS/s, one core"
                yield at_least(work, "x real time", speeds, *limits[role])


def _air_speed() -> float:
    link, graph, rounds = Link(), gr.top_block(), list[bool]()
    medium = virtual_air(link, 5, speed=np.inf, seed=0)
    leader = uav_node(link, num_sensors=5, on_round=lambda each, _: rounds.append(each.valid))
    graph.connect((medium, 0), leader, (medium, 0))
    for number in range(1, 6):
        sensor = sensor_node(link, number, reads="votes", stale_s=np.inf)
        sensor.set_reading(_BALLOT)
        graph.connect((medium, number), sensor, (medium, number))
    taken_s = seconds(partial(run, graph, go_on=lambda: len(rounds) < 200))
    if not rounds[-1]:
        raise RuntimeError("the benchmark's sensors do not vote")
    return medium.time_s() / taken_s


def air() -> Iterator[Result]:
    runs = [_air_speed() for _ in range(3)]
    yield at_least("Virtual Air block, five sensors", "x real time", runs, 0.5, 3)


class _TimingPort:
    sent_at = 0.0

    def send(self, samples: ComplexArray, at: int) -> bool:
        self.sent_at = time.perf_counter()
        return True

    def expect_no_answers(self) -> None:
        pass


def answer_delays_s(link: Link, count: int) -> list[float]:
    """For each round, from the beacon's last sample until a sensor has its answer's samples.

    That is the time to compute, and the air time of what the listener reads past the beacon.
    """
    readings = Readings("position", link.scheme.num_votes, np.inf, Hints())
    readings.set((0, 0, 0))
    sensor = Follower(link, 1, readings.respond, power_control=False, seed=0)
    listener = _native.Listener(*frame_of(link).listening(False))
    port, length, delays_s = _TimingPort(), BEACON_LEN, []
    for samples in heard_rounds(link, count):
        first, end = length - _SAMPLES_A_PACKET, length
        listener.feed(samples[:first], windows=False)
        start = time.perf_counter()
        while not (heard := listener.feed(samples[first:end], windows=False)) and end < 2 * length:
            first, end = end, end + 16
        if heard:
            sensor.on_beacon(port, heard[0])
        if port.sent_at > start and sensor.status.answer:
            delays_s.append(port.sent_at - start + (end - length) / link.sample_rate)
        listener.feed(samples[end:], windows=False)
    # It votes once it has been polled, and a few beacons only announce the link's version.
    if len(delays_s) < 0.8 * count:
        raise RuntimeError(f"the sensor voted in {len(delays_s)} of the benchmark's {count} rounds")
    return delays_s


class _Stopwatch(PythonBlock):
    """Puts out a round, and the next when its command has come back."""

    def __init__(self, rounds: Iterator[ComplexArray]) -> None:
        super().__init__("stopwatch", None, [np.complex64])
        self.delays_s: list[float] = []
        self._rounds = rounds
        self._unsent = next(rounds, None)
        self._sent_at: float | None = None
        self.message_port_register_in(COMMAND)
        self.set_msg_handler(COMMAND, self._take_command)

    def _take_command(self, message: Any) -> None:
        if self._sent_at is not None:
            self.delays_s.append(time.perf_counter() - self._sent_at)
            self._sent_at, self._unsent = None, next(self._rounds, None)

    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        if self._unsent is None:
            return WORK_DONE
        room = len(output_items[0])
        piece, self._unsent = self._unsent[:room], self._unsent[room:]
        output_items[0][: len(piece)] = piece
        if len(piece) and not len(self._unsent):
            self._sent_at = time.perf_counter()
        return len(piece)


class _Packets(PythonBlock):
    """Puts out each round up to its beacon's last packet, and after a pause that packet."""

    def __init__(self, rounds: Iterator[ComplexArray]) -> None:
        super().__init__("packets", None, [np.complex64])
        cuts = [BEACON_LEN + _READ_PAST_LEN - _SAMPLES_A_PACKET, BEACON_LEN + _READ_PAST_LEN]
        self._pieces = iter([piece for samples in rounds for piece in np.split(samples, cuts)])
        self.sent_at = 0.0
        self.set_min_output_buffer(0, 4 * _ROOM)

    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        time.sleep(_PAUSE_S)
        if len(output_items[0]) < _ROOM:
            return 0
        if (piece := next(self._pieces, None)) is None:
            return WORK_DONE
        output_items[0][: len(piece)] = piece
        if len(piece) == _SAMPLES_A_PACKET:
            self.sent_at = time.perf_counter()
        return len(piece)


def _answer_delays_through_block_s(link: Link, count: int) -> list[float]:
    """From a beacon's last packet until the node's thread has woken and queued the answer."""
    packets, delays_s = _Packets(heard_rounds(link, count)), []

    def note(*vote: object) -> None:
        delays_s.append(time.perf_counter() - packets.sent_at)

    node = sensor_node(link, 1, stale_s=np.inf, power_control=False, on_vote=note)
    node.set_reading((0, 0, 0))
    graph = gr.top_block()
    graph.connect(packets, node, blocks.null_sink(gr.sizeof_gr_complex))
    run(graph)
    return delays_s


def _slowest_percent_ms(through_node: bool) -> float:
    graph, count = gr.top_block(), 1000
    if through_node:
        # A period ends with the last sample that the UAV reads of its round.
        round_s = sum(frame_of(Link()).listening(True)) / Link().sample_rate
        link = Link(period_s=max(round_s, Link().shortest_period_s))
        stopwatch, last = (
            _Stopwatch(heard_rounds(link, count)),
            uav_node(link, _FAR_AWAY, num_sensors=5, quorum=0, seed=0),
        )
        graph.connect(stopwatch, last, blocks.null_sink(gr.sizeof_gr_complex))
    else:
        scheme, ofdm = ComplementaryScheme(), Ofdm()
        stopwatch = _Stopwatch(iter([ofdm.modulate(scheme.encode(_BALLOT))] * count))
        last = uav_controller(_FAR_AWAY)
        graph.connect(stopwatch, ofdm_demapper(ofdm), mv_detector(scheme), last)
    graph.msg_connect(last, "command", stopwatch, "command")
    run(graph)
    return 1e3 * float(np.percentile(stopwatch.delays_s, 99))


def delay() -> Iterator[Result]:
    link = Link()
    for name, delays_s, limits in (
        ("beacon to answer, 99th percentile", answer_delays_s, (10, 2)),
        ("the same, through the block's thread", _answer_delays_through_block_s, ()),
    ):
        shares = [np.percentile(delays_s(link, 1000), 99) / link.turnaround_s for _ in range(3)]
        yield at_most(name, "% of the turnaround", [100 * float(each) for each in shares], *limits)
    for name, through_node, must in (("blocks", False, 1), ("uav node", True, 1.5)):
        runs = [_slowest_percent_ms(through_node) for _ in range(3)]
        yield at_most(f"last sample to command, {name}", "ms, 99th percentile", runs, must, 0.5)
