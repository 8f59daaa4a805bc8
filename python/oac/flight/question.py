# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UAV asks its sensors, and how a sensor answers from its reading."""

import struct
from typing import NamedTuple

import numpy as np

from ..checks import FloatArray, Point

_POINT = struct.Struct("<3i")


class Question(NamedTuple):
    """On each axis: is the UAV beyond this point?"""

    point: Point

    def answer(self, readings: FloatArray) -> FloatArray:
        """The votes of sensors that see the UAV at `readings`, (..., 3)."""
        votes: FloatArray = np.sign(readings - self.point)
        return votes

    def pack(self) -> bytes:
        """The point goes in whole millimetres."""
        return _POINT.pack(*(round(1e3 * part) for part in self.point))

    @classmethod
    def unpack(cls, query: bytes) -> "Question":
        x, y, z = _POINT.unpack_from(query)
        return cls((x / 1e3, y / 1e3, z / 1e3))
