# SPDX-License-Identifier: GPL-3.0-or-later
"""What keeps a block that is written in Python alive, and its failures visible."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from gnuradio import gr

from .. import _native
from .running import block_started, block_stopped, release_flowgraphs
from .watchdog import Trouble, stalled, unwatch, watch

WORK_DONE = -1

_alive: list["PythonBlock"] = []
_alive_guard = threading.Lock()

_Method = TypeVar("_Method", bound=Callable[..., Any])


class PythonBlock(gr.basic_block):
    """A block that survives as long as a flowgraph holds it.

    A flowgraph owns only the C++ half of a Python block, and crashes if the Python half is
    collected. So every block is listed here, and each new one lets go of those that have run
    and that no flowgraph holds any more.
    """

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name=name, in_sig=in_sig, out_sig=out_sig)
        self._has_run = False
        self._failed = False
        self._handlers: dict[Any, Callable[[Any], None]] = {}
        self._stall: tuple[Callable[[], int], str] | None = None
        release_flowgraphs()
        with _alive_guard:
            _alive[:] = [b for b in _alive if not b._has_run or _native.in_flowgraph(b.gateway)]
            _alive.append(self)

    def _listen_on(self, port: Any, handler: Callable[[Any], None]) -> None:
        """Add a message input."""
        self.message_port_register_in(port)
        self.set_msg_handler(port, handler)
        self._handlers[port] = handler

    def _handle_waiting_messages(self) -> None:
        """From `stop`: the scheduler may end a block while messages still wait for it."""
        for port, handler in self._handlers.items():
            while (message := self.delete_head_nowait(port)) is not None:
                handler(message)

    def _warn_if_stalled(self, progress: Callable[[], int], advice: str) -> None:
        """Log the advice if the count stops growing while the block runs."""
        self._stall = (progress, advice)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def start(self) -> bool:
        if self._stall:
            self._watch_for(stalled(*self._stall))
        block_started(self)
        return True

    def _watch_for(self, trouble: Trouble) -> None:
        """From `start`: log any trouble that lasts, until the block stops."""
        watch(self, self.name(), trouble)

    def stop(self) -> bool:
        unwatch(self)
        block_stopped(self)
        self._has_run = True
        return True


def guarded(method: _Method) -> _Method:
    """Report an exception from `general_work` or a handler, and end the block's stream."""

    @functools.wraps(method)
    def call(block: PythonBlock, *arguments: Any) -> Any:
        if block._failed:
            return WORK_DONE
        try:
            return method(block, *arguments)
        except Exception as error:
            block._failed = True
            _native.report_failure(block.name(), f"{type(error).__name__}: {error}")
            return WORK_DONE

    return call  # type: ignore[return-value]
