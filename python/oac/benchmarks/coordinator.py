# SPDX-License-Identifier: GPL-3.0-or-later
"""`SimulatedCoordinator`: against NumPy with the same model, and as the vector grows."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..sim.coordinator import SimulatedCoordinator
from .results import Result, at_least, at_most, one_core, time_ratios

_NOISE, _BATCH = np.float32(0.005), 2**14


def numpy_sum(clients: Any, seed: int) -> tuple[Any, Any]:
    """The mean and its error at one repeat, as a skilled user would write them. A test checks it.

    It finds a scale, and models the phases, the levels and the noise. It leaves out the leaked
    carriers, NaN and the counts, which spares it some work.
    """
    random, count = np.random.default_rng(seed), len(clients)
    scale = np.float32(max(max(client.max(), -client.min()) for client in clients))
    mean, error = np.empty((2, len(clients[0])), np.float32)
    for start in range(0, len(mean), _BATCH):
        part = slice(start, start + _BATCH)
        gains = (random.lognormal(0, 0.05, (count, 1)) / scale).astype(np.float32)
        values = np.stack([client[part] for client in clients]) * gains
        angles = random.random(values.shape, np.float32) * np.float32(2 * np.pi)
        tones = np.stack([np.cos(angles), np.sin(angles)]) * np.sqrt(abs(values))
        positive = np.einsum("pkn,kn->pn", tones, (values > 0).astype(np.float32))
        sides = np.stack([positive, tones.sum(axis=1) - positive])
        sides += random.standard_normal(sides.shape, np.float32) * np.sqrt(_NOISE / 2)
        plus, minus = (sides**2).sum(axis=1)
        pairs = np.maximum(plus**2 + minus**2 - (plus + minus) ** 2 / count, 0) / (2 - 1 / count)
        variance = (pairs + 4 * pairs.mean()) / 5 + 2 * _NOISE * (plus + minus)
        mean[part], error[part] = (plus - minus) * scale / count, np.sqrt(variance) * scale / count
    return mean, error


def coordinator() -> Iterator[Result]:
    random, simulated = np.random.default_rng(0), SimulatedCoordinator(0)
    clients = random.standard_normal((10, 1_000_000), np.float32)
    with one_core():
        runs = time_ratios(partial(numpy_sum, clients, 0), partial(simulated.sum, clients))
        yield at_least("SimulatedCoordinator, 10 x 1M", "x NumPy's speed, same model", runs, 2, 10)
        large = random.standard_normal(11_000_000, np.float32)
        work = [partial(simulated.sum, [vector] * 6) for vector in (large, large[:1_100_000])]
        runs = [ratio / 10 for ratio in time_ratios(work[0], work[1])]
        yield at_most("the same, from 1.1M to 11M entries", "x linear growth in time", runs, 1.5)
    tracemalloc.start()
    work[0]()
    copies = tracemalloc.get_traced_memory()[1] / large.nbytes
    tracemalloc.stop()
    yield at_most("the same, 11M entries", "x one client's memory", [copies], 5)
