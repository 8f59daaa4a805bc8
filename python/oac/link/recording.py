# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings of what the UAV hears, and the votes in them."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

from .. import _native, checks
from ..files.output import check_writable, writing
from ..files.text import FilePath
from .beacon import Beacon
from .iq_file import IqFile, open_iq_file, sigmf_pair
from .rounds import Round, RoundReader
from .settings import Link, checked_link, describe, link_from

FORMAT_VERSION = 1
_ENDING = b"\n]}\n"
# A longer jump in the round number is a UAV that restarted, or another one.
_MOST_LOST_ROUNDS = 1000


def check_recordable(path: FilePath) -> None:
    import sigmf  # noqa: F401  (It must not turn out to be missing once the radio is on.)

    for file in sigmf_pair(path):
        if file.exists():
            raise ValueError(f"{file}: exists already, and a recording is never replaced")
        check_writable(file)


class Recorder:
    """Keeps the metadata whole after every round, so a recording that is cut short still opens.

    The samples go to the file descriptor `data`.
    """

    def __init__(self, path: FilePath, link: Link, *, failsafe: bool, frequency_hz: float | None):
        check_recordable(path)
        self._paths = sigmf_pair(path)
        self._frame_len = link._frame.window_start + link._frame.window_len
        opening = _opening(link, failsafe, frequency_hz)
        with writing(path):
            self._meta, self.data = (
                os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666) for file in self._paths
            )
            os.write(self._meta, opening + _ENDING)
        self._end = len(opening)
        self._separator = b"\n"

    def annotate(self, start: int, result: Round) -> None:
        annotation = {
            "core:sample_start": max(start, 0),
            "core:sample_count": self._frame_len,
            "core:label": f"round {result.round}",
            **{f"oac:{key}": getattr(result, key) for key in ("round", "valid", "votes", "margin")},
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
        size = os.fstat(self.data).st_size
        with suppress(OSError):
            os.ftruncate(self.data, size - size % 8)
        os.close(self.data)
        os.close(self._meta)
        if not size:
            for file in self._paths:
                file.unlink()


def _opening(link: Link, failsafe: bool, frequency_hz: float | None) -> bytes:
    """The metadata up to its first annotation."""
    from sigmf import SigMFFile

    recording = SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": link.sample_rate,
            "core:recorder": f"gr-oac {_native.VERSION}",
            "core:extensions": [{"name": "oac", "version": "1.0.0", "optional": True}],
            "oac:format": FORMAT_VERSION,
            "oac:link": json.loads(json.dumps(describe(link))),
            "oac:failsafe": failsafe,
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


def stored_link(recording: IqFile) -> Link | None:
    if "oac:link" not in recording.description:
        return None
    try:
        if recording.description.get("oac:format") != FORMAT_VERSION:
            raise ValueError("made by a later gr-oac. Upgrade to read it.")
        return link_from(recording.description["oac:link"])
    except ValueError as error:
        raise ValueError(f"{recording.path}: {error}") from None


def decode(
    path: FilePath, *, link: Link | None = None, sample_format: str | None = None
) -> Iterator[Round]:
    """Yield the rounds in a recording of the UAV's receiver, which may be of any size.

    Args:
        path: either file of a SigMF recording, or raw samples.
        link: by default the one stored in the recording, or else `Link()`.
        sample_format: of raw samples: "cf32", "ci16", "ci8" or "cu8". By default the extension.
    """
    recording = open_iq_file(path, sample_format)
    link = checked_link(link or stored_link(recording) or Link())
    return _rounds(recording, link, recording.description.get("oac:failsafe") is not False)


def _rounds(recording: IqFile, link: Link, failsafe: bool) -> Iterator[Round]:
    listener = _native.Listener(link._frame.window_start, link._frame.window_len)
    reader = RoundReader(link, failsafe=failsafe)
    previous: int | None = None
    mismatch = None
    for piece in recording.pieces():
        for heard, window in listener.feed(piece, True):
            beacon = Beacon.unpack(heard.payload)
            if cause := beacon.mismatch(link._hash):
                mismatch = cause
                continue
            if previous is not None and beacon.round - previous <= _MOST_LOST_ROUNDS:
                yield from map(reader.lost, range(previous + 1, beacon.round))
            previous = beacon.round
            yield reader.read(beacon, window)
    if mismatch and previous is None:
        raise ValueError(f"{recording.path}: {mismatch}")
