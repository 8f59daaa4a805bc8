# SPDX-License-Identifier: GPL-3.0-or-later
"""What the coordinator's beacons ask, and how a broadcast's data become bytes."""

import math
import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..phy.beacon import DATA_LEN, Kind, Query
from .layout import MAX_LENGTH

MAX_TAG = 2**32 - 1
MAX_FRAGMENTS = 2**16
MAX_BROADCAST_BYTES = 8 * MAX_LENGTH
KINDS = {"majority": Kind.MAJORITY, "sum": Kind.SUM}

_BODY = struct.Struct("<IIfHH")
_LENGTH_BITS = 24
_HEADER = struct.Struct("<BBII")
MAX_PARTS = -(-(_HEADER.size + MAX_BROADCAST_BYTES) // DATA_LEN)
# A broadcast names its type by an index into this, so the order is part of the protocol.
_TYPES = ("bytes", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8")


@dataclass(frozen=True)
class Request:
    """The coordinator asks for a vector.

    Attributes:
        kind: "majority" or "sum".
        length: how many entries the answer must have.
        tag: the coordinator's own number for it, such as a training step.
        bound: the entries of a sum are clipped to plus or minus this.
        id: tells this query from every other.
    """

    kind: str
    length: int
    tag: int
    bound: float
    id: int


@dataclass(frozen=True, eq=False)
class Broadcast:
    """Bytes or a vector from the coordinator, exactly as it gave them, and its `tag` for them."""

    data: Any
    tag: int


class Ask(NamedTuple):
    """A beacon's query, with its body unpacked.

    Attributes:
        fragment: the part that is asked for. In a receipt, how often parts have been sent again.
        length: of the vector in entries, or of the broadcast in parts.
        part_len: entries in each part but the last.
        upcoming: the part that the next beacon will ask for, so that it can be encoded ahead.
    """

    kind: int
    num_seats: int
    id: int = 0
    fragment: int = 0
    length: int = 1
    tag: int = 0
    bound: float = 1.0
    part_len: int = 1
    upcoming: int = 0

    def pack(self) -> Query:
        sizes = self.length | self.num_seats << _LENGTH_BITS
        body = _BODY.pack(sizes, self.tag, self.bound, self.part_len, self.upcoming)
        return Query(body, self.kind, self.id, self.fragment)

    @classmethod
    def unpack(cls, query: Query) -> "Ask | None":
        """None if no coordinator of this release could have asked it."""
        sizes, *rest = _BODY.unpack_from(query.body.ljust(_BODY.size, b"\0"))
        num_seats, length = divmod(sizes, 1 << _LENGTH_BITS)
        ask = cls(query.kind, num_seats, query.id, query.fragment, length, *rest)
        if ask.kind in KINDS.values():
            last = max(ask.fragment, ask.upcoming) * ask.part_len
            sound = ask.part_len and last < length <= MAX_LENGTH and 0 < ask.bound < math.inf
            return ask if sound else None
        known = ask.kind in (Kind.ROLL_CALL, Kind.RECEIPT)
        return ask if known and 0 < length <= MAX_PARTS else None


def pack_broadcast(data: bytes | ArrayLike, tag: int) -> bytes:
    """Without loss. An entry takes 1 bit if all are -1 or +1, and 2 bits if the others are 0."""
    tag = checks.integer("tag", tag, 0, MAX_TAG)
    if isinstance(data, bytes | bytearray):
        checks.integer("the bytes of a broadcast", len(data), 0, MAX_BROADCAST_BYTES)
        return _HEADER.pack(0, 8, len(data), tag) + data
    vector = checks.numeric("data", data)
    name = vector.dtype.str[1:]
    if vector.ndim != 1 or name not in _TYPES:
        raise ValueError(
            "data must be bytes or a vector of real numbers of up to 64 bits, "
            f"not {vector.dtype} of shape {vector.shape}"
        )
    checks.integer("the entries of a broadcast", len(vector), 0, MAX_LENGTH)
    plus, minus = vector == 1, (vector < 0) & (abs(vector) == 1)
    if (plus | minus).all():
        bits, body = 1, np.packbits(plus).tobytes()
    elif (plus | minus | (vector == 0)).all():
        bits, body = 2, np.packbits(np.stack([plus, minus], axis=1)).tobytes()
    else:
        bits, body = 8 * vector.itemsize, vector.astype(f"<{name}", copy=False).tobytes()
    return _HEADER.pack(_TYPES.index(name), bits, len(vector), tag) + body


def parts_in_broadcast(first_part: bytes) -> int | None:
    """None if it has a form that this release does not know, or is too long."""
    index, bits, count, _ = _HEADER.unpack_from(first_part)
    if index >= len(_TYPES) or bits not in ((1, 2, 8 * int(_TYPES[index][1])) if index else (8,)):
        return None
    parts = -(-(8 * _HEADER.size + count * bits) // (8 * DATA_LEN))
    return parts if count <= (MAX_LENGTH if index else MAX_BROADCAST_BYTES) else None


def unpack_broadcast(packed: bytes | bytearray) -> Broadcast:
    index, bits, count, tag = _HEADER.unpack_from(packed)
    name, body = _TYPES[index], memoryview(packed)[_HEADER.size :]
    if name == "bytes":
        return Broadcast(bytes(body[:count]), tag)
    if bits > 2:
        return Broadcast(np.frombuffer(body, f"<{name}", count).astype(name), tag)
    flags = np.unpackbits(np.array(body, np.uint8), count=count * bits).view(np.int8)
    return Broadcast((2 * flags - 1 if bits == 1 else flags[::2] - flags[1::2]).astype(name), tag)
