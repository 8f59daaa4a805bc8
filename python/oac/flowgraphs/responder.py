# SPDX-License-Identifier: GPL-3.0-or-later
"""Answering with vectors from an ordinary Python program."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .. import checks
from ..blocks.responder_node import responder_node
from ..checks import Randomness
from ..link.follower import SensorStatus
from ..link.settings import Link
from ..link.vectors.messages import Broadcast, Request
from ..link.vectors.tensors import flatten
from .station import Station, radio_for

_MOST_MESSAGES, _MOST_BYTES = 4096, 2**26
_LINGER_S = 5.0

_log = logging.getLogger(__name__)


class _Inbox:
    """The broadcasts that the program has not taken yet, and then the latest request."""

    def __init__(self) -> None:
        self._messages: deque[Request | Broadcast] = deque()
        self._changed = threading.Condition()
        self._bytes = self._dropped = 0

    def put(self, message: Request | Broadcast) -> None:
        with self._changed:
            if self._messages and isinstance(self._messages[-1], Request):
                self._messages.pop()
            self._messages.append(message)
            self._bytes += _size(message)
            while (
                len(self._messages) > _MOST_MESSAGES or self._bytes - _size(message) > _MOST_BYTES
            ):
                self._bytes -= _size(self._messages.popleft())
                self._dropped += 1
            self._changed.notify()

    def get(self, timeout_s: float) -> Request | Broadcast | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._messages, timeout_s):
                return None
            message, dropped, self._dropped = self._messages.popleft(), self._dropped, 0
            self._bytes -= _size(message)
        if dropped:
            _log.warning("the responder dropped %d broadcasts that were not read in time", dropped)
        return message


def _size(message: Request | Broadcast) -> int:
    if isinstance(message, Request):
        return 0
    data = message.data
    return (
        len(data) if isinstance(data, bytes) else sum(each.nbytes for each in flatten("", data)[1])
    )


class Responder:
    """Answers a coordinator's queries with vectors, and receives its broadcasts.

    It opens the radio and serves it in the background until it is closed, so use it in a `with`
    statement. Iterating over it gives what `receive` gives. This has not run on a radio yet.

    Args:
        link: the same as the coordinator's.
        responder_id: from 1 to the coordinator's `num_responders`, and different for each.
        radio, tuning: as for `Coordinator`.
        seed: makes the phases of its answers repeatable.
    """

    def __init__(
        self, link: Link, responder_id: int, *, radio: str, seed: Randomness = None, **tuning: Any
    ) -> None:
        self._inbox = _Inbox()
        self._node = responder_node(link, responder_id, seed=seed, on_message=self._inbox.put)
        hello = {"role": "sensor", "id": int(responder_id), "positions": False}
        self._station = Station(radio_for(radio, link, hello, tuning), self._node)

    def __enter__(self) -> "Responder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Request | Broadcast]:
        return iter(self.receive, None)

    def close(self) -> None:
        """Confirm the latest broadcast, for up to 5 s. Then stop, and release the radio."""
        deadline = time.monotonic() + _LINGER_S

        def has_confirmed(pause_s: float) -> bool:
            if not self._node.owes_receipt() or time.monotonic() > deadline:
                return True
            time.sleep(pause_s)
            return False

        try:
            # A radio that fails now loses nothing but the receipt.
            with suppress(RuntimeError):
                self._station.wait(has_confirmed)
        finally:
            self._station.close()

    @property
    def clipped(self) -> int:
        """How many entries of its answers have been beyond a sum's bound."""
        return self._node.clipped()

    def status(self) -> SensorStatus:
        """The link's health, as `sensor_node` gives it."""
        return self._node.status()

    def receive(self, *, timeout_s: float = math.inf) -> Request | Broadcast | None:
        """The next broadcast or request, in the order sent. Requests that are over are skipped.

        Returns:
            None once the responder is closed, or the virtual air has ended.

        Raises:
            TimeoutError: nothing came within `timeout_s` seconds of real time.
            RuntimeError: the radio failed.
        """
        deadline = time.monotonic() + checks.number("timeout_s", timeout_s, 0, finite=False)
        message = None

        def has_come(pause_s: float) -> bool:
            nonlocal message
            message = self._inbox.get(min(pause_s, max(deadline - time.monotonic(), 0)))
            if isinstance(message, Request) and not self._node.is_open(message):
                message = None
            if not message and pause_s and time.monotonic() >= deadline:
                state = self.status()
                cause = f": {state.mismatch}" if state.mismatch else ""
                raise TimeoutError(
                    f"nothing came in {timeout_s:g} s. The responder's state is "
                    f"{state.state!r}{cause}"
                )
            return bool(message)

        self._station.wait(has_come)
        return message

    def answer(self, request: Request, values: Any) -> bool:
        """Give this responder's share. It is copied, and the call returns at once.

        Args:
            values: a vector, or a list or dict of arrays or tensors, shaped as the coordinator's.
                A majority takes their signs. NaN abstains, and 0 counts but adds nothing.

        Returns:
            False if the coordinator has moved on, so that the vector will not be sent.
        """
        return self._node.answer(request, values)
