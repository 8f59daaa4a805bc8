# SPDX-License-Identifier: GPL-3.0-or-later
"""What a coordinator can ask about readings, and what a sensor answers: a value from -1 to 1."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..checks import FloatArray

_LARGEST_READING = 1e300


class Form(IntEnum):
    """A beacon carries these numbers. A sensor without a reading answers 0, except to `ONE`."""

    OFFSET = 0  # the reading, clipped to [low, high], less `level`, over `reach`
    SQUARE = 1  # the square of that
    WITHIN = 2  # 1 if low <= reading < high and else 0, less `level`, scaled to a size of 1
    ONE = 3  # 1, which shows the link's gain


class Questions(NamedTuple):
    """Questions of one form. The other fields are numbers, or arrays that broadcast together."""

    form: Form
    column: Any = 0
    low: Any = -np.inf
    high: Any = np.inf
    level: Any = 0.0

    @property
    def size(self) -> int:
        return np.broadcast(*self[1:]).size

    @property
    def reach(self) -> FloatArray:
        """The largest distance of a clipped reading from `level`."""
        return np.maximum(self.level - self.low, self.high - self.level)

    def each(self) -> Iterator["Questions"]:
        return (Questions(self.form, *fields) for fields in np.broadcast(*self[1:]))

    def answers(self, readings: FloatArray) -> FloatArray:
        """(sensors, size), from readings (sensors, columns) in which NaN is missing."""
        if self.form == Form.ONE:
            return np.ones((len(readings), self.size))
        column, low, high, level = (part.ravel() for part in np.broadcast_arrays(*self[1:]))
        own = readings[:, column].clip(-_LARGEST_READING, _LARGEST_READING)
        if self.form == Form.WITHIN:
            values = (((own >= low) & (own < high)) - level) / np.maximum(level, 1 - level)
        else:
            values = (own.clip(low, high) - level) / np.maximum(level - low, high - level)
            values = values**2 if self.form == Form.SQUARE else values
        return np.where(np.isnan(own), 0, values).clip(-1, 1)
