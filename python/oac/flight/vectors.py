# SPDX-License-Identifier: GPL-3.0-or-later
"""Arithmetic on x, y, z that runs every round, where NumPy's general functions cost the most."""

import numpy as np

from ..checks import FloatArray, Point


def within(values: FloatArray, limit: float) -> FloatArray:
    """`values.clip(-limit, limit)`, which takes ten times as long before NumPy 1.25."""
    return np.minimum(np.maximum(values, -limit), limit)


def as_point(values: FloatArray) -> Point:
    x, y, z = values.tolist()
    return x, y, z
