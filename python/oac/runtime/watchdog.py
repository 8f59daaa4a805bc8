# SPDX-License-Identifier: GPL-3.0-or-later
"""Says why a running flowgraph does nothing. GNU Radio lets blocks wait for ever in silence."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

# What is wrong with a block just now, if anything.
Trouble = Callable[[], str | None]

# The time-out is counted in polls, so a program that was suspended for a while is not blamed.
_POLL_S, _TIMEOUT_POLLS = 0.5, 6
_MAX_WARNINGS = 5

_log = logging.getLogger(__name__)


@dataclass
class _Watch:
    name: str
    trouble: Trouble
    latest: str | None = None
    polls: int = 0
    told: set[str] = field(default_factory=set)


_watches: dict[int, _Watch] = {}
_guard = threading.RLock()
_is_watching = threading.Event()


def watch(block: object, name: str, trouble: Trouble) -> None:
    """From a block's `start`: warn once of each trouble that lasts for three seconds."""
    if not _log.isEnabledFor(logging.WARNING):
        return
    with _guard:
        _watches[id(block)] = _Watch(name, trouble)
        if not _is_watching.is_set():
            _is_watching.set()
            threading.Thread(target=_keep_watch, name=__name__, daemon=True).start()


def unwatch(block: object) -> None:
    """From the block's `stop`. Its trouble is not asked for after this returns."""
    with _guard:
        _watches.pop(id(block), None)


def stalled(progress: Callable[[], int], advice: str) -> Trouble:
    """The trouble of a count that has stopped growing."""
    latest = 0

    def trouble() -> str | None:
        nonlocal latest
        before, latest = latest, progress()
        return advice if latest == before else None

    return trouble


def _keep_watch() -> None:
    while True:
        time.sleep(_POLL_S)
        with _guard:
            if not _watches:
                _is_watching.clear()
                return
            lasting = _lasting_troubles()
        for name, trouble in lasting:
            _log.warning("%s %s", name, trouble)


def _lasting_troubles() -> list[tuple[str, str]]:
    lasting = []
    for each in list(_watches.values()):
        trouble = each.trouble()
        each.polls = each.polls + 1 if trouble == each.latest else 1
        each.latest = trouble
        is_news = trouble not in each.told and len(each.told) < _MAX_WARNINGS
        if trouble and each.polls >= _TIMEOUT_POLLS and is_news:
            each.told.add(trouble)
            lasting.append((each.name, trouble))
    return lasting
