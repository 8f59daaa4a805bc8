# SPDX-License-Identifier: GPL-3.0-or-later
"""The two things that a coordinator does: gather a vector, and deliver a broadcast."""

import secrets
from abc import ABC, abstractmethod
from collections import OrderedDict, deque
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ..phy.beacon import DATA_LEN, Kind, Query
from .layout import MAX_LENGTH, Layout, Reply
from .messages import KINDS, MAX_FRAGMENTS, MAX_TAG, Ask

# So that a responder that misses most beacons cannot hold up the others for long.
_TRIES_PER_PART = 4
_RECEIPTS_WITHOUT_PROGRESS = 16
# One responder that lacks a part gives its slot a margin of 1. Two may partly cancel.
_LACKING = 0.2


@dataclass(frozen=True, eq=False)
class Tally:
    """The result of a query.

    Attributes:
        values: for a majority -1 or +1 as int8, and for a sum the same as `sums`.
        sums: estimates the sum of the answers, as float32. For a majority that is K+ - K-.
        counts: for each entry, how many responders took part in it, as uint8.
        responders: the ids that took part in every entry.
        air_time_s: from the first beacon to the end of the last round, with waiting and repeats.
    """

    kind: str
    tag: int
    values: NDArray[Any]
    sums: NDArray[np.float32]
    counts: NDArray[np.uint8]
    responders: frozenset[int]
    air_time_s: float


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
    """

    def __init__(
        self,
        layout: Layout,
        terms: Terms,
        kind: str,
        length: int,
        *,
        tag: int,
        bound: float,
        repeats: int,
    ) -> None:
        super().__init__(layout, terms)
        self._kind = checks.choice("kind", kind, KINDS)
        length = checks.integer("length", length, 1, MAX_LENGTH)
        tag = checks.integer("tag", tag, 0, MAX_TAG)
        bound = checks.number("bound", checks.positive("bound", bound), 1e-30, 1e30)
        num_parts = -(
            -length // (layout.room // checks.integer("repeats", repeats, 1, layout.room))
        )
        if num_parts > MAX_FRAGMENTS:
            raise ValueError(
                f"the query would take {num_parts:,} rounds, more than the limit of "
                f"{MAX_FRAGMENTS:,}. Lower its length or repeats."
            )
        part_len = -(-length // num_parts)
        self._ask = Ask(KINDS[kind], layout.num_seats, self.id, 0, length, tag, bound, part_len)
        self._sums = np.zeros(length, np.float32)
        self._shares = [frozenset[int]()] * num_parts
        # The parts that are still open, in the order of asking, and each one's failed tries.
        self._open = OrderedDict.fromkeys(range(num_parts), 0)
        self._upcoming = self._next_part()
        self._invited = self._ready = self._wanted = frozenset[int]()
        self._deadline_s = float("inf")

    def ask(self) -> Ask:
        part, self._upcoming = self._upcoming, self._next_part()
        return self._ask._replace(fragment=part, upcoming=self._upcoming)

    def take(self, ask: Ask, reply: Reply, present: frozenset[int], age_s: float) -> Tally | None:
        before, part = self._wanted, ask.fragment
        self._wanted = self._whom_to_wait_for(reply, present, age_s)
        if part in self._open and len(reply.ready) >= self._terms.quorum:
            if not self._shares[part]:
                self.progress_s = age_s
            if len(reply.ready) >= len(self._shares[part]):
                entries = self._sums[part * ask.part_len :][: ask.part_len]
                entries[:] = self._layout.gather(reply.margin, len(entries))
                self._shares[part] = reply.ready
            self._open[part] += bool(self._wanted - reply.ready - reply.waiting)
        for each in [part] if before <= self._wanted else list(self._open):
            if each in self._open and self._is_complete(each):
                del self._open[each]
                self.progress_s = age_s
        if self._shares[part] and self._deadline_s > age_s:
            # Waiting for the slow is no stall.
            self.progress_s = age_s
        return None if self._open else self._tally(age_s)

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

    def _tally(self, age_s: float) -> Tally:
        ask, sums = self._ask, self._sums
        sums *= np.float32(ask.bound)
        values = sums if ask.kind == Kind.SUM else 2 * (sums >= 0).view(np.int8) - 1
        counts = np.array(list(map(len, self._shares)), np.uint8).repeat(ask.part_len)
        everywhere = frozenset.intersection(*self._shares)
        return Tally(self._kind, ask.tag, values, sums, counts[: ask.length], everywhere, age_s)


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
            each = self._layout.parts_a_slot(self._num_parts)
            lacking = np.flatnonzero((reply.margin > _LACKING).repeat(each)[: self._num_parts])
            self._unsent.extend(lacking.tolist())
            self._passes += bool(len(lacking))
            progress |= 0 < len(lacking) < self._fewest_lacking
            self._fewest_lacking = min(self._fewest_lacking, len(lacking) or self._fewest_lacking)
        self._receipts = 0 if progress else self._receipts + 1
        if progress:
            self.progress_s = age_s
        over = self._invited & present <= self._have or self._receipts >= _RECEIPTS_WITHOUT_PROGRESS
        return self._have if over and len(self._have) >= self._terms.quorum else None
