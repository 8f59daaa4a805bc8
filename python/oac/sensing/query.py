# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UAV asks the sensors of a site, and its 26 bytes in a beacon."""

import math
import struct
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..checks import Point

# The oldest reading whose age an answer can tell, and the latency that leaves room for a frame.
MAX_AGE_S, MAX_LATENCY_S = 0.8, 0.5
# A sensor tells its precision p, relative to the reference, as p / (p + this).
HALF_PRECISION = 4.0
# W is told by what it measures along these six directions, since that is never negative.
DIRECTIONS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 1], [1, 0, 1], [1, 1, 0]], float)
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)
SERIALS = 32

_LAYOUT = struct.Struct("<3i3h3b4B?")
# A length goes as 1 mm * 2^(code / 10), and a gain as its code / 16.
_CODES_PER_OCTAVE, _CODES_PER_GAIN = 10, 16


class Topic(IntEnum):
    """What a round sums. w is a sensor's weight, W its projector and e its residual.

    All but the residual are three shares from 0 to 1, each sent as 2 share - 1. The sum is then the
    energy in one half of a vote, whose noise is in proportion to that sum, however small it is.
    """

    RESIDUAL = 0  # w e / scale, with the gain along the weakest direction
    AXES = 1  # w W along x, y and z
    DIAGONALS = 2  # w W along the other three `DIRECTIONS`
    RANGES = 3  # w, and w times: |e| / scale, and the precision
    ERRORS = 4  # w, and w times: the age, and the length of the recent mean of e / scale
    LEVELS = 5  # w W along the weakest direction, 1/2 to count the sensors, and 0 for the floor
    CENSUS = 6  # zeros from each camera and anchor, which cannot answer a question about a position


class Query(NamedTuple):
    """Attributes:
    point, velocity: a reading of age t is compared with point - t velocity.
    scale_m: the residual that is a full answer.
    reference_m: a sensor this precise, or more, has the weight 1.
    weakest: the direction that is seen least well, as a unit vector.
    gain: multiplies the residual along it, to lift that above the air's noise.
    serial: counts the queries, modulo `SERIALS`.
    locked: the UAV knows where it is, so a sensor that keeps disagreeing is the one at fault.
    """

    point: Point
    velocity: Point
    scale_m: float
    reference_m: float
    weakest: Point
    gain: float
    topic: int
    serial: int
    locked: bool = False

    def pack(self) -> bytes:
        lengths = (self.scale_m, self.reference_m)
        codes = [_CODES_PER_OCTAVE * math.log2(1e3 * length) for length in lengths]
        codes.append(_CODES_PER_GAIN * self.gain)
        return _LAYOUT.pack(
            *(round(1e3 * part) for part in self.point),
            *(min(max(round(1e3 * part), -32767), 32767) for part in self.velocity),
            *(round(127 * part) for part in self.weakest),
            *(min(max(round(code), 0), 255) for code in codes),
            self.topic * SERIALS + self.serial % SERIALS,
            self.locked,
        )

    @classmethod
    def unpack(cls, body: bytes) -> "Query":
        x, y, z, vx, vy, vz, ux, uy, uz, *rest = _LAYOUT.unpack_from(body)
        scale, reference, gain, turn, locked = rest
        length = math.hypot(ux, uy, uz) or 1
        return cls(
            (x / 1e3, y / 1e3, z / 1e3),
            (vx / 1e3, vy / 1e3, vz / 1e3),
            1e-3 * 2 ** (scale / _CODES_PER_OCTAVE),
            1e-3 * 2 ** (reference / _CODES_PER_OCTAVE),
            (ux / length, uy / length, uz / length),
            gain / _CODES_PER_GAIN,
            turn // SERIALS,
            turn % SERIALS,
            locked,
        )


CENSUS = Query((0, 0, 0), (0, 0, 0), 1, 1, (0, 0, 1), 1, Topic.CENSUS, 0).pack()
