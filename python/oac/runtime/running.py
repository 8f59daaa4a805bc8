# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph so that a block's failure is never silent.

A flowgraph that calls Python must be stopped before Python lets go of it. Its destructor waits for
the blocks' threads while it holds the interpreter's lock, which they need, and at exit those
threads run into an interpreter that is gone. So a flowgraph that was started by hand is kept alive
while such a block runs, and is stopped when the program exits.
"""

import atexit
import gc
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from .. import _native, interrupts
from .outlet import halt_outlets
from .watchdog import unwatch, watch

_POLL_S = 0.05

_running: set[int] = set()
_kept: list[Any] = []
# Those that `run` is starting. It will stop them too.
_supervised: list[Any] = []


def run(top_block: Any, *, go_on: Callable[[], bool] | None = None) -> None:
    """Run a flowgraph until it ends. Ctrl-C stops it and then raises KeyboardInterrupt.

    However it ends, a controller's subscribers get a zero velocity first.

    Args:
        go_on: called twenty times a second. The flowgraph is stopped when it returns False.

    Raises:
        RuntimeError: one of this module's blocks failed. The message names it and the cause.
    """
    if not hasattr(top_block, "wait"):
        raise ValueError(f"top_block must be a gr.top_block, not {type(top_block).__name__}")
    ended = threading.Event()

    def wait() -> None:
        top_block.wait()
        ended.set()

    failures: list[str] = []
    waiter = threading.Thread(target=wait, daemon=True)
    with interrupts.deferred():
        _supervised.append(top_block)
        try:
            top_block.start()
        finally:
            _supervised.pop()
        try:
            waiter.start()
            while not ended.wait(_POLL_S):
                interrupts.check()
                failures += _native.take_failures()
                if failures or (go_on and not go_on()):
                    break
        finally:
            if not ended.is_set():
                halt_outlets(top_block)
            top_block.stop()
            waiter.join()
            failures += _native.take_failures()
    if failures:
        raise RuntimeError("; ".join(failures))


def block_started(block: object) -> None:
    """Call this from the `start` of a block that runs Python."""
    _running.add(id(block))
    if not _supervised:
        _kept.extend(graph for graph in _flowgraphs() if not any(graph is k for k in _kept))
        watch(_kept, "the flowgraph", _failure_so_far)


def _failure_so_far() -> str | None:
    """A window outlives its flowgraph, and would freeze without a word until it is closed."""
    failures = _native.take_failures()
    for failure in failures:
        name, _, cause = failure.partition(": ")
        _native.report_failure(name, cause)
    return f"has failed: {'; '.join(failures)}" if failures else None


def block_stopped(block: object) -> None:
    _running.discard(id(block))


def release_flowgraphs() -> None:
    """Never from a block's thread, which a flowgraph's destructor would wait for."""
    if not _running:
        unwatch(_kept)
        _kept.clear()


def _flowgraphs() -> list[Any]:
    """A block is not told which flowgraph it is in."""
    return [item for item in gc.get_objects() if issubclass(type(item), gr.top_block)]


@atexit.register
def _end_flowgraphs() -> None:
    unwatch(_kept)
    for graph in _flowgraphs():
        if native := vars(graph).get("_impl"):
            halt_outlets(graph)
            gr.top_block_stop_unlocked(native)
            gr.top_block_wait_unlocked(native)
    # A program that called `top_block.run()` itself, as Companion's do, must not exit with 0.
    if failures := _native.take_failures():
        sys.stdout.flush()
        print("gr-oac:", "; ".join(failures), file=sys.stderr, flush=True)
        os._exit(1)
