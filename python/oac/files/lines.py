# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's input as lines of text: positions, or votes."""

import re

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from . import cells

LONGEST_LINE = 2**18


class LineReader:
    """Reads `count` values from each line. Blank lines and comments are skipped.

    Args:
        positions: the values are x, y, z in metres, and a header line may pick their columns.
    """

    def __init__(self, count: int, *, positions: bool) -> None:
        self._positions = positions
        self._width, self._columns = count, list(range(count))
        self._scales = np.ones(3)

    def read(self, line: str) -> ArrayLike | None:
        """The line's values, or None if it is not meant to hold any.

        Raises:
            ValueError: with the reason why the line is no reading.
        """
        text = line.strip("\ufeff \r\n")
        if not text.strip() or text.startswith("#"):
            return None
        row = _split(text[:LONGEST_LINE])
        return None if self._positions and self._take_header(row) else self._values(row)

    def _take_header(self, row: list[str]) -> bool:
        if not all(cell[:1].isalpha() for cell in row if cell):
            return False
        titles = [cells.title_words(cell) or [""] for cell in row]
        names = [words[0] for words in titles]
        if any(names.count(axis) != 1 for axis in "xyz"):
            return False
        self._width, self._columns = len(row), [names.index(axis) for axis in "xyz"]
        # An unknown unit makes every later line garbage, which is better than a wrong position.
        units = (" ".join(titles[column][1:]) for column in self._columns)
        self._scales = np.array([cells.METRES_IN.get(unit, np.nan) for unit in units])
        return True

    def _values(self, row: list[str]) -> ArrayLike:
        if len(row) < self._width or any(row[self._width :]):
            raise ValueError("wrong number of values")
        if self._positions:
            numbers = [cells.number_with(row[at].replace(",", "."), ".") for at in self._columns]
            return self._scales * checks.numeric("a position", numbers)  # type: ignore[arg-type]
        return checks.numeric("votes", [cells.vote(cell) for cell in row[: self._width]])  # type: ignore[arg-type]


def _split(text: str) -> list[str]:
    text = text.strip("[]()")
    separator = next((mark for mark in ";\t|" if mark in text), None)
    if separator is None and "," in text:
        words = text.split(maxsplit=8)[:8]
        decimal_commas = len(words) > 1 and all(re.fullmatch(r"[^,]+(,\d+)?", w) for w in words)
        separator = None if decimal_commas else ","
    return [cell.strip(' "') for cell in text.split(separator)]
