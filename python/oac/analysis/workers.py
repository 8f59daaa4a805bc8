# SPDX-License-Identifier: GPL-3.0-or-later
"""Where batches run: on threads here, since the kernels release the GIL, or on Dask."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, NamedTuple

_CONNECT_S = 3


class Workers(NamedTuple):
    submit: Callable[..., Any]
    in_flight: int  # enough batches that no worker waits


def open_workers(threads: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    return _threads(threads) if scheduler is None else _cluster(scheduler)


def num_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _threads(count: int | None) -> Iterator[Workers]:
    from concurrent.futures import ThreadPoolExecutor

    count = count or num_cores()
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(pool.submit, 2 * count)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    from distributed import Client

    try:
        # Results are a few integers, so they need not come as pickles, and may not.
        client = Client(
            address, timeout=_CONNECT_S, set_as_default=False, deserializers=["msgpack"]
        )
    except (OSError, ValueError, AssertionError):
        raise ValueError(f"no Dask scheduler answers at {address!r}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_S)
        except TimeoutError:
            raise ValueError(f"the Dask scheduler at {address!r} has no workers") from None
        yield Workers(partial(client.submit, pure=False), 4 * sum(client.nthreads().values()))
