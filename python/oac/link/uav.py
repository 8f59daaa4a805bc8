# SPDX-License-Identifier: GPL-3.0-or-later
"""The UAV's part in a round: it sends the beacon, hears it, and reads the window that follows.

Timing the window from its own beacon as heard, not as sent, cancels the radio's delays, needs no
timestamps, and survives dropped samples.
"""

import logging
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import _native, checks
from ..checks import ComplexArray
from .beacon import NOBODY, Beacon
from .rounds import Round, RoundReader
from .sensor import decibels
from .settings import Link, settings_hash

# A beacon is queued ahead of its time, so its window may end after the next one is queued.
_ROUNDS_IN_FLIGHT = 1
_DEAF_AFTER_ROUNDS = 50

_log = logging.getLogger(__name__)


@dataclass
class UavStatus:
    """Counts since the start, and what the latest round showed.

    Attributes:
        beacons: how many of its own it heard. The other rounds are `dropped`.
        late: beacons that could not be sent in time.
        foreign: beacons that it did not send.
        level_db: of its own beacon, below full scale.
    """

    rounds: int = 0
    beacons: int = 0
    valid: int = 0
    dropped: int = 0
    late: int = 0
    foreign: int = 0
    sensors: int = 0
    carrier_offset_hz: float = 0.0
    level_db: float = float("-inf")


class Outcome(NamedTuple):
    round: Round
    query: bytes  # what the round's beacon asked


class Uav:
    def __init__(self, link: Link, num_sensors: int, *, failsafe: bool) -> None:
        self.status = UavStatus()
        self._link = link
        self._highest_id = checks.sensor_count(num_sensors)
        self._reader = RoundReader(link, failsafe=failsafe)
        self._modem = _native.BeaconModem()
        self._sent = 0
        self._in_flight: deque[tuple[Beacon, bytes]] = deque()
        self._commands: deque[tuple[int, float]] = deque(maxlen=2)

    def next_beacon(self, query: bytes) -> ComplexArray:
        self._sent += 1
        commanded, step_db = self._commands.popleft() if self._commands else (NOBODY, 0.0)
        poll = self._sent % (self._highest_id + 1)
        beacon = Beacon(settings_hash(self._link), self._sent, query, poll, commanded, step_db)
        self._in_flight.append((beacon, beacon.pack()))
        return self._modem.modulate(self._in_flight[-1][1])

    def overdue(self) -> list[Outcome]:
        """Give up on the rounds whose beacons should have been heard by now."""
        return [self._lose() for _ in range(len(self._in_flight) - _ROUNDS_IN_FLIGHT)]

    def read(self, heard: Any, window: ComplexArray) -> list[Outcome]:
        """The round of this beacon and window from the listener, after any that were lost."""
        payloads = [payload for _, payload in self._in_flight]
        if heard.payload not in payloads:
            self.status.foreign += 1
            return []
        outcomes = [self._lose() for _ in range(payloads.index(heard.payload))]
        beacon, _ = self._in_flight.popleft()
        result = self._reader.read(beacon, window)
        if result.power_error_db is not None:
            self._commands.append((beacon.poll, -result.power_error_db))
        self.status.beacons += 1
        self.status.level_db = decibels(heard.level)
        self.status.carrier_offset_hz = heard.carrier_offset * self._link.sample_rate
        return [*outcomes, self._conclude(beacon, result)]

    def _lose(self) -> Outcome:
        beacon, _ = self._in_flight.popleft()
        self.status.dropped += 1
        if self.status.dropped == _DEAF_AFTER_ROUNDS and not self.status.beacons:
            _log.warning(
                "the UAV does not hear its own beacon, which times its rounds. Check that the "
                "transmitter reaches the receiver, and raise the turnaround if beacons are late."
            )
        return self._conclude(beacon, self._reader.lost(beacon.round))

    def _conclude(self, beacon: Beacon, result: Round) -> Outcome:
        self.status.rounds += 1
        self.status.valid += result.valid
        self.status.sensors = result.sensors
        return Outcome(result, beacon.query)
