# SPDX-License-Identifier: GPL-3.0-or-later
"""Message outputs whose last message reaches its subscribers."""

import threading
import time
from collections.abc import Callable
from typing import Any

from .. import _native

_POLL_S = 0.0005
# A subscriber that handles nothing for so long is stuck, and must not keep the flowgraph alive.
_STUCK_TIMEOUT_S = 5.0
_HALT_TIMEOUT_S = 1.0

_open: list["Outlet"] = []


class Outlet:
    """Publishes for a block, from its `start` to its `stop`.

    Args:
        publish_last: publishes the last messages. It is called once for each run.

    Attributes:
        guard: held during the flush, which may come from another thread.
    """

    def __init__(self, block: Any, publish_last: Callable[["Outlet"], None]) -> None:
        self.alias: str = block.alias()
        self._subscribers = _native.Subscribers(block.to_basic_block())
        self._publish_last = publish_last
        self.guard = threading.RLock()
        self._silent = False
        _open.append(self)

    def is_heard(self, port: Any) -> bool:
        """Whether a message on this port is worth building."""
        return self._subscribers.any_on(port)

    def publish(self, port: Any, message: Any) -> None:
        with self.guard:
            if not self._silent:
                self._subscribers.publish(port, message)

    def halt(self) -> None:
        """The flowgraph is about to be stopped from outside, and its subscribers still run."""
        self._flush()
        self._wait_for_subscribers(time.monotonic() + _HALT_TIMEOUT_S)

    def close(self) -> None:
        """From the block's `stop`."""
        _open.remove(self)
        self._flush()
        if self._subscribers.stream_has_ended():
            self._wait_for_subscribers(float("inf"))
        self._subscribers.give_back()

    def _flush(self) -> None:
        with self.guard:
            if not self._silent:
                self._publish_last(self)
            self._silent = True

    def _wait_for_subscribers(self, deadline: float) -> None:
        backlog, since = 0, time.monotonic()
        while left := self._subscribers.backlog():
            now = time.monotonic()
            if left != backlog:
                backlog, since = left, now
            if now > min(deadline, since + _STUCK_TIMEOUT_S):
                return
            time.sleep(_POLL_S)


def halt_outlets(top_block: Any) -> None:
    """Flush the final message of each of this flowgraph's blocks, before it is stopped."""
    if _open:
        senders = {edge.partition(":")[0] for edge in top_block.msg_edge_list().splitlines()}
        for outlet in [outlet for outlet in _open if outlet.alias in senders]:
            outlet.halt()
