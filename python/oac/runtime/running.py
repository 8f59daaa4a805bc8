# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph so that a block's failure is never silent."""

import threading
from collections.abc import Callable
from typing import Any

from .. import _native, interrupts
from .lifetime import supervised
from .outlet import halt_outlets

_POLL_S = 0.05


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
        with supervised():
            top_block.start()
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
