# SPDX-License-Identifier: GPL-3.0-or-later
"""The two things that a coordinator does on the air: gather a vector, and deliver a broadcast."""

import secrets
from abc import ABC, abstractmethod
from collections import OrderedDict, deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import checks
from ..phy.beacon import DATA_LEN, Kind, Query
from .layout import Layout, Plan, Reply
from .messages import Ask

# So that a responder that misses most beacons cannot hold up the others for long.
_TRIES_PER_PART = 4
_RECEIPTS_WITHOUT_PROGRESS = 16
# One responder that lacks a part gives its slot a margin of 1. Two may partly cancel.
_LACKING = 0.2


@dataclass(frozen=True)
class Terms:
    """How long a coordinator waits, in seconds of air time, and for how many.

    Attributes:
        quorum: the fewest responders that make a result.
        patience_s: for the slower responders, once a quorum is ready.
        timeout_s: without any progress, before it gives up.
    """

    quorum: int = 1
    patience_s: float = 0.5
    timeout_s: float = 30.0

    def checked(self, num_responders: int) -> "Terms":
        return Terms(
            checks.integer("quorum", self.quorum, 1, num_responders),
            checks.number("patience_s", self.patience_s, 0),
            checks.positive("timeout_s", self.timeout_s, finite=False),
        )


class Job(ABC):
    """Attributes:
    id: drawn at random, so that a coordinator that restarts repeats none.
    future: of its result. Cancelling it drops the job.
    progress_s: its age when it last came nearer to its end.
    """

    def __init__(self, layout: Layout, terms: Terms) -> None:
        self.id = secrets.randbits(32)
        self.future: Future[Any] = Future()
        self.progress_s = 0.0
        self._layout, self._terms = layout, terms

    def data(self, most: int) -> list[Query]:
        """The data beacons for the next period, or none if that is a round."""
        return []

    @abstractmethod
    def ask(self) -> Ask:
        """For the next round."""

    @abstractmethod
    def take(self, ask: Ask, reply: Reply, present: frozenset[int], age_s: float) -> Any:
        """Take a round that ended at this age of the job. Return the result, once there is one."""


class Gathering(Job):
    """Asks for the parts in turn, and for each again until all whom it waits for are in it.

    No round goes to an announcement: the first beacon is one, and its part is just asked again.
    Its result is the ids that are in every part.

    Args:
        ask: what all its beacons say.
        on_part: is given a part's first entry and its round. A better round may follow.
        only: the ids that are worth waiting for, if not all are.
    """

    def __init__(
        self,
        layout: Layout,
        terms: Terms,
        ask: Ask,
        plan: Plan,
        on_part: Callable[[int, Reply], None],
        only: frozenset[int] | None = None,
    ) -> None:
        super().__init__(layout, terms)
        self._ask = ask._replace(part_len=plan.part_len, turn=plan.turn)
        self._on_part, self._only, num_parts = on_part, only, plan.num_parts
        self._shares = [frozenset[int]()] * num_parts
        # The parts that are still open, in the order of asking, and each one's failed tries.
        self._open = OrderedDict.fromkeys(range(num_parts), 0)
        self._upcoming = self._next_part()
        self._invited = self._ready = self._wanted = frozenset[int]()
        self._deadline_s = float("inf")

    def ask(self) -> Ask:
        part, self._upcoming = self._upcoming, self._next_part()
        return self._ask._replace(fragment=part, upcoming=self._upcoming)

    def take(self, ask: Ask, reply: Reply, present: frozenset[int], age_s: float) -> Any:
        before, part = self._wanted, ask.fragment
        present = present if self._only is None else present & self._only
        self._wanted = self._whom_to_wait_for(reply, present, age_s)
        if part in self._open and len(reply.ready) >= self._terms.quorum:
            if not self._shares[part]:
                self.progress_s = age_s
            if len(reply.ready) >= len(self._shares[part]):
                self._on_part(part * ask.part_len, reply)
                self._shares[part] = reply.ready
            self._open[part] += bool(self._wanted - reply.ready - reply.waiting)
        for each in [part] if before <= self._wanted else list(self._open):
            if each in self._open and self._is_complete(each):
                del self._open[each]
                self.progress_s = age_s
        if self._shares[part] and self._deadline_s > age_s:
            # Waiting for the slow is no stall.
            self.progress_s = age_s
        return None if self._open else frozenset.intersection(*self._shares)

    def _next_part(self) -> int:
        part = next(iter(self._open))
        self._open.move_to_end(part)
        return part

    def _whom_to_wait_for(
        self, reply: Reply, present: frozenset[int], age_s: float
    ) -> frozenset[int]:
        self._ready = (self._ready | reply.ready) - reply.waiting
        if len(self._ready) >= self._terms.quorum:
            self._deadline_s = min(self._deadline_s, age_s + self._terms.patience_s)
        if age_s >= self._deadline_s:
            self._invited = (self._invited or present) & self._ready
        elif len(self._open) == len(self._shares):
            self._invited |= present
        return self._invited & present

    def _is_complete(self, part: int) -> bool:
        shares = self._shares[part]
        return bool(shares) and (self._wanted <= shares or self._open[part] >= _TRIES_PER_PART)


class Delivery(Job):
    """Sends every part, asks for a receipt, and sends again what anyone lacks."""

    def __init__(self, layout: Layout, terms: Terms, packed: bytes) -> None:
        super().__init__(layout, terms)
        self._packed, self._num_parts = packed, -(-len(packed) // DATA_LEN)
        self._unsent = deque(range(self._num_parts))
        self._passes = self._receipts = 0
        self._fewest_lacking = self._num_parts + 1
        self._invited: frozenset[int] | None = None
        self._have = frozenset[int]()

    def data(self, most: int) -> list[Query]:
        parts = [self._unsent.popleft() for _ in range(min(most, len(self._unsent)))]
        return [
            Query(self._packed[part * DATA_LEN : (part + 1) * DATA_LEN], Kind.DATA, self.id, part)
            for part in parts
        ]

    def ask(self) -> Ask:
        return Ask(Kind.RECEIPT, self._layout.num_seats, self.id, self._passes, self._num_parts)

    def take(
        self, ask: Ask, reply: Reply, present: frozenset[int], age_s: float
    ) -> frozenset[int] | None:
        self._invited = self._invited or present
        progress = not reply.ready <= self._have
        self._have |= reply.ready
        # A receipt from before the latest pass would ask for the same parts once more.
        if reply.waiting and ask.fragment == self._passes:
            each = self._layout.parts_per_slot(self._num_parts)
            lit = self._layout.shared(reply.margin) > _LACKING
            lacking = np.flatnonzero(lit.repeat(each)[: self._num_parts])
            self._unsent.extend(lacking.tolist())
            self._passes += bool(len(lacking))
            progress |= 0 < len(lacking) < self._fewest_lacking
            self._fewest_lacking = min(self._fewest_lacking, len(lacking) or self._fewest_lacking)
        self._receipts = 0 if progress else self._receipts + 1
        if progress:
            self.progress_s = age_s
        over = self._invited & present <= self._have or self._receipts >= _RECEIPTS_WITHOUT_PROGRESS
        return self._have if over and len(self._have) >= self._terms.quorum else None
