# SPDX-License-Identifier: GPL-3.0-or-later
"""Kernels, blocks and flights, each against its baseline."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _native
from ..blocks.mv_detector import mv_detector
from ..blocks.ofdm_demapper import ofdm_demapper
from ..flowgraphs.flight import fly
from ..runtime.running import run
from ..waveform.complementary import ComplementaryScheme
from ..waveform.ofdm import layout_of
from ..waveform.scheme import kernel_of
from . import rivals
from .results import RUNS, Result, at_least, at_most, one_core, time_ratios

_SCHEME = ComplementaryScheme()


def kernels() -> Iterator[Result]:
    ballots = np.random.default_rng(0).choice([-1, 1], 256 * _SCHEME.num_votes).tolist()
    loops = _native.KernelLoops(kernel_of(_SCHEME), layout_of(rivals.OFDM), ballots)
    ratios = time_ratios(loops.receive, loops.bare_forward, 0.1)
    yield at_most("demap and detect", "x the bare FFT's time", ratios, 1.5, 1.2)
    ratios = time_ratios(loops.transmit, loops.bare_inverse, 0.1)
    yield at_most("encode and map", "x the bare inverse FFT's time", ratios, 2.5, 1.5)


def _ours(graph: Any, source: Any) -> None:
    graph.connect(source, ofdm_demapper(rivals.OFDM), mv_detector(_SCHEME), blocks.null_sink(3))


def _numpy(graph: Any, source: Any) -> None:
    graph.receiver = rivals.numpy_receiver(3)
    graph.connect(source, graph.receiver, blocks.null_sink(3))


def _stock(graph: Any, source: Any) -> None:
    for slicer in rivals.connect_stock_receiver(graph, source, 3):
        graph.connect(slicer, blocks.null_sink(1))


def _cost_of_a_sample(connect: Callable[[Any, Any], None], count: int) -> tuple[float, float]:
    """In wall time and in CPU time."""
    graph, head = gr.top_block(), blocks.head(gr.sizeof_gr_complex, count)
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), head)
    connect(graph, head)
    wall, cpu = time.perf_counter(), time.process_time()
    run(graph)
    return (time.perf_counter() - wall) / count, (time.process_time() - cpu) / count


def receiver() -> Iterator[Result]:
    jobs = ((_ours, 80_000_000), (_numpy, 16_000_000), (_stock, 32_000_000))
    costs = np.array([[_cost_of_a_sample(*job) for job in jobs] for _ in range(RUNS)])
    (ours, numpy, stock), (our_cpu, _, stock_cpu) = costs.T
    work = "receiver in a flowgraph"
    yield at_least(work, "x a NumPy block's speed", list(numpy / ours), 5, 10)
    yield at_least(work, "x the speed of stock blocks", list(stock / ours), 1)
    yield at_most(work, "x their CPU time", list(our_cpu / stock_cpu), 0.7, 0.4)
    yield at_least(work, "MS/s", list(1e-6 / ours))


def flight() -> Iterator[Result]:
    def speed(seeds: range, **how: Any) -> float:
        start = time.perf_counter()
        flown_s = sum(fly(seed=seed, **how).flight_time_s for seed in seeds)
        return flown_s / (time.perf_counter() - start)

    runs = [speed(range(seed, seed + 1)) for seed in range(RUNS)]
    yield at_least("fly, through the flowgraph", "x real time", runs, 5, 20)
    with one_core():
        runs = [speed(range(3 * run, 3 * run + 3), flowgraph=False) for run in range(RUNS)]
    yield at_least("many seeded flights, one core", "x real time", runs, 30, 100)
