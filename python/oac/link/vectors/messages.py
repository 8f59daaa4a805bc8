# SPDX-License-Identifier: GPL-3.0-or-later
"""What the coordinator's beacons ask, and how a broadcast's data become bytes."""

import json
import math
import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ..phy.beacon import DATA_LEN, Kind, Query
from .layout import MAX_AVOIDED, Columns
from .shares import MIN_BOUND, notes_len
from .tensors import MAX_LENGTH, MAX_TENSORS, Shapes, flatten

MAX_TAG = 2**32 - 1
MAX_BROADCAST_BYTES = 64_000_000
KINDS = {"majority": Kind.MAJORITY, "sum": Kind.SUM}

# The bits of each of an `Ask`'s fields in the beacon's body, from the lowest. The bound follows.
_BITS = {"num_seats": 8, "length": 26, "tag": 32, "part_len": 15, "upcoming": 18, "turn": 8}
_BITS |= {"stage": 2, "num_tensors": 13, "curve_id": 8, "tilt": 8, "bow": 8, "avoided": 28}
_BODY = struct.Struct("<22sf")
_BITS_PER_COLUMN = 7
_HEADER = struct.Struct("<BBII")
MAX_PARTS = -(-(_HEADER.size + MAX_BROADCAST_BYTES) // DATA_LEN)
# A broadcast names its type by an index into this, so the order is part of the protocol.
_NUMBER_TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8")
_TYPES = ("bytes", *_NUMBER_TYPES, "tensors", "scales")
_SIZE = struct.Struct("<I")


class Stage(IntEnum):
    """Which of a query's vectors a beacon asks for."""

    VALUES = 0
    NOTES = 1  # each responder's shapes and peaks
    GAPS = 2  # 1 where a responder abstains


@dataclass(frozen=True)
class Request:
    """The coordinator asks for a vector.

    Attributes:
        kind: "majority" or "sum".
        length: how many entries the answer must have, in all its tensors.
        tag: the coordinator's own number for it, such as a training step.
        bound: the entries of a sum are clipped to plus or minus this. It is infinite if the
            coordinator finds a scale for each tensor.
        id: tells this query from every other.
    """

    kind: str
    length: int
    tag: int
    bound: float
    id: int


@dataclass(frozen=True, eq=False)
class Broadcast:
    """What the coordinator gave, without loss, and its `tag`. Tensors arrive as NumPy arrays."""

    data: Any
    tag: int


class Scales(NamedTuple):
    """A broadcast within a query: who takes part, and the code of each tensor's scale."""

    ids: frozenset[int]
    codes: NDArray[np.uint16]

    def pack(self) -> bytes:
        body = bytes([len(self.ids), *self.ids]) + self.codes.astype("<u2").tobytes()
        return _pack_raw("scales", body, 0)


class Ask(NamedTuple):
    """A beacon's query, with its body unpacked.

    Attributes:
        fragment: the part that is asked for. In a receipt, how often parts have been sent again.
        length: of the vector in entries, or of the broadcast in parts.
        part_len, turn: as in `Plan`.
        upcoming: the part that the next beacon will ask for, so that it can be encoded ahead.
        num_tensors: 0 if the query has no notes and no scales.
        curve_id, tilt, bow: a responder, and the curve that it is to undo from the next round on.
        avoided: as in `Layout`.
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
    turn: int = 1
    stage: int = Stage.VALUES
    num_tensors: int = 0
    curve_id: int = 0
    tilt: int = 0
    bow: int = 0
    avoided: Columns = ()

    @property
    def stage_len(self) -> int:
        """The entries of the vector that it asks a part of."""
        notes = self.num_seats * notes_len(self.num_tensors)
        return notes if self.stage == Stage.NOTES else self.length

    def pack(self) -> Query:
        avoided = sum(column + 1 << _BITS_PER_COLUMN * n for n, column in enumerate(self.avoided))
        fields, number = self._asdict() | {"avoided": avoided}, 0
        for name, bits in reversed(_BITS.items()):
            number = number << bits | fields[name] % 2**bits
        body = _BODY.pack(number.to_bytes(22, "little"), self.bound)
        return Query(body, self.kind, self.id, self.fragment)

    @classmethod
    def unpack(cls, query: Query) -> "Ask | None":
        """None if no coordinator of this release could have asked it."""
        packed, bound = _BODY.unpack_from(query.body.ljust(_BODY.size, b"\0"))
        number = int.from_bytes(packed, "little")
        fields: dict[str, Any] = {"id": query.id, "fragment": query.fragment, "bound": bound}
        for name, bits in _BITS.items():
            number, fields[name] = divmod(number, 2**bits)
        codes = (fields["avoided"] >> _BITS_PER_COLUMN * n & 127 for n in range(MAX_AVOIDED))
        fields["avoided"] = tuple(code - 1 for code in codes if code)
        fields |= {name: (fields[name] + 128) % 256 - 128 for name in ("tilt", "bow")}
        ask = cls(query.kind, **fields)
        if ask.kind in KINDS.values():
            last = max(ask.fragment, ask.upcoming) * ask.part_len
            sizes = ask.part_len and last < ask.stage_len and 0 < ask.length <= MAX_LENGTH
            bound = ask.bound >= MIN_BOUND / 2 and (ask.num_tensors or math.isfinite(ask.bound))
            known = ask.stage <= max(Stage) and ask.num_tensors <= MAX_TENSORS
            return ask if sizes and bound and known else None
        known = ask.kind in (Kind.ROLL_CALL, Kind.RECEIPT)
        return (
            ask
            if known and 0 < ask.length <= MAX_PARTS and (ask.turn, ask.avoided) == (1, ())
            else None
        )


def pack_broadcast(data: Any, tag: int) -> bytes:
    """Without loss. An entry takes 1 bit if all are -1 or +1, and 2 bits if the others are 0."""
    tag = checks.integer("tag", tag, 0, MAX_TAG)
    if isinstance(data, bytes | bytearray):
        return _pack_raw("bytes", data, tag)
    shapes, tensors = flatten("data", data)
    if shapes.is_vector:
        return _pack_vector(tensors[0], tag)
    if not all(isinstance(name, str | int) for name in shapes.names):
        raise ValueError("data must have text or whole numbers as its keys")
    outline = json.dumps([shapes.container, shapes.names, shapes.shapes], separators=(",", ":"))
    pieces = [outline.encode(), *(_pack_vector(tensor, 0) for tensor in tensors)]
    return _pack_raw("tensors", b"".join(_SIZE.pack(len(each)) + each for each in pieces), tag)


def _pack_raw(name: str, body: bytes | bytearray, tag: int) -> bytes:
    checks.integer("the bytes of a broadcast", len(body), 0, MAX_BROADCAST_BYTES)
    return _HEADER.pack(_TYPES.index(name), 8, len(body), tag) + body


def _pack_vector(vector: NDArray[Any], tag: int) -> bytes:
    name = vector.dtype.str[1:]
    if name not in _TYPES:
        raise ValueError(f"data must hold real numbers of up to 64 bits, not {vector.dtype}")
    plus, minus = vector == 1, (vector < 0) & (abs(vector) == 1)
    if (plus | minus).all():
        bits, body = 1, np.packbits(plus).tobytes()
    elif (plus | minus | (vector == 0)).all():
        bits, body = 2, np.packbits(np.stack([plus, minus], axis=1)).tobytes()
    else:
        checks.integer("the bytes of a broadcast", vector.nbytes, 0, MAX_BROADCAST_BYTES)
        bits, body = 8 * vector.itemsize, vector.astype(f"<{name}", copy=False).tobytes()
    return _HEADER.pack(_TYPES.index(name), bits, len(vector), tag) + body


def parts_in_broadcast(first_part: bytes | memoryview) -> int | None:
    """None if it has a form that this release does not know, or is too long."""
    index, bits, count, _ = _HEADER.unpack_from(first_part)
    if index >= len(_TYPES):
        return None
    is_raw = _TYPES[index] not in _NUMBER_TYPES
    if bits not in ((8,) if is_raw else (1, 2, 8 * int(_TYPES[index][1]))):
        return None
    parts = -(-(8 * _HEADER.size + count * bits) // (8 * DATA_LEN))
    return parts if parts <= MAX_PARTS and (is_raw or count <= MAX_LENGTH) else None


def unpack_broadcast(packed: bytes | bytearray) -> Broadcast | Scales | None:
    """None if no coordinator could have packed it. Without a key, anyone may have sent it."""
    index, _, count, tag = _HEADER.unpack_from(packed)
    name, body = _TYPES[index], memoryview(packed)[_HEADER.size :][:count]
    try:
        if name == "scales":
            codes = np.frombuffer(body[1 + body[0] :], "<u2")
            return Scales(frozenset(body[1 : 1 + body[0]]), codes)
        if name == "tensors":
            return Broadcast(_unpack_tensors(body), tag)
        return Broadcast(
            bytes(body) if name == "bytes" else _unpack_vector(memoryview(packed)), tag
        )
    except (ValueError, TypeError, IndexError, RecursionError, struct.error):
        return None


def _unpack_tensors(body: memoryview) -> Any:
    pieces: list[memoryview] = []
    while body and len(pieces) <= MAX_TENSORS:
        end = _SIZE.size + _SIZE.unpack_from(body)[0]
        pieces.append(body[_SIZE.size : end])
        body = body[end:]
    return Shapes(*json.loads(bytes(pieces[0]))[:3]).contain([*map(_unpack_vector, pieces[1:])])


def _unpack_vector(packed: memoryview) -> NDArray[Any]:
    index, bits, count, _ = _HEADER.unpack_from(packed)
    name, body = _TYPES[index], packed[_HEADER.size :]
    if name not in _NUMBER_TYPES or not parts_in_broadcast(packed) or count * bits > 8 * len(body):
        raise ValueError("no vector")
    if bits > 2:
        return np.frombuffer(body, f"<{name}", count).astype(name)
    flags = np.unpackbits(np.array(body, np.uint8), count=count * bits).view(np.int8)
    return (2 * flags - 1 if bits == 1 else flags[::2] - flags[1::2]).astype(name)
