# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's input: its latest position estimate, or its latest votes."""

import re

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import FloatArray, Point, VoteArray
from ..files import cells

READS = ("position", "votes")
LONGEST_LINE = 2**18


class Readings:
    """Keeps the latest reading, and counts what was no reading.

    Time is counted in samples, so a slow host gives the same votes. The owner advances `now`.
    """

    def __init__(self, reads: str, num_votes: int, stale_len: float) -> None:
        self._positions = checks.choice("reads", reads, READS) == "position"
        if self._positions and num_votes != 3:
            raise ValueError(f"reads position needs a scheme with num_votes 3, not {num_votes}")
        self._count = num_votes
        self._stale_len = stale_len
        self.now = 0
        self._latest: tuple[float, FloatArray | VoteArray] | None = None
        self._width, self._columns = num_votes, list(range(num_votes))
        self._scales = np.ones(3)
        self.garbage = 0

    def set(self, values: ArrayLike) -> None:
        reading = (
            np.array(checks.point("a position", values))
            if self._positions
            else checks.votes(values, self._count).reshape(self._count).copy()
        )
        self._latest = (self.now, reading)

    def feed_line(self, line: str) -> None:
        """Take a line of values. Blank lines and comments are skipped, and a header is obeyed."""
        text = line.strip("\ufeff \r\n")
        if not text.strip() or text.startswith("#"):
            return
        try:
            row = _split(text[:LONGEST_LINE])
            if not (self._positions and self._take_header(row)):
                self.set(self._values(row))
        except ValueError:
            self.garbage += 1

    def votes(self, waypoint: Point) -> VoteArray | None:
        """None if there is no fresh reading."""
        latest = self._latest
        if latest is None or self.now - latest[0] > self._stale_len:
            return None
        return np.sign(latest[1] - waypoint if self._positions else latest[1]).astype(np.int8)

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
