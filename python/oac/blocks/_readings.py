# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's latest reading, and its answer to a beacon's query."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import FloatArray
from ..files.positions.columns import Hints
from ..files.positions.lines import LineReader
from ..flight.question import Question
from ..link.phy.beacon import Kind, Query

READS = ("position", "votes")
_QUOTED = 40


class Readings:
    """Keeps the latest reading, and counts what was no reading.

    Time is counted in samples, so a slow host gives the same votes. The owner advances `now`.
    """

    def __init__(
        self, reads: str, num_votes: int, stale_len: float, hints: Hints | None = None
    ) -> None:
        self._positions = checks.choice("reads", reads, READS) == "position"
        if self._positions and num_votes != 3:
            raise ValueError(f"reads position needs a scheme with num_votes 3, not {num_votes}")
        self._count = num_votes
        self._stale_len = stale_len
        self._lines = LineReader(num_votes, positions=self._positions, hints=hints)
        self._latest: tuple[float, FloatArray] | None = None
        self.now = 0
        self.garbage = 0
        self.garbage_cause: str | None = None

    @property
    def latest(self) -> list[float] | None:
        return self._latest and self._latest[1].tolist()

    def set(self, values: ArrayLike) -> None:
        reading = (
            checks.point("a position", values)
            if self._positions
            else checks.votes(values, self._count).reshape(self._count)
        )
        self._latest = (self.now, np.array(reading, float))

    def feed_line(self, line: str) -> None:
        try:
            if (values := self._lines.read(line)) is not None:
                self.set(values)
        except ValueError as error:
            self.reject(f"{line.strip()[:_QUOTED]!r}: {error}")

    def reject(self, cause: str) -> None:
        self.garbage += 1
        self.garbage_cause = cause

    def respond(self, query: Query) -> FloatArray | None:
        """None if there is no fresh reading, or the query is not about one."""
        latest = self._latest
        if latest is None or self.now - latest[0] > self._stale_len or query.kind != Kind.READING:
            return None
        return Question.unpack(query.body).answer(latest[1]) if self._positions else latest[1]
