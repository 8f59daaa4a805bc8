# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting errors on every core, or on a cluster.

A point is a numbered row of batches, each with a seed of its own. They are added up in order, and
the point ends at the first batch that meets its goal. So a seed gives one result on any workers.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from .. import checks
from ..checks import Randomness
from .experiment import ErrorRate, Experiment, count_batch, rounds_a_batch, scored_votes, summarise
from .workers import Workers, open_workers

Progress = Callable[[int, float], None]


def measure_error_rates(
    experiments: Iterable[Experiment],
    *,
    trials: int | None = None,
    errors: int = 2000,
    max_trials: int = 10**7,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: Randomness = None,
    progress: Progress | None = None,
) -> Generator[ErrorRate, None, None]:
    """Simulate each experiment, and yield its result as soon as it is finished.

    Args:
        trials: rounds for each point. Without it, a point stops at `errors` or `max_trials`.
        workers: threads. By default, one for each core.
        scheduler: the address of a Dask scheduler to run on instead.
        progress: called after each batch with the point's index and the share of it that is done.
    """
    points = list(experiments)
    if not all(isinstance(point, Experiment) for point in points):
        raise ValueError("experiments must be a list of oac.Experiment")
    goal = checks.integer("errors", errors) if trials is None else np.inf
    cap = checks.integer("max_trials", max_trials)
    cap = cap if trials is None else checks.integer("trials", trials)
    threads = None if workers is None else checks.integer("workers", workers, 1, 1024)
    root = checks.native_seed(seed)

    def measure() -> Generator[ErrorRate, None, None]:
        with open_workers(threads, scheduler) as pool:
            for index, point in enumerate(points):
                rounds, totals = 0, [0, 0, 0]
                for size, counts in _in_order(pool, point, _batches(point, cap, root, index)):
                    rounds += size
                    totals = [total + count for total, count in zip(totals, counts, strict=True)]
                    if progress:
                        progress(index, min(max(totals[0] / goal, rounds / cap), 1))
                    if totals[0] >= goal:
                        break
                yield summarise(rounds, scored_votes(point), *totals)

    return measure()


def _batches(point: Experiment, cap: int, root: int, index: int) -> Iterator[tuple[int, int, int]]:
    """Each batch's rounds and seeds. The first are small, since high error rates need no more."""
    first = 0
    while first < cap:
        size = min(rounds_a_batch(point), max(first, 512), cap - first)
        seed = np.random.SeedSequence([root, index, first]).generate_state(1, np.uint64)
        yield size, int(seed[0]), root
        first += size


def _in_order(
    pool: Workers, point: Experiment, batches: Iterator[tuple[int, int, int]]
) -> Iterator[tuple[int, list[int]]]:
    running: deque[tuple[int, Any]] = deque()
    try:
        while True:
            for batch in islice(batches, pool.in_flight - len(running)):
                running.append((batch[0], pool.submit(count_batch, point, *batch)))
            if not running:
                return
            size, future = running.popleft()
            yield size, future.result()
    finally:
        for _, future in running:
            future.cancel()
