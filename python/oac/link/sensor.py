# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's part in a round: it answers each good beacon, at the power that the UAV asks for."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _native, checks
from ..checks import ComplexArray, Randomness, VoteArray
from ..limits import MAX_SENSORS
from ..waveform.scheme import traits_of
from .beacon import Beacon
from .settings import Link, frame_of, settings_hash

START_GAIN_DB = -12.0
_LOWEST_GAIN_DB = -50.0
_ALIGNED_DB, _LOST_DB = 1.0, 3.0
_SEARCH_STEP_DB = 3.0
# The command that answers a sounding is in one of the next so many beacons.
_ROUNDS_TO_A_COMMAND = 3

# A sensor's votes on a beacon's query, or None if it has no fresh reading.
Respond = Callable[[bytes], VoteArray | None]

_log = logging.getLogger(__name__)


@dataclass
class SensorStatus:
    """Counts since the start, and what the latest beacon showed.

    Attributes:
        mismatched: beacons of a UAV with other settings, and `mismatch` says how they differ.
        dropped: rounds whose beacon was not heard.
        late: answers that could not be sent in time.
        stale: rounds without a fresh reading.
        garbage: input that was no reading.
        gain_db: of the answers, below the largest that cannot clip.
        state: "searching" for a beacon, "waiting" to be polled, "aligning", "too faint",
            "too loud" or "voting".
    """

    beacons: int = 0
    mismatched: int = 0
    mismatch: str | None = None
    dropped: int = 0
    late: int = 0
    stale: int = 0
    garbage: int = 0
    carrier_offset_hz: float = 0.0
    level_db: float = -math.inf
    snr_db: float = -math.inf
    gain_db: float = START_GAIN_DB
    state: str = "searching"


class Answer(NamedTuple):
    round: int
    votes: VoteArray | None  # None if it only sounds the band
    samples: ComplexArray
    start: int  # on the air when this sample is received


class Sensor:
    def __init__(
        self,
        link: Link,
        sensor_id: int,
        respond: Respond,
        *,
        advance: int = 0,
        carrier_correction: bool = True,
        power_control: bool = True,
        seed: Randomness = None,
    ) -> None:
        self.status = SensorStatus()
        self._link, self._respond = link, respond
        self._id = checks.integer("sensor_id", sensor_id, 0, MAX_SENSORS)
        reach = frame_of(link).turnaround // 2
        self._advance = checks.integer("advance", advance, -reach, reach)
        self._carrier_correction, self._power_control = carrier_correction, power_control
        # Sensors that are given one seed must still not share phases.
        self._random = np.random.default_rng([checks.native_seed(seed), self._id])
        self._round: int | None = None
        self._sounded: int | None = None

    def answer(self, heard: Any) -> Answer | None:
        """What to send after this beacon from the listener, if anything."""
        beacon = Beacon.unpack(heard.payload)
        if not self._accept(beacon, heard):
            return None
        sound = self._power_control and self._align(beacon)
        votes = self._votes(beacon)
        if votes is None and not sound:
            return None
        frame = frame_of(self._link)
        samples = _native.shape_burst(
            frame.answer(votes, sound, self._random),
            frame.full_gain * 10 ** (self.status.gain_db / 20),
            heard.carrier_offset if self._carrier_correction else 0,
        )
        return Answer(
            beacon.round, votes, samples, heard.start + frame.answer_start - self._advance
        )

    def _accept(self, beacon: Beacon, heard: Any) -> bool:
        status = self.status
        if mismatch := beacon.mismatch(settings_hash(self._link)):
            if not status.mismatched:
                _log.warning("sensor %d stays silent: %s", self._id, mismatch)
            status.mismatched += 1
            status.mismatch = mismatch
            return False
        if self._round is not None:
            status.dropped += max(beacon.round - self._round - 1, 0)
        self._round = beacon.round
        status.beacons += 1
        status.carrier_offset_hz = heard.carrier_offset * self._link.sample_rate
        status.level_db, status.snr_db = map(decibels, (heard.level, heard.snr))
        if status.state == "searching":
            status.state = "waiting" if self._power_control else "voting"
        return True

    def _align(self, beacon: Beacon) -> bool:
        """Obey a command that answers our sounding, and return whether to sound the band now."""
        if self._sounded is not None:
            waited = beacon.round - self._sounded
            if beacon.commanded == self._id and 0 < waited <= _ROUNDS_TO_A_COMMAND:
                self._step_gain(beacon.power_step_db)
            elif 0 < waited < _ROUNDS_TO_A_COMMAND:
                return False
            elif self.status.state != "voting":
                self._step_gain(_SEARCH_STEP_DB)
        self._sounded = beacon.round if beacon.poll == self._id else None
        return self._sounded is not None

    def _step_gain(self, step_db: float) -> None:
        status = self.status
        wanted = status.gain_db + step_db
        status.gain_db = min(max(wanted, _LOWEST_GAIN_DB), 0)
        if abs(wanted - status.gain_db) > _ALIGNED_DB:
            status.state = "too faint" if wanted > 0 else "too loud"
        elif abs(step_db) <= (_LOST_DB if status.state == "voting" else _ALIGNED_DB):
            status.state = "voting"
        else:
            status.state = "aligning"

    def _votes(self, beacon: Beacon) -> VoteArray | None:
        if self.status.state != "voting":
            return None
        votes = self._respond(beacon.query)
        if votes is not None:
            return votes
        self.status.stale += 1
        # Silence abstains, and lets the UAV see when no sensor knows where it is. But in
        # Goldenbaum's scheme silence is a -1.
        scheme = self._link.scheme
        return np.zeros(scheme.num_votes, np.int8) if traits_of(scheme).silence_is_a_vote else None


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
