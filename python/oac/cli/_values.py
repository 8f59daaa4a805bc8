# SPDX-License-Identifier: GPL-3.0-or-later
"""Parsers for the values of flags."""

import argparse
import math
import os
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ..checks import Point
from ..files.tables.cells import plain
from ..flags import Flag
from ..limits import MAX_POINTS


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


def bounds(text: str) -> tuple[float, float]:
    low, high = _numbers(text, ":", (2,), "LOW:HIGH")
    if not -math.inf < low < high < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} must be finite, with LOW below HIGH")
    return low, high


def box(text: str) -> tuple[tuple[float, float], ...]:
    sides = [_numbers(side, ":", (2,), "LOW:HIGH") for side in text.split(",")]
    if len(sides) != 3 or any(low > high for low, high in sides):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not of the form X0:X1,Y0:Y1,Z0:Z1, each from low to high"
        )
    return tuple((low, high) for low, high in sides)


def pair(text: str) -> tuple[float, ...]:
    return tuple(_numbers(text.replace(":", ","), ",", (2,), "AYES,NOES"))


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


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


_PARSERS: dict[Any, Callable[[str], Any]] = {
    int: whole,
    float: number,
    "N": whole,
    "SAMPLES": whole,
    "X,Y,Z": point,
    "LAT,LON,ALT": point,
    "START:END": span,
    "ID:START[:END]": absence,
    "LOW:HIGH": bounds,
    "X0:X1,Y0:Y1,Z0:Z1": box,
}
_TEXT_FORMS = ("FILE", "DIR", "NAME", "HOST", "[HOST")


def parser_for(flag: Flag) -> Callable[[str], Any]:
    """The flag's own, or that of its form. Any other form is taken for a number's unit."""
    if flag.parse:
        return _PARSERS.get(flag.parse, flag.parse)
    if flag.choices or not flag.spellings or flag.form.startswith(_TEXT_FORMS):
        return str
    return _PARSERS.get(flag.form, number)


def many(parse: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """A parser of A,B,C. Where `parse` reads numbers, each part may be START:STOP:STEP."""

    def values(text: str) -> list[Any]:
        if parse not in (number, whole):
            # A file's name may hold a comma.
            path, _, name = text.rpartition(":")
            is_file = os.path.isfile(text) or (os.path.isfile(path) and "," not in name)
            return [
                parse(part) for part in ([text] if is_file else map(str.strip, text.split(",")))
            ]
        parts = [word for part in text.split(",") for word in _range(plain(part.strip()))]
        return list(map(parse, parts))

    return values


def _range(text: str) -> list[str]:
    """It includes STOP. Decimal arithmetic makes 0:1:0.1 hold the 0.3 that a user would type."""
    if ":" not in text:
        return [text]
    try:
        start, stop, step = map(Decimal, text.split(":"))
        if not all(math.isfinite(float(part)) for part in (start, stop, step)):
            raise ValueError
        steps = (stop - start) / step if step else None
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range START:STOP:STEP") from None
    if steps is None:
        raise argparse.ArgumentTypeError(f"the range {text!r} is empty: its STEP is 0")
    if step < 0 or stop < start:
        raise argparse.ArgumentTypeError(
            f"the range {text!r} runs backwards: it must rise from START to STOP by a positive STEP"
        )
    if 0 < steps < 1:
        raise argparse.ArgumentTypeError(
            f"the range {text!r} has a STEP longer than itself: the order is START:STOP:STEP"
        )
    if steps >= MAX_POINTS:
        raise argparse.ArgumentTypeError(
            f"the range {text!r} has more than the limit of {MAX_POINTS:,} points"
        )
    return [f"{start + index * step:f}" for index in range(int(steps) + 1)]
