# SPDX-License-Identifier: GPL-3.0-or-later
"""A follower, a sensor or a responder: it answers each beacon, as loud and as early as asked."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _native, checks
from ..checks import ComplexArray, FloatArray, Randomness, VoteArray
from ..limits import MAX_SENSORS
from .mac.admission import BeaconValidator, Refusal, ReplayGuard
from .mac.alignment import START_GAIN_DB, Alignment, decibels
from .mac.echo import Echo
from .phy.beacon import VERSION_NOTICE, Beacon, Kind, Query, begins_a_round
from .port import Port
from .settings import Link, frame_of, signs_of

# A sensor's answer to a query: `num_votes` values in [-1, 1], or None if it has none.
Respond = Callable[[Query], FloatArray | None]

_log = logging.getLogger(__name__)


@dataclass
class SensorStatus:
    """Counts since the start, and what the latest beacon showed.

    Attributes:
        mismatched: beacons of a UAV with other settings.
        mismatch: why the latest beacon that was not answered was not.
        dropped: rounds whose beacon was not heard.
        late: answers that could not be sent in time, or that its echo showed to be late.
        stale: rounds without a fresh reading.
        garbage: input that was no reading, and `garbage_cause` says why the latest was not.
        gain_db: of the answers, below the largest that cannot clip.
        state: "searching" for a beacon, "waiting" to be polled, "aligning", "too faint",
            "too loud", "duplicate id", "late", "no reading" or "voting".
        foreign: beacons of another network, or of a second UAV.
        rejected: beacons that were forged, replayed or made with another key.
        advance: samples by which it sends early, to make up for its radio's delay.
        latency_s: on a held link, from the beacon to its own echo. None if it hears none.
        reading: the latest that it was given.
        answer: to the latest beacon, or None if it gave none.
        reciprocity: how far its gain follows each beacon's fade. It is near 1 if the path fades
            alike both ways, as with one antenna on each radio, and near 0 if not.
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
    foreign: int = 0
    rejected: int = 0
    advance: int = 0
    latency_s: float | None = None
    reading: list[float] | None = None
    answer: list[float] | None = None
    garbage_cause: str | None = None
    reciprocity: float = 1.0


class Answer(NamedTuple):
    round: int
    values: FloatArray | None  # None if it does not vote
    samples: ComplexArray
    start: int  # on the air when this sample is received


