# SPDX-License-Identifier: GPL-3.0-or-later
"""The leader, a UAV or a coordinator: it sends a beacon, hears it, and reads the window after it.

Timing the window from its own beacon as heard, not as sent, cancels the radio's delays, needs no
timestamps, and survives dropped samples.
"""

import logging
import secrets
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .. import _native, checks
from ..checks import ComplexArray, Randomness
from ..limits import MAX_M
from ..waveform.complementary import ComplementaryScheme
from .mac.alignment import decibels
from .mac.roster import Polls, SensorHealth
from .phy.beacon import (
    PAYLOAD_LEN,
    STILL_LOOKING,
    VERSION_NOTICE,
    Beacon,
    Correction,
    Kind,
    Query,
    begins_a_round,
)
from .phy.frames import BEACON_LEN
from .phy.rounds import Round, RoundReader
from .port import Port
from .settings import Link, announcement, frame_of, period_len, settings_hash

# A beacon is queued ahead of its time, so its window may end after the next one is queued.
_ROUNDS_IN_FLIGHT = 1
_DEAF_AFTER_ROUNDS = 50
_ROUNDS_BETWEEN_NOTICES = 100
_MAX_CORRECTION_AGE = 7
# Power control leaves far less where it can follow the fades, and twice this where it cannot.
_SCATTER_FOR_GROUPS = 0.3
# Room for the zeros that a USRP needs around a burst.
_PADDING_LEN = 256

# The beacon's peaks are 12 dB above its level, so from here on the receiver clips many of them.
CLIPPING_DB = -9
_CLIPS = (
    "the node's own beacon clips its receiver. The link bears that, but the receiver's input may "
    "not: move the two antennas apart, or lower a gain."
)

_log = logging.getLogger(__name__)


