# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio nodes: their speed on one core, and the delay from a round to its command."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..blocks._messages import COMMAND
from ..blocks._python_block import WORK_DONE, PythonBlock
from ..blocks.mv_detector import mv_detector
from ..blocks.ofdm_demapper import ofdm_demapper
from ..blocks.sensor_node import sensor_node
from ..blocks.uav_controller import uav_controller
from ..blocks.uav_node import uav_node
from ..checks import ComplexArray
from ..flight.question import Question
from ..flowgraphs.running import run
from ..link.beacon import Query
from ..link.settings import Link, frame_of, period_len, signs_of
from ..link.uav import Uav
from ..waveform.complementary import ComplementaryScheme
from ..waveform.ofdm import Ofdm
from .results import Result, at_least, at_most, seconds

_FAR_AWAY = [(1000, 1000, 1000)]
_BALLOT = np.array([-1, -1, -1], np.int8)


def heard_rounds(link: Link, count: int) -> Iterator[ComplexArray]:
    """A period at a time: the beacons that `replay`'s UAV sends, one answer to each, and noise."""
    random = np.random.default_rng(0)
    uav, frame = Uav(link, 5, failsafe=True, seed=0), frame_of(link)
    background = 1e-3 * random.standard_normal(2 * period_len(link), np.float32).view(np.complex64)
    for number in range(1, count + 1):
        samples, beacon = background.copy(), uav.next_beacon(Query(Question(_FAR_AWAY[0]).pack()))
        answer = 0.02 * frame.votes(_BALLOT.astype(float), signs_of(link, uav.run, number), random)
        samples[: len(beacon)] += beacon
        samples[frame.answer_start :][: len(answer)] += answer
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


@contextmanager
def _one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def nodes() -> Iterator[Result]:
    link, count = Link(sample_rate=5e6), 300
    with TemporaryDirectory() as folder, _one_core():
        path = Path(folder, "heard.cf32")
        save_rounds(path, link, count)
        for role in ("sensor", "uav"):
            runs = [seconds(partial(replay, str(path), role, 5e6)) for _ in range(3)]
            speeds = [count * link.period_s / run_s for run_s in runs]
            yield at_least(f"{role} node, 5 MS/s, one core", "x real time", speeds, 1)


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
        link = Link(period_s=Link().shortest_period_s)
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
    for name, through_node in (("blocks", False), ("uav node", True)):
        runs = [_slowest_percent_ms(through_node) for _ in range(3)]
        yield at_most(f"last sample to command, {name}", "ms, 99th percentile", runs, None, 1)
