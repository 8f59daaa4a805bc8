# SPDX-License-Identifier: GPL-3.0-or-later
"""Statistics over the radio link: each beacon carries one question about the sensors' readings.

A sensor holds its reading for as long as beacons bear one survey's id, so that a search is not
chasing a moving target. The polls show who answers. If that changes, the survey starts again.
"""

import math
import struct
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..aggregation.questions import Form, Questions
from ..aggregation.sums import Counter
from ..aggregation.survey import Survey
from ..channels.uplink import Uplink
from ..checks import FloatArray, Randomness
from ..waveform.scheme import Scheme, traits_of
from .leader import Leader, Outcome
from .phy.beacon import Kind, Query
from .settings import Link

MAX_COLUMNS = 255
# The form, the column, the number of columns, and then low, high and level.
_HEAD, _BODY = struct.Struct("<BBBx"), struct.Struct("<3d")
# Between surveys a sensor holds nothing.
_NO_SURVEY = 0
# In rounds: how long the voters must stay the same if some are lacking, and when to give up.
_SETTLING_ROUNDS, _MAX_WAITING_ROUNDS = 150, 1500
_MAX_STARTS = 5
_CLIPPING_ROUNDS = 8
# Power control leaves each sensor's level off by about this share at best.
_MIN_GAIN_DEVIATION = 0.05
_SOUNDINGS_KEPT = 64

_Result = TypeVar("_Result")


def _slots_of(scheme: Scheme) -> slice:
    """Where an answer goes. Where slots share subcarriers, a copy would only add noise."""
    return slice(1 if traits_of(scheme).slots_share_subcarriers else None)


class Surveyed:
    """A sensor's end. Its reading is the latest line of plain numbers, one for each column.

    Attributes:
        is_asked: the latest beacon was a survey's.
        refusal: why the latest line is no reading for that survey, if it is not.
    """

    def __init__(self, scheme: Scheme) -> None:
        self.is_asked = False
        self.refusal: str | None = None
        self._num_slots, self._slots = scheme.num_votes, _slots_of(scheme)
        self._latest = (-math.inf, "")
        self._held: tuple[int, FloatArray | None] = (_NO_SURVEY, None)

    def feed_line(self, line: str, now: float) -> None:
        if line.strip():
            self._latest = (now, line)

    def respond(self, query: Query, oldest: float) -> FloatArray | None:
        """None without a reading that was fed at `oldest` or later."""
        form, column, count = _HEAD.unpack(query.fragment.to_bytes(_HEAD.size, "little"))
        fed, line = self._latest
        if fed < oldest or form > max(Form) or column >= count:
            return None
        survey, reading = self._held
        if query.id == _NO_SURVEY or survey != query.id or reading is None or len(reading) != count:
            reading = self._parsed(line, count)
            self._held = (query.id, reading)
        if reading is None:
            return None
        numbers = _BODY.unpack_from(query.body.ljust(_BODY.size, b"\0"))
        slots = np.zeros(self._num_slots)
        with np.errstate(all="ignore"):
            slots[self._slots] = Questions(Form(form), column, *numbers).answers(reading[None])[0]
        return np.nan_to_num(slots)

    def _parsed(self, line: str, count: int) -> FloatArray | None:
        try:
            reading = np.array([float(word) for word in line.replace(",", " ").split()])
        except ValueError:
            reading = np.zeros(0)
        fits = len(reading) == count and np.isfinite(reading).all()
        self.refusal = None if fits else f"a line that is not {count} finite number(s)"
        return reading if fits else None


class _VotersChangedError(Exception):
    pass