@dataclass
class UavStatus:
    """Counts since the start, and what the latest round showed.

    Attributes:
        beacons: how many of its own it heard. The other rounds are `dropped`.
        late: beacons that could not be sent in time.
        foreign: beacons that it did not send.
        level_db: of its own beacon, below full scale.
        quorum: how many sensors must vote for the UAV to move.
        roster: by id, the `state`, `power_error_db` and `delay` of each sensor that it has found.
        level_scatter: the deviation of the voting sensors' powers, as a share of the aligned one.
        advice: what would make the votes more reliable, if anything would.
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
    sensors_voting: int = 0
    quorum: int = 1
    roster: dict[int, SensorHealth] = field(default_factory=dict)
    level_scatter: float = 0.0
    advice: str | None = None


class Outcome(NamedTuple):
    round: Round
    query: Query  # what the round's beacon asked
    hold: str | None = None  # why nobody should act on it, if there is no quorum
    start: int | None = None  # the beacon's first sample, if it was heard


def data_per_period(link: Link) -> int:
    """How many data beacons can be sent in place of a round."""
    frame = frame_of(link)
    host_len = frame.turnaround if frame.marker_len else _PADDING_LEN
    return max((period_len(link) - host_len) // BEACON_LEN, 1)


class Leader:
    """Leads a round each period, through a `Port`.

    Args:
        ask: gives the next round's query, or a list of at most `data_per_period` queries of data.
        on_outcome: is called once for each round, in order.
        quorum: by default most of the sensors that it has found. 0 is none.
        seed: draws the run id. With a key it is ignored: a run that can be repeated is a replay.
    """

    def __init__(
        self,
        link: Link,
        num_sensors: int,
        ask: Callable[[], Query | list[Query]] = Query,
        on_outcome: Callable[[Outcome], None] = lambda outcome: None,
        *,
        failsafe: bool = True,
        quorum: int | None = None,
        seed: Randomness = None,
    ) -> None:
        self._link, self._highest_id = link, checks.sensor_count(num_sensors)
        if quorum is not None:
            quorum = checks.integer("quorum", quorum, 0, self._highest_id + 1)
        self.quorum = 0 if quorum is None and not failsafe else quorum
        self._reader = RoundReader(link, failsafe=failsafe)
        frame, self._roster = frame_of(link), self._reader.roster
        self._polls = Polls(self._highest_id, self._roster, splits=frame.chirp.shows_voting)
        self.status = UavStatus(roster=self._roster.sensors)
        self.run = secrets.randbits(64) if link.key else checks.native_seed(seed)
        self._modem = _native.BeaconModem()
        self._ask, self._on_outcome = ask, on_outcome
        self._lead = 0 if frame.marker_len else frame.turnaround
        self.data_per_period = data_per_period(link)
        self._sent = self._clock_s = 0
        self._had_quorum = False
        self._warned: set[str] = set()
        self._in_flight: deque[tuple[Beacon, bytes]] = deque()
        self._corrections: deque[tuple[int, Correction]] = deque(maxlen=2)

    def on_tick(self, port: Port, position: int) -> None:
        """Send this period's burst, and give up on the beacons that should have been heard."""
        overdue = len(self._in_flight) - _ROUNDS_IN_FLIGHT
        asked = self._ask()
        burst = self._data_burst(asked) if isinstance(asked, list) else self.next_beacon(asked)
        if not port.send(burst, position + self._lead):
            self.on_late()
        self._lose(overdue)

    def on_beacon(self, port: Port, heard: _native.HeardBeacon) -> None:
        if not begins_a_round(heard.payload):
            port.expect_no_answers()

    def on_late(self) -> None:
        self.status.late += 1

    def snapshot(self) -> UavStatus:
        """The status, for another thread."""
        roster, scatter = dict(self.status.roster), round(self._roster.scatter, 3)
        voting = [sensor for sensor, health in roster.items() if health.state == "voting"]
        advice = _groups_advice(self._link, voting, scatter)
        return replace(self.status, roster=roster, level_scatter=scatter, advice=advice)

    def next_beacon(self, query: Query) -> ComplexArray:
        self._sent += 1
        self.status.quorum = self._quorum_now()
        is_looking = self.quorum is None and self._sent <= self._highest_id + 1
        beacon = self._beacon(query)._replace(
            quorum=STILL_LOOKING if is_looking else self.status.quorum,
            had_quorum=self._had_quorum,
        )
        if self._sent % _ROUNDS_BETWEEN_NOTICES or self.status.roster or self.status.valid:
            poll, half = self._polls.next()
            beacon = beacon._replace(
                settings_hash=settings_hash(self._link),
                setting=announcement(self._link, self._sent),
                poll=poll,
                half=half,
                correction=self._next_correction(),
            )
            payload = beacon.pack(self._link.key)
        else:
            payload = VERSION_NOTICE
        self._in_flight.append((beacon, payload))
        return self._modem.modulate(payload)

    def _data_burst(self, parts: list[Query]) -> ComplexArray:
        """To send in place of a beacon. Nobody answers it, and it is no round."""
        beacons = (self._beacon(part._replace(kind=Kind.DATA)) for part in parts)
        return np.concatenate([self._modem.modulate(b.pack(self._link.key)) for b in beacons])

    def on_window(self, heard: _native.HeardBeacon, window: ComplexArray) -> None:
        """Conclude this beacon's round, after any that were lost."""
        payloads = [payload for _, payload in self._in_flight]
        if heard.payload not in payloads:
            is_whole = len(heard.payload) == PAYLOAD_LEN
            self.status.foreign += not is_whole or Beacon.unpack(heard.payload).run != self.run
            return
        self._lose(payloads.index(heard.payload))
        beacon, payload = self._in_flight.popleft()
        if payload == VERSION_NOTICE:
            result = self._reader.lost(beacon.round)
        else:
            result = self._reader.read(beacon, window, heard.start)
        if result.poll is not None:
            duplicate = self._roster.is_duplicate(result.poll)
            correction = self._correction(result.poll, result)._replace(duplicate=duplicate)
            self._corrections.append((result.round, correction))
            if duplicate:
                self._warn_once(f"two nodes have the id {result.poll}, so neither votes.")
        self.status.beacons += 1
        self.status.level_db = decibels(heard.level)
        if self.status.level_db > CLIPPING_DB:
            self._warn_once(_CLIPS)
        self.status.carrier_offset_hz = heard.carrier_offset * self._link.sample_rate
        self._conclude(beacon, result, heard.start)

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            _log.warning("%s", message)

    def _quorum_now(self) -> int:
        return len(self._roster.sensors) // 2 + 1 if self.quorum is None else self.quorum

    def _beacon(self, query: Query) -> Beacon:
        if self._link.key:
            self._clock_s = max(int(time.time()), self._clock_s, 1)
        return Beacon(self._link.network, self.run, self._sent, query, self._clock_s)

    def _correction(self, sensor: int, result: Round) -> Correction:
        if result.power_error_db is None:
            return Correction(sensor)
        aim = frame_of(self._link).aim
        error = 0 if result.delay is None or aim is None else result.delay - aim
        # The timing of each beacon is a whole sample, so a smaller error comes and goes by itself.
        step = round(error) if abs(error) > min(1.5, max(aim or 0, 0.75)) else 0
        return Correction(sensor, 0, True, -result.power_error_db, min(max(step, -32767), 32767))

    def _next_correction(self) -> Correction:
        while self._corrections:
            number, correction = self._corrections.popleft()
            if self._sent - number <= _MAX_CORRECTION_AGE:
                return correction._replace(age=self._sent - number)
        return Correction()

    def _lose(self, count: int) -> None:
        for _ in range(count):
            beacon, _ = self._in_flight.popleft()
            self.status.dropped += 1
            self._conclude(beacon, self._reader.lost(beacon.round))

    def _conclude(self, beacon: Beacon, result: Round, start: int | None = None) -> None:
        if self.status.dropped == _DEAF_AFTER_ROUNDS and not self.status.beacons:
            _log.warning(
                "the UAV does not hear its own beacon, which times its rounds. Check that the "
                "transmitter reaches the receiver, and raise the turnaround if beacons are late."
            )
        status, found = self.status, len(self.status.roster)
        status.rounds += 1
        status.valid += result.valid
        status.sensors, status.sensors_voting = result.sensors, result.sensors_voting
        hold = None
        if beacon.quorum == STILL_LOOKING:
            hold = "the UAV is still looking for its sensors"
        elif beacon.quorum and not found:
            hold = "no sensor has answered its poll"
        elif result.sensors_voting < beacon.quorum:
            hold = (
                f"{result.sensors_voting} of the {found} sensors found are voting, and the quorum "
                f"is {beacon.quorum}"
            )
        self._had_quorum = not hold
        self._on_outcome(Outcome(result, beacon.query, hold, start))


def _groups_advice(link: Link, voting: list[int], scatter: float) -> str | None:
    """Groups help if sensors that share their subcarriers arrive at unequal levels."""
    scheme, shared = link.scheme, len({sensor % link.groups for sensor in voting}) < len(voting)
    if not shared or scatter < _SCATTER_FOR_GROUPS or not isinstance(scheme, ComplementaryScheme):
        return None
    bits = min((max(voting) - min(voting)).bit_length(), MAX_M - scheme.num_votes)
    if bits < 1 or 2**bits <= link.groups:
        return None
    m = scheme.num_votes + bits
    flags = f"--groups {2**bits}" + f" -m {m}" * (m > scheme.m)
    return f"levels scatter by {scatter:.0%}, which turns close votes. Give all nodes {flags}."
