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
    for rate, count, must, aim in ((5e6, 300, 1, None), (20e6, 100, 2, 5)):
        link = Link(sample_rate=rate)
        with TemporaryDirectory() as folder, one_core():
            path = Path(folder, "heard.cf32")
            save_rounds(path, link, count)
            for role in ("sensor", "uav"):
                runs = [seconds(partial(replay, str(path), role, rate)) for _ in range(3)]
                speeds = [count * link.period_s / run_s for run_s in runs]
                work = f"{role} node, {rate / 1e6:g} MS/s, one core"
                yield at_least(work, "x real time", speeds, must, aim)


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
    slowest_s = [float(np.percentile(answer_delays_s(link, 1000), 99)) for _ in range(3)]
    shares = [100 * delay_s / link.turnaround_s for delay_s in slowest_s]
    yield at_most("beacon to answer, 99th percentile", "% of the turnaround", shares, 10, 3)
    for name, through_node in (("blocks", False), ("uav node", True)):
        runs = [_slowest_percent_ms(through_node) for _ in range(3)]
        yield at_most(f"last sample to command, {name}", "ms, 99th percentile", runs, None, 1)