class Follower:
    """Answers a leader's beacons through a `Port`.

    Args:
        on_data: called with each query of the kind `DATA`.
        on_sent: called with each answer that the port has taken.
        encode: makes an answer's samples in place of `Frame.votes`, from the same arguments.
    """

    def __init__(
        self,
        link: Link,
        sensor_id: int,
        respond: Respond,
        *,
        on_data: Callable[[Query], None] = lambda query: None,
        on_sent: Callable[[Answer], None] = lambda answer: None,
        encode: Callable[[FloatArray, VoteArray, np.random.Generator], ComplexArray] | None = None,
        advance: int = 0,
        carrier_correction: bool = True,
        power_control: bool = True,
        seed: Randomness = None,
    ) -> None:
        self._link, self._frame = link, frame_of(link)
        self._respond, self._on_data, self._on_sent = respond, on_data, on_sent
        self._id = checks.integer("sensor_id", sensor_id, 0, MAX_SENSORS)
        reach = self._frame.turnaround // 2
        self.status = SensorStatus(advance=checks.integer("advance", advance, -reach, reach))
        self._alignment = Alignment(self._frame, self.status.advance, power_control=power_control)
        self._echo = Echo(self._frame, link.ofdm.num_subcarriers / link.ofdm.fft_len)
        self._validator, self._guard = BeaconValidator(link), ReplayGuard(link)
        self._carrier_correction = carrier_correction
        self._encode = encode or partial(self._frame.votes, sensor_id=self._id)
        # Sensors that are given one seed must still not share phases.
        self._random = np.random.default_rng([checks.native_seed(seed), self._id])
        self._prepared: tuple[tuple[int, int], FloatArray, ComplexArray] | None = None
        self._known_signs: tuple[tuple[int, int], VoteArray] | None = None
        self._warned: set[str] = set()
        self._is_duplicate = False
        self._second_half = -1  # the round in which it owes the sounding of a split poll

    def on_beacon(self, port: Port, heard: _native.HeardBeacon) -> None:
        if not begins_a_round(heard.payload):
            port.expect_no_answers()
        if (answer := self.answer(heard)) is None:
            return
        if not port.send(answer.samples, answer.start):
            self.on_late()
            return
        if self._frame.marker_len:
            self._echo.expect(answer.samples)
        # There is time now, and little after the next beacon.
        if latest := self._guard.latest:
            self._signs((latest.run, latest.round + 1))
        self._on_sent(answer)

    def answer(self, heard: _native.HeardBeacon) -> Answer | None:
        """What to send after this beacon from the listener, if anything."""
        beacon = self._accept(heard)
        if beacon is None:
            return None
        if beacon.query.kind == Kind.DATA:
            self._on_data(beacon.query)
            return None
        alignment, frame, status = self._alignment, self._frame, self.status
        alignment.hear(heard.level, heard.last_level, heard.snr)
        if beacon.correction.sensor == self._id:
            alignment.correct(beacon.round, beacon.correction)
            self._note_duplicate(beacon.correction.duplicate)
        status.gain_db, status.advance = alignment.gain_db, alignment.advance
        status.reciprocity = alignment.reciprocity.slope
        values = self._values(beacon.query)
        status.answer = None if values is None else values.tolist()
        burst = self._burst(beacon, values, self._sounds(beacon, heard.snr))
        if burst is None:
            return None
        samples = _native.shape_burst(
            burst,
            frame.full_gain * 10 ** (alignment.gain_db / 20),
            heard.carrier_offset if self._carrier_correction else 0,
        )
        start = heard.start + frame.answer_start - alignment.advance
        return Answer(beacon.round, values, samples, start)

    def on_late(self) -> None:
        """The latest answer was not on the air in time, or not at all."""
        self._alignment.forget_soundings()
        self.status.late += 1
        self.status.state = "late"

    def on_tick(self, port: Port, position: int) -> None:
        """So many samples have been received."""
        if self._guard.has_fallen_silent(position):
            self.status.state, self.status.answer = "searching", None

    def on_window(self, heard: _native.HeardBeacon, window: ComplexArray) -> None:
        """On a held link, what the listener kept after the beacon."""
        if self._echo.look(window):
            self.on_late()
        latency = self._echo.latency
        self.status.latency_s = None if latency is None else latency / self._link.sample_rate

    def prepare(self, values: FloatArray) -> None:
        """Encode ahead of the next beacon. It is used if `respond` then returns this very array."""
        if latest := self._guard.latest:
            when = (latest.run, latest.round + 1)
            self._prepared = (when, values, self._encoded(when, values))

    def _encoded(self, when: tuple[int, int], values: FloatArray) -> ComplexArray:
        prepared = self._prepared
        if prepared and prepared[0] == when and prepared[1] is values:
            return prepared[2]
        return self._encode(values, self._signs(when), self._random)

    def _signs(self, when: tuple[int, int]) -> VoteArray:
        known = self._known_signs
        if known is None or known[0] != when:
            known = self._known_signs = (when, signs_of(self._link, *when))
        return known[1]

    def _sounds(self, beacon: Beacon, snr: float) -> bool:
        """Whether it is polled. Of a split poll's two rounds it picks one at random."""
        if beacon.poll != self._id:
            return False
        if beacon.half == 1:
            # Two nodes with one id may have one seed too, but they do not hear the same noise.
            waits = (self._random.integers(2) + round(4 * decibels(snr))) % 2
            self._second_half = beacon.round + 1 if waits else -1
            return not waits
        return not beacon.half or beacon.round == self._second_half

    def _note_duplicate(self, duplicate: bool) -> None:
        if duplicate and not self._is_duplicate:
            _log.warning("sensor %d stops voting: another node has the same id.", self._id)
        self._is_duplicate = duplicate

    def _burst(self, beacon: Beacon, values: FloatArray | None, sound: bool) -> ComplexArray | None:
        if self._echo.late:
            return self._echo.new_marker(self._random)
        if sound:
            self._alignment.sound(beacon.round, bool(beacon.half))
        elif values is None:
            return None
        votes = None if values is None else self._encoded((beacon.run, beacon.round), values)
        burst = self._frame.burst(votes, sound)
        if self._frame.marker_len:
            burst[: self._frame.marker_len] = self._echo.new_marker(self._random)
        return burst

    def _accept(self, heard: _native.HeardBeacon) -> Beacon | None:
        payload, status, before = heard.payload, self.status, self._guard.latest
        if payload == VERSION_NOTICE:
            return None
        beacon = self._validator.validate(payload)
        if isinstance(beacon, Beacon):
            beacon = beacon.unwrapped(before)
            beacon = self._guard.refusal(beacon, heard.start) or beacon
        if isinstance(beacon, Refusal):
            self._refuse(beacon)
            return None
        if before and before.run == beacon.run:
            status.dropped += max(beacon.round - before.round - 1, 0)
        elif before:
            self._alignment.restart()
            self._is_duplicate = False
        status.beacons += 1
        status.carrier_offset_hz = heard.carrier_offset * self._link.sample_rate
        status.level_db, status.snr_db = map(decibels, (heard.level, heard.snr))
        return beacon

    def _refuse(self, refusal: Refusal) -> None:
        setattr(self.status, refusal.counter, getattr(self.status, refusal.counter) + 1)
        self.status.mismatch = refusal.cause
        if refusal.final and refusal.counter not in self._warned:
            self._warned.add(refusal.counter)
            _log.warning("sensor %d ignores a beacon: %s", self._id, refusal.cause)

    def _values(self, query: Query) -> FloatArray | None:
        status = self.status
        status.state = "late" if self._echo.late else self._alignment.state
        if self._is_duplicate:
            status.state = "duplicate id"
        if status.state != "aligned":
            return None
        values = self._respond(query)
        status.state = "no reading" if values is None else "voting"
        status.stale += values is None
        return values
