# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds in a recording of the link."""

from collections.abc import Iterator

from .. import _native, checks
from ..checks import ComplexArray
from ..files.iq import open_iq_file
from ..files.iq_samples import IqFile
from ..files.recording import FORMAT_VERSION
from ..files.text import FilePath
from ..files.tuning import MOST_RATE_RATIO, centred, resampled, shifted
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
    path: FilePath,
    *,
    link: Link | None = None,
    sample_format: str | None = None,
    file_rate: float | None = None,
    offset_hz: float = 0,
) -> Iterator[Round]:
    """Yield the rounds in a recording, which may be of any size.

    The recording may be a second receiver's. It is then resampled to the link's rate, and each
    round is corrected by the carrier offset of its beacon.

    Args:
        path: a SigMF recording or archive, a WAV file of I and Q, or raw samples.
        link: by default the one stored in the recording, or else `Link()`.
        sample_format: of raw samples: a complex SigMF datatype. By default the extension.
        file_rate: in samples a second. By default the rate that the file states, or the link's.
        offset_hz: how far the link's carrier lies above the centre of the recording.
    """
    recording = open_iq_file(path, sample_format)
    link = checked_link(link or stored_link(recording) or Link())
    return _rounds(recording, link, _tuned(recording, link, file_rate, offset_hz))


def _is_own(recording: IqFile) -> bool:
    """Whether the UAV recorded it. Such a recording is read untouched, just as it was live."""
    return "oac:link" in recording.description


def _tuned(
    recording: IqFile, link: Link, file_rate: float | None, offset_hz: float
) -> Iterator[ComplexArray]:
    if file_rate is None:
        file_rate = (not _is_own(recording) and recording.sample_rate) or link.sample_rate
    ratio = link.sample_rate / checks.positive("file_rate", file_rate)
    if not 1 / MOST_RATE_RATIO <= ratio <= 2:
        raise ValueError(
            f"{recording.path}: {file_rate:,.0f} samples a second are too far from the link's "
            f"{link.sample_rate:,.0f}. Give the link's --rate, or the recording's --file-rate."
        )
    offset = checks.number("offset_hz", offset_hz, -file_rate / 2, file_rate / 2) / file_rate
    pieces = recording.pieces()
    return resampled(pieces if _is_own(recording) else centred(pieces, offset), ratio)


def _rounds(recording: IqFile, link: Link, pieces: Iterator[ComplexArray]) -> Iterator[Round]:
    failsafe = recording.description.get("oac:failsafe") is not False
    listener = _native.Listener(frame_of(link).window_start, frame_of(link).window_len)
    reader = RoundReader(link, failsafe=failsafe)
    previous: int | None = None
    mismatch = None
    for piece in pieces:
        for heard, window in listener.feed(piece, True):
            if not _is_own(recording):
                window = shifted(window, heard.carrier_offset)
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
