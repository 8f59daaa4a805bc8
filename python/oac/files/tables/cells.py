# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers, votes and column titles as people type them."""

import math
import re
from collections.abc import Iterable

METRES_IN = {
    "": 1.0,
    **{
        name: metres
        for short, prefix, metres in [
            ("m", "", 1.0),
            ("mm", "milli", 1e-3),
            ("cm", "centi", 1e-2),
            ("km", "kilo", 1e3),
        ]
        for name in (short, *(prefix + word for word in ("metre", "metres", "meter", "meters")))
    },
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
}
_PLAIN = str.maketrans(
    "\u2212\u2013\u2014\u2010\u2011\uff0d\uff0b\uff0e\u00a0\u202f\u2009", "------+.   "
)
_MEASURE = re.compile(r"(.{0,40}\d) ?([^\W\d_]{1,12}(?:/[a-z])?|\u00b0)")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.I)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_VOTE_WORDS = {
    **dict.fromkeys(("+", "yes", "y", "true", "for"), 1),
    **dict.fromkeys(("no", "n", "false", "against"), -1),
    **dict.fromkeys(("", "abstain", "na", "n/a"), 0),
}


def plain(cell: str) -> str:
    """The cell without padding, and with ASCII for typographic signs and spaces."""
    return cell.strip() if cell.isascii() else cell.translate(_PLAIN).strip()


def number_with(cell: str, decimal_mark: str) -> float | None:
    """The cell's value if `decimal_mark` is the decimal mark, or None if it is then no number."""
    text = plain(cell)
    if _GROUPED[decimal_mark].fullmatch(text):
        text = "".join(char for char in text if char == decimal_mark or char not in "., '")
    if decimal_mark == ",":
        text = "" if "." in text else text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def is_number(cell: str) -> bool:
    return any(number_with(cell, mark) is not None for mark in ".,")


def decimal_marks(row: Iterable[str]) -> set[str]:
    """Those of the numbers that can be read in only one way."""
    marks = set()
    for number, _ in map(split_unit, row):
        readable = [mark for mark in ".," if number_with(number, mark) is not None]
        marks.update(readable if len(readable) == 1 else [])
    return marks


def split_unit(cell: str) -> tuple[str, str]:
    """'2.5 m/s' gives '2.5' and 'm s', as in a title. A cell without a unit gives itself and ''."""
    measure = _MEASURE.fullmatch(plain(cell))
    if measure is None:
        return cell, ""
    return measure[1], " ".join(title_words(measure[2].lower().replace("\u00b0", "deg")))


def vote(cell: str) -> int | None:
    """-1, 0 or +1, or None if the cell is no vote. An empty cell abstains."""
    word = plain(cell).lower()
    if word in _VOTE_WORDS:
        return _VOTE_WORDS[word]
    value = number_with(word.replace(",", "."), ".")
    return int(value) if value is not None and value in (-1, 0, 1) else None


def title_words(cell: str) -> list[str]:
    """'Alt (ft)', 'alt_ft' and 'altFt' all give ['alt', 'ft']."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", cell).replace("\u00b5", "u")
    return re.findall(r"[^\W_]+", spaced.lower().replace("\u03bc", "u"))


def shown(cell: str) -> str:
    """The cell quoted for a one-line message."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def finite_number(cell: str, decimal_mark: str | None) -> float:
    """Read a cell. `decimal_mark` is the file's, or None if the file does not show which."""
    readings = {mark: number_with(cell, mark) for mark in ".,"}
    values = {value for value in readings.values() if value is not None}
    if not values or not all(map(math.isfinite, values)):
        raise ValueError(f"{shown(cell)} is not a finite number")
    if len(values) == 1:
        return values.pop()
    # One mark before three digits. It is a decimal mark only if the file's is the same one.
    if decimal_mark is None or decimal_mark not in cell:
        low, high = sorted(values, key=abs)
        raise ValueError(
            f"{shown(cell)} could be {low:g} or {high:g}. Leave out thousands separators, "
            "and use one decimal mark throughout."
        )
    return min(values, key=abs)
