# SPDX-License-Identifier: GPL-3.0-or-later
"""What a beacon says. Its waveform and error correction are in the C++ `beacon_modem`.

docs/reference/link.md has the layouts. A later release may add kinds and use the spare flags, which
this one ignores. A change that this one could not follow takes a new version.
"""

import hmac
import struct
from enum import IntEnum
from typing import NamedTuple

from ..mac.keys import TAG_LEN, Key

VERSION = 3
NOBODY = 0xFFFF
PAYLOAD_LEN = 80
QUERY_LEN = 26
DATA_LEN = 44
# A round's number is sent modulo this, which at 100 rounds a second takes 497 days.
ROUND_MODULUS = 2**32
# As a quorum: no number of sensors will do yet.
STILL_LOOKING = 0xFFFF

_HEADER = struct.Struct("<BBHQIIII")
_ROUND = struct.Struct(f"<{QUERY_LEN}sHBfHHBbhHB")
_STEPS_PER_DB = 4
_HALF, _HEARD, _DUPLICATE, _HAD_QUORUM = 0b11, 0b100, 0b1000, 0b10000

# In the first version's format, so that a node of release 0.1.0 can say why it hears no UAV.
VERSION_NOTICE = bytes([VERSION]).ljust(24, b"\0")


class Kind(IntEnum):
    """What a beacon asks for. The link tells only `DATA` from the rest."""

    READING = 0  # an answer from the sensor's latest reading
    MAJORITY = 1  # a fragment of a vector of votes
    SUM = 2  # a fragment of a vector of real values
    ROLL_CALL = 3  # only who is there
    RECEIPT = 4  # who has a broadcast, and which parts the others lack
    RESIDUAL = 5  # how the latest reading differs from the UAV's prediction, or its geometry
    STATISTIC = 6  # one of a survey's questions about the latest line of numbers
    DATA = 128  # nothing: it carries `DATA_LEN` bytes to the sensors, and no round follows


class Query(NamedTuple):
    """Only the link's clients know what it means. `body` arrives padded with zeros."""

    body: bytes = b""
    kind: int = Kind.READING
    id: int = 0  # below 2^32, as is `fragment`
    fragment: int = 0


class Correction(NamedTuple):
    """What the UAV made of the sounding that it polled `age` rounds ago."""

    sensor: int = NOBODY
    age: int = 0
    heard: bool = False
    power_step_db: float = 0.0
    advance_step: int = 0
    duplicate: bool = False  # two nodes answer to this id


class Beacon(NamedTuple):
    """Attributes:
    run: drawn anew each time the UAV starts.
    clock_s: Unix time if the link has a key, and otherwise 0.
    setting: the index and the value of one of the link's settings. Beacons give each in turn.
    poll: the sensor that sounds the band in this round.
    half: 1 or 2 in the two rounds of a split poll, of which a node answers only one. Else 0.
    quorum: the round is invalid if fewer sensors are voting.
    had_quorum: in the latest round that the UAV has read.
    """

    network: int
    run: int
    round: int
    query: Query = Query()
    clock_s: int = 0
    settings_hash: int = 0
    setting: tuple[int, float] = (0, 0.0)
    poll: int = NOBODY
    correction: Correction = Correction()
    half: int = 0
    quorum: int = 0
    had_quorum: bool = False
    version: int = VERSION

    def pack(self, key: Key | None = None) -> bytes:
        query, correction = self.query, self.correction
        room = DATA_LEN if query.kind == Kind.DATA else QUERY_LEN
        if len(query.body) > room:
            raise ValueError(f"a beacon carries {room} bytes, not {len(query.body)}")
        rest = query.body.ljust(DATA_LEN, b"\0")
        if query.kind != Kind.DATA:
            flags = _HEARD * correction.heard | _DUPLICATE * correction.duplicate
            rest = _ROUND.pack(
                query.body,
                self.settings_hash,
                *self.setting,
                self.poll,
                correction.sensor,
                correction.age,
                min(max(round(_STEPS_PER_DB * correction.power_step_db), -128), 127),
                correction.advance_step,
                self.quorum,
                self.half | _HAD_QUORUM * self.had_quorum | flags,
            )
        number = self.round % ROUND_MODULUS
        numbers = (self.network, self.run, self.clock_s, number, query.id, query.fragment)
        signed = _HEADER.pack(self.version, query.kind, *numbers) + rest
        return signed + (key.tag(signed) if key else bytes(TAG_LEN))

    @classmethod
    def unpack(cls, payload: bytes) -> "Beacon":
        """Any payload of `PAYLOAD_LEN` bytes gives a beacon."""
        version, kind, network, run, clock_s, number, *part = _HEADER.unpack_from(payload)
        rest = payload[_HEADER.size : -TAG_LEN]
        if kind == Kind.DATA:
            return cls(network, run, number, Query(rest, kind, *part), clock_s, version=version)
        body, digest, index, value, poll, *correcting, quorum, flags = _ROUND.unpack(rest)
        sensor, age, step, advance = correcting
        heard, duplicate = bool(flags & _HEARD), bool(flags & _DUPLICATE)
        correction = Correction(sensor, age, heard, step / _STEPS_PER_DB, advance, duplicate)
        fields = (Query(body, kind, *part), clock_s, digest, (index, value), poll, correction)
        had_quorum = bool(flags & _HAD_QUORUM)
        return cls(network, run, number, *fields, flags & _HALF, quorum, had_quorum, version)

    def unwrapped(self, previous: "Beacon | None") -> "Beacon":
        """With the round's number that is nearest to that of an earlier beacon of the same run."""
        if not previous or previous.run != self.run:
            return self
        wraps = round((previous.round - self.round) / ROUND_MODULUS)
        return self._replace(round=self.round + wraps * ROUND_MODULUS) if wraps else self


def begins_a_round(payload: bytes) -> bool:
    """Whether answers may follow this beacon. A short one is a notice, unless of version 1."""
    return payload[1] != Kind.DATA if len(payload) == PAYLOAD_LEN else payload[0] == 1


def is_signed(payload: bytes, key: Key) -> bool:
    return hmac.compare_digest(payload[-TAG_LEN:], key.tag(payload[:-TAG_LEN]))
