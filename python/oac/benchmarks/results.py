# SPDX-License-Identifier: GPL-3.0-or-later
"""A benchmark's result, and the clocks."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from statistics import median
from typing import NamedTuple

RUNS = 7


class Result(NamedTuple):
    """The median of some runs, and their least and greatest."""

    work: str
    unit: str
    value: float
    low: float
    high: float
    must: float | None
    aim: float | None
    lower_is_better: bool

    @property
    def holds(self) -> bool:
        if self.must is None:
            return True
        return self.value <= self.must if self.lower_is_better else self.value >= self.must


def at_least(
    work: str, unit: str, runs: Sequence[float], must: float | None = None, aim: float | None = None
) -> Result:
    return Result(work, unit, median(runs), min(runs), max(runs), must, aim, False)


def at_most(
    work: str, unit: str, runs: Sequence[float], must: float | None = None, aim: float | None = None
) -> Result:
    return at_least(work, unit, runs, must, aim)._replace(lower_is_better=True)


def seconds(work: Callable[[], object], at_least_s: float = 0) -> float:
    """The mean time of a call, over as many as fit in `at_least_s`."""
    calls, start = 0, time.perf_counter()
    while True:
        work()
        calls += 1
        if (elapsed := time.perf_counter() - start) >= at_least_s:
            return elapsed / calls


def time_ratios(
    work: Callable[[], object], other: Callable[[], object], at_least_s: float = 0
) -> list[float]:
    """The time of `work` over that of `other`. They take turns, so both meet the same machine."""
    work()
    other()
    return [seconds(work, at_least_s) / seconds(other, at_least_s) for _ in range(RUNS)]


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
