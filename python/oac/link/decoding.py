# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds in a recording of the UAV's receiver."""

from collections.abc import Iterator

from .. import _native
from ..files.iq import IqFile, open_iq_file
from ..files.recording import FORMAT_VERSION
from ..files.text import FilePath
from .beacon import Beacon
from .rounds import Round, RoundReader
from .settings import Link, checked_link, frame_of, link_from, settings_hash

# A longer jump in the round number is a UAV that restarted, or another one.
_MOST_LOST_ROUNDS = 1000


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
    listener = _native.Listener(frame_of(link).window_start, frame_of(link).window_len)
    reader = RoundReader(link, failsafe=failsafe)
    previous: int | None = None
    mismatch = None
    for piece in recording.pieces():
        for heard, window in listener.feed(piece, True):
            beacon = Beacon.unpack(heard.payload)
            if cause := beacon.mismatch(settings_hash(link)):
                mismatch = cause
                continue
            if previous is not None and beacon.round - previous <= _MOST_LOST_ROUNDS:
                yield from map(reader.lost, range(previous + 1, beacon.round))
            previous = beacon.round
            yield reader.read(beacon, window)
    if mismatch and previous is None:
        raise ValueError(f"{recording.path}: {mismatch}")
