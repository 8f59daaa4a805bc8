# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UAV asks its sensors, and how a sensor answers from its reading."""

import math
import struct
from typing import NamedTuple

import numpy as np

from ..checks import FloatArray, Point
from ..sensing.query import Query

UNFLIPPED: Point = (1.0, 1.0, 1.0)
_LAYOUT = struct.Struct("<3iH")
# A scale goes as 1 mm * 2^(code / 1024), and the code 0 asks for votes.
_CODES_AN_OCTAVE = 1024


class Question(NamedTuple):
    """On each axis: how far is the UAV beyond this point?

    Attributes:
        scale_m: the answer is that distance over the scale, within -1 and 1. With 0 it is a vote.
        signs: multiply the answers. They are not packed, since a radio link flips signs by itself.
        packed_query: in place of the question, a `Query` for the sensors of a site.
    """

    point: Point
    scale_m: float = 0.0
    signs: Point = UNFLIPPED
    packed_query: bytes | None = None

    @classmethod
    def of(cls, packed_query: bytes, signs: Point = UNFLIPPED) -> "Question":
        query = Query.unpack(packed_query)
        return cls(query.point, query.scale_m, signs, packed_query)

    @property
    def query(self) -> Query | None:
        return Query.unpack(self.packed_query) if self.packed_query else None

    def answer(self, readings: FloatArray) -> FloatArray:
        """Of sensors that see the UAV at `readings`, (..., 3), before the signs are applied."""
        beyond = readings - self.point
        answers: FloatArray = within(beyond / self.scale_m, 1) if self.scale_m else np.sign(beyond)
        return answers

    def pack(self) -> bytes:
        """The point goes in whole millimetres."""
        if self.packed_query:
            return self.packed_query
        code = self.scale_m and max(round(_CODES_AN_OCTAVE * math.log2(1e3 * self.scale_m)), 1)
        return _LAYOUT.pack(*(round(1e3 * part) for part in self.point), int(code))

    @classmethod
    def unpack(cls, query: bytes) -> "Question":
        x, y, z, code = _LAYOUT.unpack_from(query.ljust(_LAYOUT.size, b"\0"))
        return cls((x / 1e3, y / 1e3, z / 1e3), code and 1e-3 * 2 ** (code / _CODES_AN_OCTAVE))


class Measurement(NamedTuple):
    """A valid round, with any flipped signs undone."""

    feedback: FloatArray  # the majorities, or with continuous feedback the mean offset
    margin: FloatArray | None  # over its energy, if that is known
    asked: Question
    energy: float = 1.0  # the number of sensors, and the noise


def within(values: FloatArray, limit: float) -> FloatArray:
    """`values.clip(-limit, limit)`, which takes ten times as long before NumPy 1.25."""
    return np.minimum(np.maximum(values, -limit), limit)


def as_point(values: FloatArray) -> Point:
    x, y, z = values.tolist()
    return x, y, z
