# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C, SIGTERM and a terminal that closes all end a command in the same way."""

import signal
import sys
import time
from typing import Any

from ..interrupts import SIGNALS

_GRACE_S = 3.0
_RETRY_S = 0.05


class Signals:
    """The first raises KeyboardInterrupt. More are ignored for a while, to let results be saved."""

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
