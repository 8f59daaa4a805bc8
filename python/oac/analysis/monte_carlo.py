# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting errors on every core, or on a cluster.

A point is a numbered row of batches, each with a seed of its own. They are added up in order, and
the point ends at the first batch that meets its goal. So a seed gives one result on any workers.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..checks import Randomness
from .experiment import (
    ErrorRate,
    Experiment,
    count_batch,
    rounds_per_batch,
    scored_votes,
    summarise,
)
from .workers import Workers, open_workers

Progress = Callable[[int, float], None]


class Job(NamedTuple):
    """What `simulate` needs to know of one point."""

    batch: Callable[[int, int, int], Sequence[Any]]  # rounds, seed, static seed -> sums
    rounds_per_batch: int
    evidence: Callable[[int, Sequence[Any]], float]  # rounds, sums -> as good as so many errors


@dataclass(frozen=True)
class Stop:
    """When a point ends.

    Args:
        trials: stop after exactly this many rounds. By default on the errors.
        errors: stop after this many errors. A squared error stops at the same relative precision.
        max_trials: stop after this many rounds at most.
    """

    trials: int | None = None
    errors: int = 2000
    max_trials: int = 10**7

    def __post_init__(self) -> None:
        names = ["errors", "max_trials", *["trials"] * (self.trials is not None)]
        checks.settle(self, **{name: checks.integer(name, getattr(self, name)) for name in names})


def measure_error_rates(
    experiments: Iterable[Experiment],
    *,
    trials: int | None = None,
    errors: int = Stop.errors,
    max_trials: int = Stop.max_trials,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: Randomness = None,
    progress: Progress | None = None,
) -> Generator[ErrorRate, None, None]:
    """Simulate each experiment, and yield its result as soon as it is finished.

    An experiment's random numbers depend on its place in the list, so reordering changes the
    counts. In `oac.sweep` it does not.

    Args:
        trials: rounds for each point. Without it, a point stops at `errors` or `max_trials`.
        workers: the number of threads. By default, one for each core.
        scheduler: the address of a Dask scheduler to run on. By default this computer runs it.
        progress: called after each batch with the point's index and the share of it that is done.
    """
    points = checks.items("experiments", experiments)
    if not all(isinstance(point, Experiment) for point in points):
        raise ValueError("experiments must be a list of oac.Experiment")
    stop = Stop(trials, errors, max_trials)
    threads = checked_threads(workers, scheduler, progress)
    root = checks.native_seed(seed)

    def measure() -> Generator[ErrorRate, None, None]:
        with open_workers(threads, scheduler) as pool:
            for index, point in enumerate(points):
                show = partial(progress, index) if progress else None
                yield error_rate_of(point, pool, stop, (root, index), show)

    return measure()


def checked_threads(
    workers: int | None, scheduler: str | None, progress: Progress | None
) -> int | None:
    """Check the arguments that say how to run, and return the number of threads."""
    if scheduler is not None and not isinstance(scheduler, str):
        raise ValueError(f"scheduler must be an address as text, not {scheduler!r}")
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function, not {progress!r}")
    return None if workers is None else checks.integer("workers", workers, 1, 1024)


def error_rate_of(
    point: Experiment,
    pool: Workers,
    stop: Stop,
    stream: tuple[int, int],
    progress: Callable[[float], None] | None,
    count: Callable[..., Sequence[int]] | None = None,
) -> ErrorRate:
    """`count` replaces `count_batch`, for another way to learn the majority."""
    size = rounds_per_batch(point.uplink, values=False)
    job = Job(partial(count or count_batch, point), size, lambda rounds, sums: sums[0])
    rounds, sums = simulate(job, pool, stop, stream, progress)
    return summarise(rounds, scored_votes(point), *sums)


def simulate(
    job: Job,
    pool: Workers,
    stop: Stop,
    stream: tuple[int, int],
    progress: Callable[[float], None] | None,
) -> tuple[int, list[Any]]:
    """Run batches until the point is finished. Returns its rounds, and its batches' total sums.

    Args:
        stream: the root seed, which alone draws static fading, and the point's number under it.
    """
    goal, cap = (stop.errors, stop.max_trials) if stop.trials is None else (np.inf, stop.trials)
    rounds, totals = 0, list[Any]()
    for size, sums in _in_order(pool, job, _batches(job, cap, *stream)):
        rounds += size
        totals = [a + b for a, b in zip(totals or [0] * len(sums), sums, strict=True)]
        share = job.evidence(rounds, totals) / goal
        if progress:
            progress(min(max(share, rounds / cap), 1))
        if share >= 1:
            break
    return rounds, totals


def _batches(job: Job, cap: int, root: int, index: int) -> Iterator[tuple[int, int, int]]:
    """Each batch's rounds and seeds. The first are small, since high error rates need no more."""
    first = 0
    while first < cap:
        size = min(job.rounds_per_batch, max(first, 512), cap - first)
        seed = np.random.SeedSequence([root, index, first]).generate_state(1, np.uint64)
        yield size, int(seed[0]), root
        first += size


def _in_order(
    pool: Workers, job: Job, batches: Iterator[tuple[int, int, int]]
) -> Iterator[tuple[int, Sequence[Any]]]:
    running: deque[tuple[int, Any]] = deque()
    try:
        while True:
            for batch in islice(batches, pool.in_flight - len(running)):
                running.append((batch[0], pool.submit(job.batch, *batch)))
            if not running:
                return
            size, future = running.popleft()
            yield size, future.result()
    finally:
        for _, future in running:
            future.cancel()
