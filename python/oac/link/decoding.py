# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds in a recording of the link."""

import logging
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from .. import _native, checks
from ..checks import ComplexArray
from ..files.iq.opening import open_iq_file
from ..files.iq.recording import FORMAT_VERSION
from ..files.iq.samples import IqFile
from ..files.iq.tuning import MOST_RATE_RATIO, centred, resampled, shifted
from ..files.text import FilePath
from .legacy import readers_by_version
from .mac.admission import Refusal
from .phy.beacon import VERSION, Beacon, begins_a_round
from .phy.rounds import Round
from .settings import Link, checked_link, frame_of, link_from

# A longer jump in the round number is a UAV that restarted, or another one.
_MAX_LOST_ROUNDS = 1000
# The fields of a `Round` that come before its votes in a CSV file.
SCALAR_COLUMNS = (
    "round",
    "time_s",
    "valid",
    "fault",
    "sensors",
    "sensors_voting",
    "poll",
    "power_error_db",
    "delay",
)

_log = logging.getLogger(__name__)


def stored_link(recording: IqFile) -> Link | None:
    if "oac:link" not in recording.description:
        return None
    try:
        if recording.description.get("oac:format") not in range(1, FORMAT_VERSION + 1):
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
    key: FilePath | None = None,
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
        key: the file of the key, if the link had one. A recording never holds it.
    """
    recording = open_iq_file(path, sample_format)
    link = checked_link(link or stored_link(recording) or Link())
    link = link if key is None else replace(link, key=key)  # type: ignore[arg-type]
    pieces, swapped = (
        _tuned(recording, link, file_rate, offset_hz, swap) for swap in (False, True)
    )
    return _either_way(recording, link, pieces, swapped)


def _either_way(
    recording: IqFile, link: Link, pieces: Iterator[ComplexArray], swapped: Iterator[ComplexArray]
) -> Iterator[Round]:
    """Some recorders save Q before I, and some mixers mirror the spectrum, which is the same."""
    rounds = _rounds(recording, link, pieces)
    first = next(rounds, None)
    if first is None and not _is_own(recording) and recording.path.is_file():
        rounds = _rounds(recording, link, swapped)
        if first := next(rounds, None):
            _log.warning("%s: I and Q are swapped, and are read that way", recording.path)
    if first:
        yield from chain([first], rounds)


def _is_own(recording: IqFile) -> bool:
    """Whether the UAV recorded it. Such a recording is read untouched, just as it was live."""
    return "oac:link" in recording.description


def _tuned(
    recording: IqFile, link: Link, file_rate: float | None, offset_hz: float, swap: bool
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
    pieces = (piece.conj() if swap else piece for piece in recording.pieces())
    return resampled(pieces if _is_own(recording) else centred(pieces, offset), ratio)


def _windows(
    recording: IqFile, link: Link, pieces: Iterator[ComplexArray]
) -> Iterator[tuple[_native.HeardBeacon, ComplexArray]]:
    frame, gaps = frame_of(link), recording.gaps
    listener, length = _native.Listener(*frame.listening(True)), sum(frame.listening(True))
    # The zeros let the last window end.
    for piece in chain(pieces, [np.zeros(frame.reach, np.complex64)]):
        for heard, window in listener.feed(piece, True):
            if not _is_own(recording):
                yield heard, shifted(window, heard.carrier_offset)
            # The live UAV also loses a round that spans a gap.
            elif bisect_right(gaps, heard.start) >= bisect_left(gaps, heard.start + length):
                yield heard, window


def _rounds(recording: IqFile, link: Link, pieces: Iterator[ComplexArray]) -> Iterator[Round]:
    failsafe = recording.description.get("oac:failsafe") is not False
    versions, mismatch = readers_by_version(link, failsafe), None
    previous: Beacon | None = None
    for heard, window in _windows(recording, link, pieces):
        if not begins_a_round(heard.payload):
            continue
        validator, reader = versions.get(heard.payload[0], versions[VERSION])
        beacon = validator.validate(heard.payload)
        if isinstance(beacon, Refusal):
            mismatch = beacon.cause
            continue
        beacon = beacon.unwrapped(previous)
        if previous and link.key and _is_replay(beacon, previous):
            continue
        same_run = previous and previous.run == beacon.run
        if previous and same_run and beacon.round - previous.round <= _MAX_LOST_ROUNDS:
            yield from map(reader.lost, range(previous.round + 1, beacon.round))
        previous = beacon
        if not _is_own(recording) and (beacon.had_quorum or reader.roster.voting >= beacon.quorum):
            # A second receiver may have missed polls, and its energies have another scale.
            beacon = beacon._replace(quorum=0)
        yield reader.read(beacon, window, heard.start)
    if mismatch and not previous:
        raise ValueError(f"{recording.path}: {mismatch}")


def _is_replay(beacon: Beacon, previous: Beacon) -> bool:
    if beacon.run == previous.run:
        return beacon.round <= previous.round
    return beacon.clock_s < previous.clock_s
