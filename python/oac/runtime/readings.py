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
from ..link.surveys import Surveyed
from ..sensing.lines import ReadingLines
from ..sensing.position import PositionSensor
from ..sensing.query import MAX_LATENCY_S
from ..sensing.query import Query as SiteQuery
from ..sensing.reporter import Reporter
from ..sensing.sensor import Sensor, checked_reading

READS = ("position", "votes")
_QUOTED = 40


class Readings:
    """Keeps the latest reading, and counts what was no reading.

    Time is counted in samples, so a slow host gives the same votes. The owner advances `now`.
    """

    def __init__(
        self,
        reads: str,
        num_votes: int,
        stale_len: float,
        hints: Hints | None = None,
        *,
        sample_rate: float = 1e6,
        sensor: Sensor | None = None,
        sensor_id: int = 1,
        latency_s: float = 0.0,
        surveyed: Surveyed | None = None,
    ) -> None:
        self._surveyed = surveyed
        self._positions = checks.choice("reads", reads, READS) == "position"
        self._count, self._rate = num_votes, sample_rate
        if self._positions and self._count != 3:
            raise ValueError(f"reads position needs a scheme with num_votes 3, not {self._count}")
        if sensor is not None and not self._positions:
            raise ValueError("a sensor of a site reads no votes")
        self._sensor = PositionSensor() if sensor is None else sensor
        self._stale_len = stale_len
        self._latency_s = checks.number("latency_s", latency_s, 0, MAX_LATENCY_S)
        self._reporter = Reporter(self._sensor, stale_len / sample_rate)
        hints = hints or Hints()
        self._lines: LineReader | ReadingLines = (
            LineReader(self._count, positions=self._positions, hints=hints)
            if self._sensor.reads == "position"
            else ReadingLines(self._sensor.reads, sensor_id, hints)
        )
        self._latest: tuple[float, FloatArray] | None = None
        self.now = 0
        self.garbage = 0
        self.garbage_cause: str | None = None

    @property
    def latest(self) -> list[float] | None:
        return self._latest and self._latest[1].tolist()

    def set(self, values: ArrayLike, age_s: float = 0.0) -> None:
        age_s = self._latency_s + checks.number("age_s", age_s, -self._latency_s)
        if not self._positions:
            reading = np.array(checks.votes(values, self._count).reshape(self._count), float)
        elif self._sensor.reads == "position":
            reading = np.array(checks.point("a position", values))
        else:
            reading = checked_reading(self._sensor, values)
        if self._positions:
            self._reporter.take(reading, age_s, self.now / self._rate)
        self._latest = (self.now, reading)

    def feed_line(self, line: str) -> None:
        if self._surveyed:
            self._surveyed.feed_line(line, self.now)
            if self._surveyed.is_asked:
                return
        try:
            found = self._lines.read(line)
            if isinstance(found, tuple):
                self.set(*found)
            elif found is not None:
                self.set(found)
        except ValueError as error:
            self.reject(f"{line.strip()[:_QUOTED]!r}: {error}")

    def reject(self, cause: str) -> None:
        self.garbage += 1
        self.garbage_cause = cause

    def respond(self, query: Query) -> FloatArray | None:
        """None if there is no fresh reading, or the query is not about one."""
        if surveyed := self._surveyed:
            surveyed.is_asked = query.kind == Kind.STATISTIC
            if surveyed.is_asked:
                values = surveyed.respond(query, self.now - self._stale_len)
                # A line that was no position may be just what the survey wants.
                self.garbage, self.garbage_cause = int(bool(surveyed.refusal)), surveyed.refusal
                return values
        if query.kind == Kind.RESIDUAL:
            return self._reporter.answer(SiteQuery.unpack(query.body), self.now / self._rate)
        latest = self._latest
        if latest is None or self.now - latest[0] > self._stale_len:
            return None
        if query.kind != Kind.READING or self._sensor.reads != "position":
            return None
        return Question.unpack(query.body).answer(latest[1]) if self._positions else latest[1]
