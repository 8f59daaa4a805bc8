# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener of a vote without a beacon."""

import time
from collections.abc import Iterator

from gnuradio import blocks, gr

from ..blocks.cast_source import cast_source
from ..blocks.listen_sink import listen_sink
from ..runtime.running import run
from .results import Result, at_most

_RATE, _AIR_TIME_S = 2_000_000, 10


def _share_of_a_core() -> float:
    """The CPU time of all threads, with that of the voter who feeds them."""
    graph, listener = gr.top_block(), listen_sink(medium="radio")
    head = blocks.head(gr.sizeof_gr_complex, _RATE * _AIR_TIME_S)
    graph.connect(cast_source((1, 0, -1), medium="radio"), head, listener)
    start = time.process_time()
    run(graph)
    if not (count := listener.latest()) or count.votes != [1, 0, -1]:
        raise RuntimeError("the listener misread the benchmark's ballot")
    return (time.process_time() - start) / _AIR_TIME_S


def listen() -> Iterator[Result]:
    yield at_most("listen, 2 MS/s", "of a core", [_share_of_a_core() for _ in range(3)], 0.25, 0.1)
