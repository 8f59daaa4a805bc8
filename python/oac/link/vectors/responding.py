# SPDX-License-Identifier: GPL-3.0-or-later
"""A responder's end of the link: it hands out its vector in parts, and collects broadcasts."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import checks
from ...checks import FloatArray, Randomness
from ..follower import Follower
from ..phy.beacon import DATA_LEN, Kind, Query
from ..settings import Link
from .layout import Layout, layout_of, most_responders
from .messages import (
    KINDS,
    MAX_PARTS,
    Ask,
    Broadcast,
    Request,
    parts_in_broadcast,
    unpack_broadcast,
)

_NAMES = {int(kind): name for name, kind in KINDS.items()}


class _Assembly:
    """The parts of one broadcast, which come in any order."""

    def __init__(self, broadcast_id: int) -> None:
        self.id, self.count, self.is_whole = broadcast_id, 0, False
        self._num_parts: int | None = None
        self._packed, self._have = bytearray(), bytearray()

    def add(self, index: int, part: bytes) -> Broadcast | None:
        """Return the broadcast when this part completes it."""
        if self.is_whole or index >= MAX_PARTS or any(self._have[index : index + 1]):
            return None
        if (more := index + 1 - len(self._have)) > 0:
            self._have += bytes(more)
            self._packed += bytes(more * DATA_LEN)
        self._packed[index * DATA_LEN : (index + 1) * DATA_LEN] = part
        self._have[index] = 1
        self.count += 1
        if index == 0:
            self._num_parts = parts_in_broadcast(part)
        if not self.count == len(self._have) == self._num_parts:
            return None
        packed, self._packed, self.is_whole = self._packed, bytearray(), True
        return unpack_broadcast(packed)

    def lacking(self, num_parts: int, parts_a_slot: int) -> FloatArray:
        """For each slot of a receipt, 1 if one of its parts is missing."""
        have = np.frombuffer(self._have[:num_parts].ljust(num_parts, b"\0"), np.uint8)
        return 1.0 - np.minimum.reduceat(have, np.arange(0, num_parts, parts_a_slot))


class Responding:
    """The radio's thread drives `follower`. Any thread may call `answer` and `prepare`.

    Args:
        on_message: is given each request and each whole broadcast, once, in the radio's thread.

    Attributes:
        request: the one that the coordinator is asking for, if any.
        clipped: how many entries of its answers were beyond a sum's bound.
        owes_receipt: the coordinator has not yet moved on from a broadcast that has arrived.
    """

    def __init__(
        self,
        link: Link,
        responder_id: int,
        on_message: Callable[[Request | Broadcast], None],
        seed: Randomness = None,
    ) -> None:
        self._most_seats = most_responders(link)
        self._id = checks.integer("responder_id", responder_id, 1, self._most_seats)
        self._num_slots, self._on_message = link.scheme.num_votes, on_message
        self.follower = Follower(link, self._id, self._respond, on_data=self._take_data, seed=seed)
        self.request: Request | None = None
        self.clipped, self.owes_receipt = 0, False
        self._answer: tuple[Request, NDArray[Any]] | None = None
        self._assembly = _Assembly(-1)
        self._expected: Ask | None = None
        self._filled: tuple[object, FloatArray] | None = None

    def answer(self, request: Request, values: ArrayLike) -> bool:
        """Return False if the coordinator has moved on."""
        checks.instance("request", request, Request)
        vector = checks.numeric("values", values)
        if vector.shape != (request.length,):
            raise ValueError(
                f"values must be a vector of {request.length:,} entries, not shape {vector.shape}"
            )
        if request != self.request:
            return False
        if (given := self._answer) and given[0] == request:
            raise ValueError("this request has its answer already, and parts of two must not mix")
        if request.kind == "majority":
            entries = (vector > 0).view(np.int8) - (vector < 0).view(np.int8)
        else:
            with np.errstate(over="ignore"):
                entries = np.divide(vector, request.bound, dtype=np.float32)
            entries[np.isnan(entries)] = 0
            self.clipped += np.count_nonzero(entries > 1) + np.count_nonzero(entries < -1)
            entries.clip(-1, 1, out=entries)
        self._answer = (request, entries)
        return True

    def prepare(self) -> None:
        """Encode what the next beacon will ask for, so that answering it takes little time."""
        if ask := self._expected:
            self.follower.prepare(self._slots(ask))

    def _respond(self, query: Query) -> FloatArray | None:
        ask = Ask.unpack(query)
        if not ask or not self._id <= ask.num_seats <= self._most_seats:
            return None
        if ask.part_len > self._layout(ask).room:
            return None
        self.owes_receipt &= ask.id == self._assembly.id
        request = None
        if ask.kind in _NAMES:
            request = Request(_NAMES[ask.kind], ask.length, ask.tag, ask.bound, ask.id)
        if request != self.request:
            self._answer, self.request = None, request
            if request:
                self._on_message(request)
        self._expected = ask._replace(fragment=ask.upcoming)
        return self._slots(ask)

    def _take_data(self, query: Query) -> None:
        self.request = self._answer = None
        if query.id != self._assembly.id:
            self._assembly = _Assembly(query.id)
        if broadcast := self._assembly.add(query.fragment, query.body):
            self.owes_receipt = True
            self._on_message(broadcast)
        if before := self._expected:
            whole = self._assembly.is_whole
            kind, known = (Kind.RECEIPT, query.id) if whole else (Kind.ROLL_CALL, 0)
            self._expected = Ask(kind, before.num_seats, known)

    def _layout(self, ask: Ask) -> Layout:
        return layout_of(self._num_slots, ask.num_seats)

    def _slots(self, ask: Ask) -> FloatArray:
        """The same array for the same content, which is how the sensor knows what it prepared."""
        layout, answer, assembly = self._layout(ask), self._answer, self._assembly
        content: object = None
        ready, shared = False, None
        if ask.kind == Kind.RECEIPT:
            assembly = assembly if assembly.id == ask.id else _Assembly(ask.id)
            content, ready = (ask.id, assembly.count), assembly.is_whole
            if not ready:
                shared = assembly.lacking(ask.length, layout.parts_a_slot(ask.length))
        elif (
            ask.kind in _NAMES and answer and (answer[0].id, len(answer[1])) == (ask.id, ask.length)
        ):
            content, ready = (answer[0], ask.fragment), True
            shared = layout.spread(answer[1][ask.fragment * ask.part_len :][: ask.part_len])
        filled = self._filled
        if not filled or filled[0] != (layout, content):
            filled = self._filled = ((layout, content), layout.fill(self._id, ready, shared))
        return filled[1]
