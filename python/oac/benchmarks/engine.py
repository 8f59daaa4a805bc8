# SPDX-License-Identifier: GPL-3.0-or-later
"""The error-rate engine: against NumPy, with a user's scheme, and on two cores."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from subprocess import PIPE, Popen

import numpy as np
from gnuradio import blocks, gr

from ..analysis.experiment import Experiment
from ..analysis.monte_carlo import measure_error_rates
from ..analysis.workers import num_cores
from ..blocks.vote_encoder import vote_encoder
from ..channels.uplink import Uplink
from ..diagnosis import python_command
from ..runtime.running import run
from ..waveform.complementary import ComplementaryScheme
from ..waveform.scheme import Scheme
from . import rivals
from .results import Result, at_least, one_core, time_ratios

_CHANCES = (0.6, 0.1)
_ROUNDS_PER_CORE = 1_000_000


def count_errors(
    fading: str, rounds: int, workers: int = 1, sensors: int = 50, scheme: Scheme | None = None
) -> None:
    uplink = Uplink(scheme or ComplementaryScheme(6, 6), channel=fading, num_sensors=sensors)
    point = Experiment(uplink, plus=_CHANCES[0], zero=_CHANCES[1])
    list(measure_error_rates([point], trials=rounds, workers=workers, seed=0))


def _speedups(fading: str, ours: int, rival: Callable[..., int], theirs: int) -> list[float]:
    """Each side runs about a tenth of a second, and so its own number of rounds."""
    baseline = partial(rival, theirs, _CHANCES, 0)
    return [r * ours / theirs for r in time_ratios(baseline, partial(count_errors, fading, ours))]


def error_rates() -> Iterator[Result]:
    contests: dict[str, tuple[int, Callable[..., int], int]] = {
        "selective": (400_000, rivals.numpy_errors_by_shortcut, 30_000),
        "flat": (100_000, partial(rivals.numpy_errors_by_tones, "flat"), 8000),
        "epa": (100_000, partial(rivals.numpy_errors_by_tones, "epa"), 8000),
    }
    with one_core():
        for fading, contest in contests.items():
            runs = _speedups(fading, *contest)
            yield at_least(f"cer, {fading}, one core", "x NumPy, same algorithm", runs, 12, 25)
    if num_cores() > 1:
        yield from _two_cores()


def count_on_request() -> None:
    """One core's share of the two-core work for each line of input."""
    for _ in sys.stdin:
        count_errors("selective", _ROUNDS_PER_CORE)
        print(flush=True)


@contextmanager
def _two_processes() -> Iterator[Callable[[], None]]:
    command = python_command(f"from {__name__} import count_on_request; count_on_request()")
    start = partial(Popen, command, stdin=PIPE, stdout=PIPE, text=True)
    with ExitStack() as stack:
        children = [stack.enter_context(start()) for _ in range(2)]

        def count_in_both() -> None:
            for child in children:
                print(file=child.stdin, flush=True)
            if not all(child.stdout and child.stdout.readline() for child in children):
                raise RuntimeError("a benchmark's process failed")

        yield count_in_both


def _two_cores() -> Iterator[Result]:
    """Two processes share nothing, so they show what this host's second core is worth."""
    one, two = (partial(count_errors, "selective", 2 * _ROUNDS_PER_CORE, n) for n in (1, 2))
    with _two_processes() as processes:
        runs = time_ratios(processes, two)
    yield at_least("cer on two cores", "x two processes' speed", runs, 0.9, 0.975)
    yield at_least("cer on two cores", "x one core's speed", time_ratios(one, two))


def own_scheme() -> Iterator[Result]:
    scheme, rounds = rivals.NumpyFsk(), 1000
    ballots = np.ones((250, scheme.num_votes), np.int8)
    count = rounds * rivals.SENSORS

    def encode_alone() -> None:
        random = np.random.default_rng(0)
        for _ in range(count // len(ballots)):
            scheme.encode(ballots, rng=random)

    def encode_in_a_block() -> None:
        graph, size = gr.top_block(), scheme.num_votes
        sink = blocks.null_sink(gr.sizeof_gr_complex * scheme.num_subcarriers)
        graph.connect(
            blocks.null_source(size), blocks.head(size, count), vote_encoder(scheme), sink
        )
        run(graph)

    engine = partial(count_errors, "selective", rounds, scheme=scheme)
    for name, work in (("cer", engine), ("the encoder block", encode_in_a_block)):
        runs = time_ratios(encode_alone, work)
        yield at_least(f"a NumPy scheme in {name}", "x its encoder's own speed", runs, 0.5, 0.9)
