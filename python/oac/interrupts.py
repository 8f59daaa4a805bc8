# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C and its kin, held back while a flowgraph starts or stops and while results are saved.

Python raises KeyboardInterrupt between any two steps of the main thread. Inside
`top_block.start()` that leaves threads running, and inside a save it loses the result.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = tuple(getattr(signal, s) for s in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, s))

_handlers: dict[int, Any] = {}
_caught: list[int] = []
# The handlers that `check` has run and that raised.
_heeded: list[Any] = []


class _Terminated(BaseException):
    """Unwinds to the outermost `deferred`, where the signal then ends the process."""


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def deferred() -> Iterator[None]:
    """Within this, a signal takes effect only at `check()`, or else at the end. It may nest.

    One that repeats an interruption is dropped at the end: the program is on its way out already.
    """
    if _handlers or not _on_main_thread():
        yield
        return
    try:
        for number in SIGNALS:
            if (handler := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                _handlers[number] = handler
                signal.signal(number, lambda number, frame: _caught.append(number))
        yield
    finally:
        handlers = dict(_handlers)
        _handlers.clear()
        for number, handler in handlers.items():
            signal.signal(number, handler)
        caught = [number for number in _caught if handlers[number] not in _heeded]
        _caught.clear()
        _heeded.clear()
        for number in caught:
            signal.raise_signal(number)


def check() -> None:
    """Let a signal that `deferred` holds take effect here. Ctrl-C raises KeyboardInterrupt."""
    while _caught and _on_main_thread():
        handler = _handlers[_caught[0]]
        if not callable(handler):
            raise _Terminated
        _heeded.append(handler)
        handler(_caught.pop(0), None)
        _heeded.pop()
