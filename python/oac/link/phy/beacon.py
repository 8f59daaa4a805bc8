# SPDX-License-Identifier: GPL-3.0-or-later
"""What a beacon says. Its waveform and error correction are in the C++ `beacon_modem`.

docs/link.md has the layouts. A later release may use the spare bytes and add kinds, which this one
ignores. A change that this one could not follow takes a new version.
"""

import hmac
import struct
from enum import IntEnum
from typing import NamedTuple

from ..mac.keys import TAG_LEN, Key

VERSION = 2
NOBODY = 0xFFFF
PAYLOAD_LEN = 80
QUERY_LEN = 16
DATA_LEN = 44

_HEADER = struct.Struct("<BBHQIIII")
_ROUND = struct.Struct(f"<{QUERY_LEN}sHBfHHBbh13x")
_STEPS_PER_DB = 4
_HEARD = 0x80

# In the first version's format, so that a node of release 0.1.0 can say why it hears no UAV.
VERSION_NOTICE = bytes([VERSION]).ljust(24, b"\0")


class Kind(IntEnum):
    """What a beacon asks for. The link tells only `DATA` from the rest."""

    READING = 0  # an answer from the sensor's latest reading
    MAJORITY = 1  # a fragment of a vector of votes
    SUM = 2  # a fragment of a vector of real values
    ROLL_CALL = 3  # only who is there
    RECEIPT = 4  # who has a broadcast, and which parts the others lack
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


class Beacon(NamedTuple):
    """Attributes:
    run: drawn anew each time the UAV starts.
    clock_s: Unix time if the link has a key, and otherwise 0.
    setting: the index and the value of one of the link's settings. Beacons give each in turn.
    poll: the sensor that sounds the band in this round.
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
    version: int = VERSION

    def pack(self, key: Key | None = None) -> bytes:
        query, correction = self.query, self.correction
        room = DATA_LEN if query.kind == Kind.DATA else QUERY_LEN
        if len(query.body) > room:
            raise ValueError(f"a beacon carries {room} bytes, not {len(query.body)}")
        rest = query.body.ljust(DATA_LEN, b"\0")
        if query.kind != Kind.DATA:
            rest = _ROUND.pack(
                query.body,
                self.settings_hash,
                *self.setting,
                self.poll,
                correction.sensor,
                correction.age | _HEARD * correction.heard,
                min(max(round(_STEPS_PER_DB * correction.power_step_db), -128), 127),
                correction.advance_step,
            )
        numbers = (self.network, self.run, self.clock_s, self.round, query.id, query.fragment)
        signed = _HEADER.pack(self.version, query.kind, *numbers) + rest
        return signed + (key.tag(signed) if key else bytes(TAG_LEN))

    @classmethod
    def unpack(cls, payload: bytes) -> "Beacon":
        """Any payload of `PAYLOAD_LEN` bytes gives a beacon."""
        version, kind, network, run, clock_s, number, *part = _HEADER.unpack_from(payload)
        rest = payload[_HEADER.size : -TAG_LEN]
        if kind == Kind.DATA:
            return cls(network, run, number, Query(rest, kind, *part), clock_s, version=version)
        body, digest, index, value, poll, sensor, age, step, advance = _ROUND.unpack(rest)
        correction = Correction(sensor, age & ~_HEARD, age >= _HEARD, step / _STEPS_PER_DB, advance)
        fields = (Query(body, kind, *part), clock_s, digest, (index, value), poll, correction)
        return cls(network, run, number, *fields, version)


def begins_a_round(payload: bytes) -> bool:
    """Whether answers may follow this beacon."""
    is_data = len(payload) == PAYLOAD_LEN and payload[1] == Kind.DATA
    return not is_data and payload != VERSION_NOTICE


def is_signed(payload: bytes, key: Key) -> bool:
    return hmac.compare_digest(payload[-TAG_LEN:], key.tag(payload[:-TAG_LEN]))