class RadioSurvey(Survey):
    """The coordinator's end. The radio's thread drives `leader`, and another calls `run`.

    Args:
        highest_id: the ids up to this are polled.
        wait: returns once the condition that it is given holds, while the leader runs.

    Attributes:
        voters: the ids of the sensors whose readings are in the result.
    """

    def __init__(
        self,
        link: Link,
        highest_id: int,
        num_columns: int,
        wait: Callable[[Callable[[], bool]], None],
        seed: Randomness = None,
    ) -> None:
        columns = checks.integer("the number of columns", num_columns, 1, MAX_COLUMNS)
        super().__init__(Uplink(link.scheme, num_sensors=highest_id), columns)
        # The link's own check for silence would void an answer of small values.
        self.leader = Leader(link, highest_id, self._next, self._take, failsafe=False, seed=seed)
        self.voters, self._random = frozenset[int](), checks.generator(seed)
        self._link, self._highest_id, self._wait = link, highest_id, wait
        self._id, self._slots = _NO_SURVEY, _slots_of(link.scheme)
        # Each is a query, the list that its answer goes into, and its place there.
        self._due: deque[tuple[Query, dict[int, float], int]] = deque()
        self._asked: deque[tuple[Query, dict[int, float], int] | None] = deque()
        self._voting, self._changed_in, self._valid_in = frozenset[int](), 0, 0
        self._gain_errors: deque[float] = deque(maxlen=_SOUNDINGS_KEPT)

    def run(self, work: Callable[[Survey], _Result], on_start: Callable[[], None]) -> _Result:
        """Do the work with sensors that answer from its start to its end.

        `on_start` is called before each attempt, when `voters` are known.

        Raises:
            RuntimeError: nobody answers, or sensors keep coming and going.
        """
        for _ in range(_MAX_STARTS):
            self._start()
            started = self._changed_in
            on_start()
            with suppress(_VotersChangedError):
                result = work(self)
                self._confirm(started)
                return result
        raise RuntimeError(f"sensors keep coming and going. {self._states()}")

    def cost(self, questions: int) -> int:
        return questions * self._link.scheme.num_symbols

    def ask(self, questions: list[Questions], rounds: int) -> FloatArray:
        queries = [self._query(each) for group in questions for each in group.each()] * rounds
        answers: dict[int, float] = {}
        self._due.extend((query, answers, place) for place, query in enumerate(queries))
        self._wait_with_voters(lambda: len(answers) == len(queries))
        self.symbols += self.cost(len(queries))
        return np.reshape([answers[place] for place in range(len(queries))], (rounds, -1))

    def clipped(self, low: FloatArray, high: FloatArray) -> NDArray[np.int_]:
        inside = Questions(Form.WITHIN, np.arange(len(low)), low, np.nextafter(high, np.inf), 1.0)
        outside = Counter(self, 1).heard(-self.ask([inside], _CLIPPING_ROUNDS))
        return np.nan_to_num(outside).round().astype(int)

    def _start(self) -> None:
        self._id, status = _NO_SURVEY, self.leader.status
        self._due.clear()
        first = status.rounds

        def has_settled() -> bool:
            if status.rounds - first > _MAX_WAITING_ROUNDS + 2 * self._highest_id:
                if not self._voting:
                    raise RuntimeError(f"no sensor answers. {self._states()}")
                return True
            steady = status.rounds - self._changed_in > _SETTLING_ROUNDS + 2 * self._highest_id
            aligning = any(each.state == "aligning" for each in [*status.roster.values()])
            return len(self._voting) >= self._highest_id or (
                bool(self._voting) and steady and not aligning
            )

        self._wait(has_settled)
        self.voters, self.doubts, self._id = self._voting, [], int(self._random.integers(1, 2**31))
        link, errors = self._link, [*self._gain_errors] or [0]
        self.gain_deviation = max(math.sqrt(np.mean(np.square(errors))), _MIN_GAIN_DEVIATION)
        self.model = Uplink(link.scheme, num_sensors=len(self.voters) or 1, snr_db=link.snr_db)

    def _confirm(self, started: int) -> None:
        """A sensor that has just died shows only at its next polls."""
        status = self.leader.status
        last = status.rounds
        self._wait_with_voters(
            lambda: all(
                each.round > last or each.state == "missing" for each in [*status.roster.values()]
            )
        )
        if self._changed_in != started:
            raise _VotersChangedError

    def _wait_with_voters(self, is_done: Callable[[], bool]) -> None:
        def check() -> bool:
            if self._voting != self.voters:
                raise _VotersChangedError
            if self.leader.status.rounds - self._valid_in > _MAX_WAITING_ROUNDS:
                raise RuntimeError("the coordinator no longer hears its own beacon")
            return is_done()

        self._wait(check)

    def _states(self) -> str:
        roster = sorted(self.leader.snapshot().roster.items())
        states = ", ".join(f"{n} is {health.state}" for n, health in roster) or "none was heard"
        return (
            f"Of the sensors, {states}. Each needs the same link, and lines of "
            f"{self.num_columns} number(s) more often than its --stale."
        )

    def _query(self, question: Questions) -> Query:
        head = _HEAD.pack(question.form, question.column, self.num_columns)
        body = _BODY.pack(question.low, question.high, question.level)
        return Query(body, Kind.STATISTIC, self._id, int.from_bytes(head, "little"))

    def _next(self) -> Query:
        try:
            self._asked.append(self._due.popleft())
        except IndexError:
            self._asked.append(None)
        return latest[0] if (latest := self._asked[-1]) else self._query(Questions(Form.ONE))

    def _take(self, outcome: Outcome) -> None:
        result, asked, roster = outcome.round, self._asked.popleft(), self.leader.status.roster
        voting = frozenset(n for n, health in roster.items() if health.state == "voting")
        if voting != self._voting:
            self._voting, self._changed_in = voting, result.round
        if result.poll in voting and result.power_error_db is not None:
            self._gain_errors.append(10 ** (result.power_error_db / 10) - 1)
        if result.valid:
            self._valid_in = result.round
        if asked and result.valid:
            _, answers, place = asked
            answers[place] = float(np.mean(result.margin[self._slots]))
        elif asked:
            self._due.appendleft(asked)
