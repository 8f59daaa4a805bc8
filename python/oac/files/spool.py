# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing in a thread of its own, for a caller that must never wait for a disk or a pipe."""

import logging
import threading
from collections import deque
from collections.abc import Callable

_log = logging.getLogger(__name__)


class Spool:
    """Runs jobs in order. The sizes of those that wait add up to at most `capacity`."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._size, self._done, self._closed = capacity, 0, 0, False
        self._jobs: deque[tuple[Callable[[], None], int]] = deque()
        self._changed = threading.Condition()
        threading.Thread(target=self._work, name="spool", daemon=True).start()

    def put(self, job: Callable[[], None], size: int, *, wait: bool = False) -> bool:
        """Return False if there is no room for it. An empty spool has room for any job."""

        def fits() -> bool:
            return not self._jobs or self._size + size <= self._capacity

        with self._changed:
            if not self._changed.wait_for(fits, None if wait else 0) or self._closed:
                return False
            self._jobs.append((job, size))
            self._size += size
            self._changed.notify_all()
        return True

    def drain(self, patience_s: float) -> bool:
        """Wait until every job is done. Return False once none has ended for `patience_s`."""
        with self._changed:
            for _ in range(len(self._jobs)):
                if not self._finished_another(patience_s):
                    return False
        return True

    def close(self, patience_s: float) -> bool:
        """Take no more jobs, and drain. Return True only once, and only if all were done."""
        with self._changed:
            was_closed, self._closed = self._closed, True
            self._changed.notify_all()
        return not was_closed and self.drain(patience_s)

    def _finished_another(self, patience_s: float) -> bool:
        before = self._done
        return self._changed.wait_for(lambda: self._done > before or not self._jobs, patience_s)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._jobs or self._closed)
                if not self._jobs:
                    return
                job, size = self._jobs[0]
            try:
                job()
            except Exception as error:
                _log.warning("a write failed: %s", error)
            with self._changed:
                self._jobs.popleft()
                self._size -= size
                self._done += 1
                self._changed.notify_all()
