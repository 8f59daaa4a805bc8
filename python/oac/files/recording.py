# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a SigMF recording of what the UAV hears."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

from .. import _native, checks
from .iq import sigmf_pair
from .output import check_writable, writing
from .text import FilePath

FORMAT_VERSION = 1
_ENDING = b"\n]}\n"


def check_recordable(path: FilePath) -> None:
    import sigmf  # noqa: F401  (It must not turn out to be missing once the radio is on.)

    for file in sigmf_pair(path):
        if file.exists():
            raise ValueError(f"{file}: exists already, and a recording is never replaced")
        check_writable(file)


class Recorder:
    """Keeps the metadata whole after every round, so a recording that is cut short still opens.

    The samples go to the file descriptor `data`.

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
        self._paths = sigmf_pair(path)
        opening = _opening(sample_rate, frequency_hz, notes)
        with writing(path):
            self._meta, self.data = (
                os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666) for file in self._paths
            )
            os.write(self._meta, opening + _ENDING)
        self._end, self._closed = len(opening), False
        self._separator = b"\n"

    def annotate(self, start: int, count: int, label: str, notes: Mapping[str, Any]) -> None:
        annotation = {
            "core:sample_start": max(start, 0),
            "core:sample_count": count,
            "core:label": label,
            **_prefixed(notes),
        }
        entry = self._separator + json.dumps(annotation).encode()
        with writing(self._paths[0]):
            if os.pwrite(self._meta, entry + _ENDING, self._end) < len(entry + _ENDING):
                os.pwrite(self._meta, _ENDING, self._end)
                os.ftruncate(self._meta, self._end + len(_ENDING))
                raise OSError("No space left on device")
        self._end += len(entry)
        self._separator = b",\n"

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        size = os.fstat(self.data).st_size
        with suppress(OSError):
            os.ftruncate(self.data, size - size % 8)
        os.close(self.data)
        os.close(self._meta)
        if not size:
            for file in self._paths:
                file.unlink()


def _prefixed(notes: Mapping[str, Any]) -> dict[str, Any]:
    return {f"oac:{key}": value for key, value in notes.items()}


def _opening(sample_rate: float, frequency_hz: float | None, notes: Mapping[str, Any]) -> bytes:
    """The metadata up to its first annotation."""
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
    sections = {"global": recording.get_global_info(), "captures": recording.get_captures()}
    return (json.dumps(sections, indent=2).removesuffix("\n}") + ',\n"annotations": [').encode()
