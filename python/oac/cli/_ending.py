# SPDX-License-Identifier: GPL-3.0-or-later
"""How a command ends early: what is finished is saved first, and reported after."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..interrupts import SIGNALS
from ._output import warn

# How long an interrupted command waits for a reader of its output.
_PATIENCE_S = 1.0
_GRACE_S = 3.0
_RETRY_S = 0.05


class Signals:
    """Ctrl-C, SIGTERM and a terminal that closes all end a command in the same way.

    The first raises KeyboardInterrupt. More are ignored for a while, to let results be saved.
    """

    def __init__(self) -> None:
        self.received = False
        self._ignored_until = 0.0

    def __enter__(self) -> None:
        self._report_unraisable, sys.unraisablehook = sys.unraisablehook, self._raise_again
        for number in SIGNALS:
            # nohup ignores SIGHUP on purpose. A shell ignores SIGINT for all background jobs.
            if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._interrupt)

    def __exit__(self, *_: object) -> None:
        self._ignored_until = time.monotonic() + _GRACE_S
        sys.unraisablehook = self._report_unraisable

    def _interrupt(self, number: int, frame: object) -> None:
        if time.monotonic() >= self._ignored_until:
            self.received, self._ignored_until = True, time.monotonic() + _GRACE_S
            raise KeyboardInterrupt

    def _raise_again(self, unraisable: Any) -> None:
        """Python drops an exception from a destructor or a weak reference's callback."""
        if unraisable.exc_type is not KeyboardInterrupt:
            self._report_unraisable(unraisable)
            return
        self._ignored_until = 0
        signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
        signal.setitimer(signal.ITIMER_REAL, _RETRY_S)


def saved_then_reported(
    work: Callable[[], None],
    report: Callable[[], None],
    state: Callable[[], str],
    has_results: Callable[[], bool],
) -> int:
    """Run `work`, which saves as it goes, and then print what it finished. Returns the status.

    Args:
        state: how far the work got, such as "3 of 5 points".
    """
    try:
        work()
    except KeyboardInterrupt:
        with _impatiently():
            with suppress(OSError):  # After SIGHUP there is no terminal.
                warn(f"interrupted after {state()}")
            report()
        return 1
    except Exception:
        if has_results():
            with _impatiently():
                report()
        raise
    report()
    return 0


@contextmanager
def _impatiently() -> Iterator[None]:
    """Give up on standard output if it is closed, is full, or blocks."""

    def give_up(*_: object) -> None:
        raise TimeoutError

    previous = signal.signal(signal.SIGALRM, give_up)
    timer = signal.setitimer(signal.ITIMER_REAL, _PATIENCE_S)
    try:
        yield
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        # Python would try again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, previous)
