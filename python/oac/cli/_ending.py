# SPDX-License-Identifier: GPL-3.0-or-later
"""How `cer` and `figures` end: what is finished is saved first, and reported after."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ._output import warn

# How long an interrupted command waits for a reader of its output.
_PATIENCE_S = 1.0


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
