# SPDX-License-Identifier: GPL-3.0-or-later
"""How time grows with the work. At 1, ten times the work takes ten times as long."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ..channels.uplink import Uplink
from ..waveform.complementary import ComplementaryScheme
from .engine import count_errors
from .results import Result, at_most, time_ratios

_ABOUT_LINEAR = 1.5


def _codec(m: int) -> Callable[[], object]:
    scheme = ComplementaryScheme(m, m)
    votes = np.random.default_rng(0).integers(-1, 2, (512, m), np.int8)
    return lambda: scheme.detect(scheme.encode(votes, rng=0))


def _sensors(count: int) -> Callable[[], object]:
    return partial(count_errors, "flat", 500, sensors=count)


def _questions(count: int) -> Callable[[], object]:
    uplink = Uplink(ComplementaryScheme(count), num_sensors=5)
    return partial(uplink.vote, np.random.default_rng(0).integers(-1, 2, (5, count), np.int8))


def growth() -> Iterator[Result]:
    series = (
        ("m", _codec, {m: 2**m for m in (3, 6, 9, 12)}),
        ("sensors", _sensors, {count: count for count in (5, 50, 500, 5000)}),
        ("votes", _questions, {10**power: 10**power for power in (3, 4, 5, 6)}),
    )
    for name, job, work_by_size in series:
        for small, large in pairwise(work_by_size):
            more = work_by_size[large] / work_by_size[small]
            ratios = [ratio / more for ratio in time_ratios(job(large), job(small), 0.02)]
            work = f"{name} from {small:,} to {large:,}"
            yield at_most(work, "x linear growth in time", ratios, _ABOUT_LINEAR)
