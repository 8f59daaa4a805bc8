# SPDX-License-Identifier: GPL-3.0-or-later
"""The coordinator's end of the link: it does one job after another, and knows who is there."""

from collections import deque
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import Any

import numpy as np

from ... import checks
from ...checks import Randomness
from ..leader import Leader, Outcome
from ..phy.beacon import Kind, Query
from ..settings import Link, signs_of
from .equaliser import Equaliser
from .jobs import Delivery, Job, Terms
from .layout import Reply, layout_for, most_responders
from .messages import Ask, pack_broadcast
from .querying import Querying, checked_order
from .tally import Tally
from .tensors import flatten, vector_shapes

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
        self._terms = terms.checked(count)
        # The seats show who answered. The link's own check would void a vector of small values.
        self.leader = Leader(link, count, self._ask, self._take, failsafe=False, seed=seed)
        self.present = frozenset[int]()
        self._layout, self._period_s = layout_for(link, count), link.period_s
        self._jobs: deque[Job] = deque()
        self._job: Job | None = None
        self._periods = self._job_start = self._data_periods = 0
        self._asked: deque[tuple[Job | None, Ask, int, dict[int, Any]]] = deque()
        self._tones = np.zeros(link.scheme.num_votes, np.float32)
        self._link, self._equaliser = link, Equaliser()
        self._lately: deque[frozenset[int]] = deque(maxlen=_ROUNDS_BEFORE_GONE)

    @property
    def air_time_s(self) -> float:
        return self._periods * self._period_s

    def gather(
        self, kind: str, like: Any, *, tag: int = 0, bound: float | None = 1.0, repeats: int = 1
    ) -> Future[Tally]:
        """`like` is a length, or has the shapes of an answer. Without a bound, scales are found."""
        shapes = flatten("the shapes", like)[0] if np.iterable(like) else vector_shapes(like)
        order = checked_order(kind, shapes, tag, bound)
        whole = self._layout
        layout = layout_for(self._link, whole.num_seats, whole.worst_columns(self._tones))
        return self._submit(Querying(layout, whole, self._terms, order, repeats))

    def deliver(self, data: Any, *, tag: int = 0) -> Future[frozenset[int]]:
        return self._submit(Delivery(self._layout, self._terms, pack_broadcast(data, tag)))

    def _ask(self) -> Query | list[Query]:
        job = self._current_job()
        self._periods += 1
        if job and (parts := job.data(self.leader.data_per_period)):
            self._data_periods += 1
            return parts
        ask = job.ask() if job else Ask(Kind.ROLL_CALL, self._layout.num_seats)
        self._asked.append((job, ask, self._periods, self._equaliser.told))
        curve_id, tilt, bow = self._equaliser.next()
        return ask._replace(curve_id=curve_id, tilt=tilt, bow=bow).pack()

    def _take(self, outcome: Outcome) -> None:
        job, ask, period, told = self._asked.popleft()
        layout, flips = layout_for(self._link, ask.num_seats, ask.avoided), None
        if ask.turn > 1:
            signs = signs_of(self._link, self.leader.run, outcome.round.round)[0]
            flips = signs * layout.balanced(signs, ask.turn)
        if reply := layout.read(outcome.round, flips):
            self._equaliser.update(reply.curves, told)
            if not reply.ready and ask.kind != Kind.RECEIPT:
                self._tones = (self._tones + self._layout.steady_tones(reply)) / 2
            self._lately.append(reply.ready | reply.waiting)
            self.present = frozenset[int]().union(*self._lately)
            if job and not job.future.done():
                self._advance(job, ask, reply._replace(tones=self._tones), period)

    def _submit(self, job: Job) -> Future[Any]:
        if len(self._jobs) >= _MAX_JOBS:
            raise ValueError(f"{_MAX_JOBS} queries and broadcasts are waiting already")
        self._jobs.append(job)
        return job.future

    def _advance(self, job: Job, ask: Ask, reply: Reply, period: int) -> None:
        before, age_s = job.progress_s, self._age_s(period)
        # Another thread may have cancelled it just now.
        with suppress(InvalidStateError):
            try:
                if (result := job.take(ask, reply, self.present, age_s)) is not None:
                    job.future.set_result(result)
            except (ValueError, TimeoutError) as error:
                job.future.set_exception(error)
        if job.progress_s != before:
            self._data_periods = 0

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
