# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a SigMF recording of what the UAV hears, without making the receiver wait."""

import json
import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

from ... import _native, checks
from ...checks import ComplexArray
from ..output import check_writable, writing
from ..spool import Spool
from ..text import FilePath
from .opening import sigmf_pair

FORMAT_VERSION = 3
_SAMPLE_BYTES = 8
_BACKLOG_BYTES = 2**26  # 8 s at 1 MS/s
_NOTE_BYTES = 1024
_PATIENCE_S = 1.0

_log = logging.getLogger(__name__)


def check_recordable(path: FilePath) -> None:
    import sigmf  # noqa: F401  (It must not turn out to be missing once the radio is on.)

    for file in sigmf_pair(path):
        if file.exists():
            raise ValueError(f"{file}: exists already, and a recording is never replaced")
        check_writable(file)


class Recorder:
    """Takes a stream in pieces, which another thread writes.

    A piece that the disk cannot take, or not soon enough, is dropped whole and counted. The next
    one then begins a new capture segment, whose `oac:gap` gives the cause. The metadata is whole
    after every write, so a recording that is cut short still opens.

    Args:
        notes: for the global section, where each key gets the prefix `oac:`.
    """

    def __init__(
        self,
        path: FilePath,
        sample_rate: float,
        frequency_hz: float | None,
        notes: Mapping[str, Any],
    ) -> None:
        check_recordable(path)
        self._files = _Files(path, *_opening(sample_rate, frequency_hz, notes))
        self._spool = Spool(_BACKLOG_BYTES)
        self._position = self._lost = self._refused = 0
        self._gap: str | None = None

    @property
    def dropped(self) -> int:
        """How many samples the disk did not take."""
        return self._refused + self._files.dropped

    def write(self, samples: ComplexArray, *, wait: bool = False) -> None:
        """Add the next piece. With `wait`, a slow disk delays the caller and drops nothing."""
        piece = (samples, self._position, self._lost, self._gap)
        self._position += len(samples)
        if self._spool.put(lambda: self._files.add_samples(*piece), samples.nbytes, wait=wait):
            self._gap = None
        else:
            self._refused += len(samples)
            self._gap = "the disk was too slow"

    def mark_gap(self, lost: int | None) -> None:
        """The radio has lost so many samples here. None if it may have lost some near here."""
        self._lost += lost or 0
        self._gap = "the radio lost samples" if lost else "the radio may have lost samples"

    def annotate(self, start: int, count: int, label: str, notes: Mapping[str, Any]) -> None:
        """Describe the samples from the stream's position `start`, unless they were dropped."""
        fields = {"core:sample_count": count, "core:label": label, **_prefixed(notes)}
        self._spool.put(lambda: self._files.add_annotation(max(start, 0), fields), _NOTE_BYTES)

    def flush(self) -> None:
        """Wait until all is written, or the disk has taken nothing for a second."""
        if not self._spool.drain(_PATIENCE_S):
            _log.warning("%s: the disk is too slow, and the end may be missing", self._files.data)
        if self.dropped:
            _log.warning("%s: %d samples were dropped", self._files.data, self.dropped)

    def close(self) -> None:
        """A recording without samples is removed."""
        if self._spool.close(_PATIENCE_S):
            self._files.close()


class _Files:
    """The captures follow the annotations, so that both grow by rewriting only the file's end."""

    def __init__(self, path: FilePath, description: dict[str, Any], capture: dict[str, Any]):
        self.meta, self.data = sigmf_pair(path)
        self.dropped = 0
        self._captures = [capture]
        self._ending = self._ending_with(self._captures)
        text = json.dumps({"global": description}, indent=2).removesuffix("\n}")
        opening = f'{text},\n"annotations": ['.encode()
        with writing(path):
            self._meta, self._data = (
                os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
                for file in (self.meta, self.data)
            )
            _write_all(self._meta, opening + self._ending, 0)
        self._end, self._separator = len(opening), b"\n"
        self._count = 0  # of the samples in the file
        self._kept = range(0)  # the stream's positions of the latest that follow each other
        self._cause: str | None = None  # of a gap that no capture segment marks yet

    def add_samples(self, samples: ComplexArray, position: int, lost: int, gap: str | None) -> None:
        gap = self._cause or gap
        try:
            _write_all(self._data, samples.data.cast("B"), self._count * _SAMPLE_BYTES)
            if gap:
                self._add_capture(position + lost, gap)
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._data, self._count * _SAMPLE_BYTES)
            if not self.dropped:
                _log.warning("%s: %s. The node goes on without it.", self.data, error.strerror)
            self.dropped += len(samples)
            self._cause = error.strerror or "the disk failed"
            return
        first = self._kept.start if position == self._kept.stop else position
        self._kept, self._cause = range(first, position + len(samples)), None
        self._count += len(samples)

    def add_annotation(self, start: int, fields: Mapping[str, Any]) -> None:
        if start in self._kept and not self._cause:
            place = {"core:sample_start": self._count - (self._kept.stop - start)}
            with suppress(OSError):
                self._append(self._separator + json.dumps({**place, **fields}).encode())
                self._separator = b",\n"

    def close(self) -> None:
        os.close(self._data)
        os.close(self._meta)
        if not self._count:
            self.meta.unlink(missing_ok=True)
            self.data.unlink(missing_ok=True)

    def _add_capture(self, index: int, cause: str) -> None:
        capture = {"core:sample_start": self._count, "core:global_index": index, "oac:gap": cause}
        if "core:frequency" in self._captures[0]:
            capture["core:frequency"] = self._captures[0]["core:frequency"]
        captures = [*self._captures, capture] if self._count else [self._captures[0] | capture]
        self._append(b"", self._ending_with(captures))
        self._captures = captures

    def _append(self, entry: bytes, ending: bytes | None = None) -> None:
        ending = ending or self._ending
        try:
            _write_all(self._meta, entry + ending, self._end)
        except OSError:
            # The old ending fits where it was, even on a full disk.
            _write_all(self._meta, self._ending, self._end)
            os.ftruncate(self._meta, self._end + len(self._ending))
            raise
        self._end, self._ending = self._end + len(entry), ending

    @staticmethod
    def _ending_with(captures: list[dict[str, Any]]) -> bytes:
        return f'\n],\n"captures": {json.dumps(captures)}}}\n'.encode()


def _write_all(descriptor: int, data: bytes | memoryview, offset: int) -> None:
    while len(data):
        count = os.pwrite(descriptor, data, offset)
        data, offset = data[count:], offset + count


def _prefixed(notes: Mapping[str, Any]) -> dict[str, Any]:
    return {f"oac:{key}": value for key, value in notes.items()}


def _opening(
    sample_rate: float, frequency_hz: float | None, notes: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The global section and the first capture segment."""
    from sigmf import SigMFFile

    recording = SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": sample_rate,
            "core:recorder": f"gr-oac {_native.VERSION}",
            "core:extensions": [{"name": "oac", "version": "1.0.0", "optional": True}],
            "oac:format": FORMAT_VERSION,
            **json.loads(json.dumps(_prefixed(notes))),
        }
    )
    capture: dict[str, Any] = {
        "core:datetime": datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    }
    if frequency_hz is not None:
        capture["core:frequency"] = checks.positive("frequency_hz", frequency_hz)
    recording.add_capture(0, capture)
    recording.validate()
    return recording.get_global_info(), recording.get_captures()[0]
