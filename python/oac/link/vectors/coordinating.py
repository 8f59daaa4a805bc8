# SPDX-License-Identifier: GPL-3.0-or-later
"""The coordinator's end of the link: it does one job after another, and knows who is there."""

from collections import deque
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import Any

from numpy.typing import ArrayLike

from ... import checks
from ...checks import Randomness
from ..leader import Leader, Outcome
from ..phy.beacon import Kind, Query
from ..settings import Link
from .jobs import Delivery, Gathering, Job, Tally, Terms
from .layout import Reply, layout_of, most_responders
from .messages import Ask, pack_broadcast

_MAX_JOBS = 64
_ROUNDS_BEFORE_GONE = 4


class Coordinating:
    """Any thread may call `gather` and `deliver`. The radio's thread drives `leader`.

    Attributes:
        present: the ids that were in their seats in one of the latest rounds.
    """

    def __init__(
        self, link: Link, num_responders: int, terms: Terms, seed: Randomness = None
    ) -> None:
        count = checks.integer("num_responders", num_responders, 1, most_responders(link))
        self._terms = Terms(
            checks.integer("quorum", terms.quorum, 1, count),
            checks.number("patience_s", terms.patience_s, 0),
            checks.positive("timeout_s", terms.timeout_s, finite=False),
        )
        # The seats show who answered. The link's own check would void a vector of small values.
        self.leader = Leader(link, count, self._ask, self._take, failsafe=False, seed=seed)
        self.present = frozenset[int]()
        self._layout, self._period_s = layout_of(link.scheme.num_votes, count), link.period_s
        self._jobs: deque[Job] = deque()
        self._job: Job | None = None
        self._periods = self._job_start = self._data_periods = 0
        self._asked: deque[tuple[Job | None, Ask, int]] = deque()
        self._lately: deque[frozenset[int]] = deque(maxlen=_ROUNDS_BEFORE_GONE)

    @property
    def air_time_s(self) -> float:
        return self._periods * self._period_s

    def gather(
        self, kind: str, length: int, *, tag: int = 0, bound: float = 1.0, repeats: int = 1
    ) -> Future[Tally]:
        bound = bound if kind == "sum" else 1.0
        options: dict[str, Any] = {"tag": tag, "bound": bound, "repeats": repeats}
        return self._submit(Gathering(self._layout, self._terms, kind, length, **options))

    def deliver(self, data: bytes | ArrayLike, *, tag: int = 0) -> Future[frozenset[int]]:
        return self._submit(Delivery(self._layout, self._terms, pack_broadcast(data, tag)))

    def _ask(self) -> Query | list[Query]:
        job = self._current_job()
        self._periods += 1
        if job and (parts := job.data(self.leader.data_per_period)):
            self._data_periods += 1
            return parts
        ask = job.ask() if job else Ask(Kind.ROLL_CALL, self._layout.num_seats)
        self._asked.append((job, ask, self._periods))
        return ask.pack()

    def _take(self, outcome: Outcome) -> None:
        job, ask, period = self._asked.popleft()
        if reply := self._layout.read(outcome.round):
            self._lately.append(reply.ready | reply.waiting)
            self.present = frozenset[int]().union(*self._lately)
            if job and not job.future.done():
                self._advance(job, ask, reply, period)

    def _submit(self, job: Job) -> Future[Any]:
        if len(self._jobs) >= _MAX_JOBS:
            raise ValueError(f"{_MAX_JOBS} queries and broadcasts are waiting already")
        self._jobs.append(job)
        return job.future

    def _advance(self, job: Job, ask: Ask, reply: Reply, period: int) -> None:
        before, age_s = job.progress_s, self._age_s(period)
        result = job.take(ask, reply, self.present, age_s)
        if job.progress_s != before:
            self._data_periods = 0
        if result is not None:
            # Another thread may have cancelled it just now.
            with suppress(InvalidStateError):
                job.future.set_result(result)

    def _age_s(self, period: int) -> float:
        return round((period - self._job_start) * self._period_s, 6)

    def _current_job(self) -> Job | None:
        job, terms = self._job, self._terms
        # A long broadcast is not stalled while it is being sent.
        waited_s = self._age_s(self._periods - self._data_periods) - (job.progress_s if job else 0)
        if job and waited_s > terms.timeout_s:
            there = ", ".join(map(str, sorted(self.present))) or "none"
            cause = (
                f"no quorum of {terms.quorum} answered in {terms.timeout_s:g} s of air time. "
                f"Responders that are there: {there}"
            )
            with suppress(InvalidStateError):
                job.future.set_exception(TimeoutError(cause))
        while not self._job or self._job.future.done():
            self._job = self._jobs.popleft() if self._jobs else None
            self._job_start, self._data_periods = self._periods, 0
            if not self._job:
                break
        return self._job
