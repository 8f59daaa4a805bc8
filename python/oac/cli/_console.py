# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's standard output and error: free of the drivers' text, and never in the radio's way."""

import io
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import (
    ExitStack,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
    suppress,
)
from typing import Any, TextIO, cast

from ..files.spool import Spool

_BACKLOG_BYTES = 2**20  # about half a minute of rounds
_PATIENCE_S, _HURRIED_S = 5.0, 0.3


def divert_driver_text() -> None:
    """From now on, what any library prints to standard output goes to standard error.

    It lasts, since a driver's text may stay in C's buffer until the program exits.
    """
    if sys.stdout is None or _descriptor_of(sys.stdout) != 1:
        return
    sys.stdout.flush()
    sys.stdout = open(os.dup(1), "w", encoding="utf-8")  # noqa: SIM115
    os.dup2(2, 1)


@contextmanager
def silenced() -> Iterator[None]:
    """Hide what a library prints of a failure that the command reports in its own words."""
    with ExitStack() as stack, open(os.devnull, "w") as nowhere:
        for descriptor in (1, 2):
            stack.callback(os.close, before := os.dup(descriptor))
            stack.callback(os.dup2, before, descriptor)
            os.dup2(nowhere.fileno(), descriptor)
        yield


class Lines(io.TextIOBase):
    """A stream that never waits. It drops whole lines that its reader or its disk cannot take.

    Attributes:
        dropped: how many lines so far.
        broken: the reader has closed its end.
    """

    def __init__(self, stream: Any) -> None:
        self.broken = False
        self._stream, self._descriptor = stream, _descriptor_of(stream)
        self._spool = Spool(_BACKLOG_BYTES)
        self._partial = threading.local()
        self._offered = self._written = self.dropped = 0
        self._guard = threading.Lock()

    def isatty(self) -> bool:
        return self._descriptor is not None and os.isatty(self._descriptor)

    def write(self, text: str) -> int:
        self._partial.text = getattr(self._partial, "text", "") + text
        if text.endswith("\n"):
            self.flush()
        return len(text)

    def flush(self) -> None:
        text, self._partial.text = getattr(self._partial, "text", ""), ""
        if text:
            taken = self._spool.put(lambda: self._deliver(text), len(text))
            with self._guard:
                self._offered += 1
                self.dropped += not taken

    def finish(self, patience_s: float) -> None:
        """Wait for the reader, for as long as it takes something every `patience_s`."""
        self._spool.close(patience_s)
        self.dropped = self._offered - self._written

    def _deliver(self, text: str) -> None:
        try:
            if self._descriptor is None:
                self._stream.write(text)
            else:
                _write_whole(self._descriptor, text.encode(errors="replace"))
            self._written += 1
        except OSError as error:
            self.broken |= isinstance(error, BrokenPipeError)
            with self._guard:
                self.dropped += 1


def _descriptor_of(stream: Any) -> int | None:
    try:
        return stream.fileno()
    except (OSError, AttributeError):
        return None


def _write_whole(descriptor: int, data: bytes) -> None:
    done = 0
    try:
        while done < len(data):
            done += os.write(descriptor, data[done:])
    except OSError:
        # Half a line on a full disk would spoil the next one too.
        with suppress(OSError):
            if done:
                os.ftruncate(descriptor, os.lseek(descriptor, -done, os.SEEK_CUR))
        raise


@contextmanager
def unblocked() -> Iterator[Lines]:
    """Within this, printing and logging never wait. It yields the standard output."""
    divert_driver_text()
    results, notes = Lines(sys.stdout or io.StringIO()), Lines(sys.stderr or io.StringIO())
    patience_s = _HURRIED_S
    with redirect_stdout(cast(TextIO, results)), redirect_stderr(cast(TextIO, notes)):
        try:
            with _relay_to(notes) if sys.__stdout__ else nullcontext():
                yield results
            patience_s = _PATIENCE_S
        finally:
            results.finish(patience_s)
            if results.dropped and not results.broken:
                notes.write(f"gr_oac: standard output did not take {results.dropped} lines\n")
            notes.finish(_HURRIED_S)


@contextmanager
def _relay_to(stream: Lines) -> Iterator[None]:
    """GNU Radio logs to standard output, and an overflow from the thread that reads the radio."""

    def relay() -> None:
        with open(reading, "rb", buffering=0) as pipe:
            while data := pipe.read(4096):
                stream.write(data.decode(errors="replace"))
                stream.flush()

    reading, writing = os.pipe()
    before = os.dup(1)
    os.dup2(writing, 1)
    os.close(writing)
    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield
    finally:
        os.dup2(before, 1)
        os.close(before)
        thread.join(_HURRIED_S)


class StatusDisplay:
    """Lines on standard error. A terminal shows only the latest."""

    def __init__(self) -> None:
        self.live = sys.stderr.isatty()
        self._rows = 1

    def show(self, text: str, *, last: bool = False) -> None:
        if self.live:
            columns = rows = 0
            with suppress(OSError):  # It has hung up.
                columns, rows = os.get_terminal_size(2)
            lines = [line[: (columns or 80) - 1] for line in text.splitlines()[: (rows or 24) - 1]]
            back = f"\x1b[{self._rows - 1}A" if self._rows > 1 else ""
            text, self._rows = f"\r{back}\x1b[J" + "\n".join(lines), len(lines)
        print(text, end="" if self.live and not last else "\n", file=sys.stderr, flush=True)
