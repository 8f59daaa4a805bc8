# SPDX-License-Identifier: GPL-3.0-or-later
"""Parsers for the values of flags."""

import argparse
import math

from ..checks import Point
from ..files.cells import plain


def _numbers(text: str, separator: str, counts: tuple[int, ...], form: str) -> list[float]:
    try:
        values = [float(plain(part)) for part in text.split(separator)]
    except ValueError:
        values = []
    if len(values) not in counts or any(map(math.isnan, values)):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form {form}")
    return values


def point(text: str) -> Point:
    x, y, z = _numbers(text, ",", (3,), "X,Y,Z")
    return x, y, z


def span(text: str) -> tuple[float, float]:
    start, end = _numbers(text, ":", (2,), "START:END")
    if not 0 <= start <= end or math.isinf(start):
        raise argparse.ArgumentTypeError(f"{text!r} must start at 0 or later, and end after that")
    return start, end


def absence(text: str) -> tuple[int, float, float]:
    node, start, end = [*_numbers(text, ":", (2, 3), "ID:START[:END]"), math.inf][:3]
    if not node.is_integer() or not 0 <= start <= end:
        raise argparse.ArgumentTypeError(f"{text!r} needs a whole ID, and START before END")
    return int(node), start, end


def whole(text: str) -> int:
    """Also 1e6."""
    if text.isdecimal():
        return int(text)
    (value,) = _numbers(text, ",", (1,), "N, a whole number")
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)
