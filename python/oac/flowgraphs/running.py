# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph so that a block's failure is never silent."""

import atexit
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from .. import _native

_POLL_S = 0.05


def run(top_block: Any, *, go_on: Callable[[], bool] | None = None) -> None:
    """Run a flowgraph until it ends. Ctrl-C stops it and then raises KeyboardInterrupt.

    Args:
        go_on: called twenty times a second. The flowgraph is stopped when it returns False.

    Raises:
        RuntimeError: one of this module's blocks failed. The message names it and the cause.
    """
    ended = threading.Event()

    def wait() -> None:
        top_block.wait()
        ended.set()

    failures: list[str] = []
    waiter = threading.Thread(target=wait, daemon=True)
    top_block.start()
    try:
        waiter.start()
        while not ended.wait(_POLL_S):
            failures += _native.take_failures()
            if failures or (go_on and not go_on()):
                break
    finally:
        top_block.stop()
        waiter.join()
    failures += _native.take_failures()
    if failures:
        raise RuntimeError("; ".join(failures))


@atexit.register
def _fail_on_unreported() -> None:
    """A program that called `top_block.run()` itself, as Companion's do, must not exit with 0."""
    failures = _native.take_failures()
    if failures:
        sys.stdout.flush()
        print("gr-oac:", "; ".join(failures), file=sys.stderr, flush=True)
        os._exit(1)
