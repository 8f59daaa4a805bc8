# SPDX-License-Identifier: GPL-3.0-or-later
"""A responder's end of the link: it hands out its vector in parts, and collects broadcasts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import checks
from ...checks import ComplexArray, FloatArray, Randomness, VoteArray
from ..follower import Follower
from ..phy.beacon import DATA_LEN, Kind, Query
from ..settings import Link, frame_of
from .equaliser import STEPS, gains
from .layout import Layout, layout_for, most_responders
from .messages import (
    KINDS,
    MAX_PARTS,
    Ask,
    Broadcast,
    Request,
    Scales,
    Stage,
    parts_in_broadcast,
    unpack_broadcast,
)
from .shares import Contents, Share, scales_of
from .tensors import flatten

_NAMES = {int(kind): name for name, kind in KINDS.items()}


class _Assembly:
    """The parts of one broadcast, which come in any order."""

    def __init__(self, broadcast_id: int) -> None:
        self.id, self.count, self.is_whole = broadcast_id, 0, False
        self._num_parts: int | None = None
        self._packed, self._have = bytearray(), bytearray()

    def add(self, index: int, part: bytes) -> Broadcast | Scales | None:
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

    def lacking(self, num_parts: int, parts_per_slot: int) -> FloatArray:
        """For each slot of a receipt, 1 if one of its parts is missing."""
        have = np.frombuffer(self._have[:num_parts].ljust(num_parts, b"\0"), np.uint8)
        return 1.0 - np.minimum.reduceat(have, np.arange(0, num_parts, parts_per_slot))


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
        self._link, self._on_message = link, on_message
        self.follower = Follower(
            link, self._id, self._respond, on_data=self._take_data, encode=self._encode, seed=seed
        )
        self.request: Request | None = None
        self.clipped, self.owes_receipt = 0, False
        self._num_tensors, self._curve = 0, np.zeros(2)
        self._answer: tuple[Request, Share] | None = None
        self._scales: FloatArray | None = None
        self._assembly = _Assembly(-1)
        self._expected: Ask | None = None
        self._filled: tuple[object, FloatArray] | None = None

    def answer(self, request: Request, values: Any) -> bool:
        """Return False if the coordinator has moved on."""
        checks.instance("request", request, Request)
        shapes, tensors = flatten("values", values)
        # Where the coordinator knows the shapes, it can name the tensor that differs.
        has_notes = self._num_tensors
        if request != self.request:
            return False
        if not has_notes and (count := sum(shapes.sizes)) != request.length:
            raise ValueError(f"values must have {request.length:,} entries, not {count:,}")
        if (given := self._answer) and given[0] == request:
            raise ValueError("this request has its answer already, and parts of two must not mix")
        share = Share(request.kind, shapes, [tensor.copy() for tensor in tensors], request.bound)
        self.clipped += share.clipped
        self._answer = (request, share)
        return True

    def prepare(self) -> None:
        """Encode what the next beacon will ask for, so that answering it takes little time."""
        if ask := self._expected:
            self.follower.prepare(self._slots(ask))

    def _respond(self, query: Query) -> FloatArray | None:
        ask = Ask.unpack(query)
        if not ask or not self._id <= ask.num_seats <= self._most_seats:
            return None
        if ask.part_len > self._layout(ask).capacity(ask.turn):
            return None
        self.owes_receipt &= ask.id == self._assembly.id
        if ask.kind in _NAMES:
            request = Request(_NAMES[ask.kind], ask.length, ask.tag, ask.bound, ask.id)
            if request != self.request:
                self._answer = self._scales = None
                self._num_tensors, self.request = ask.num_tensors, request
                self._on_message(request)
        else:
            self._forget_other_than(ask.id)
        if ask.curve_id == self._id:
            self._curve = np.array([ask.tilt, ask.bow]) / STEPS
        self._expected = ask._replace(fragment=ask.upcoming)
        return self._slots(ask)

    def _forget_other_than(self, query_id: int) -> None:
        """A query's scales, and their receipts, bear its id."""
        if self.request and self.request.id != query_id:
            self.request = self._answer = None

    def _take_data(self, query: Query) -> None:
        self._forget_other_than(query.id)
        if query.id != self._assembly.id:
            self._assembly = _Assembly(query.id)
        message = self._assembly.add(query.fragment, query.body)
        if isinstance(message, Broadcast):
            self.owes_receipt = True
            self._on_message(message)
        elif message and self._id in message.ids:
            self._scales = scales_of(message.codes)
        if before := self._expected:
            whole = self._assembly.is_whole
            kind, known = (Kind.RECEIPT, query.id) if whole else (Kind.ROLL_CALL, 0)
            self._expected = Ask(kind, before.num_seats, known)

    def _layout(self, ask: Ask) -> Layout:
        return layout_for(self._link, ask.num_seats, ask.avoided)

    def _encode(
        self, slots: FloatArray, signs: VoteArray, rng: np.random.Generator
    ) -> ComplexArray:
        """Where the layout knows the subcarriers, it sets the phases, and the curve is undone."""
        link, ask = self._link, self._expected
        assert ask
        layout = self._layout(ask)
        if layout.places is None:
            return frame_of(link).votes(slots, signs, rng)
        grid = link.scheme.encode_values(slots * layout.balanced(signs[0], ask.turn), rng=rng)
        weights = layout.phasors(self._id, ask.turn, rng) / np.sqrt(
            gains(self._curve, layout.places)
        )
        sides = grid.reshape(-1, 2)[: len(slots)]
        np.multiply(abs(sides), weights[:, None], out=sides)
        return link.ofdm.modulate(grid)

    def _slots(self, ask: Ask) -> FloatArray:
        """The same array for the same content, which is how the follower knows what it prepared."""
        layout, share, assembly = self._layout(ask), self._share_for(ask), self._assembly
        content: object = share and ask._replace(upcoming=0, curve_id=0, tilt=0, bow=0)
        if ask.kind == Kind.RECEIPT:
            assembly = assembly if assembly.id == ask.id else _Assembly(ask.id)
            content = (ask.id, assembly.count)
        if (filled := self._filled) and filled[0] == (ask.num_seats, content):
            return filled[1]
        if share:
            slots = layout.fill(self._id, share.contents)
            layout.spread(self._entries(ask, share), ask.turn, slots)
        else:
            has_all = ask.kind == Kind.RECEIPT and assembly.is_whole
            slots = layout.fill(self._id, Contents(0) if has_all else None)
            if ask.kind == Kind.RECEIPT and not has_all:
                layout.mark(assembly.lacking(ask.length, layout.parts_per_slot(ask.length)), slots)
        self._filled = ((ask.num_seats, content), slots)
        return slots

    def _share_for(self, ask: Ask) -> Share | None:
        """None unless it is ready for this stage."""
        answer, scales = self._answer, self._scales
        if ask.kind not in _NAMES or not answer or answer[0].id != ask.id:
            return None
        share = answer[1]
        admitted = not ask.num_tensors or (scales is not None and len(scales) == len(share.peaks))
        fits = admitted and sum(share.shapes.sizes) == ask.length
        return share if fits or ask.stage == Stage.NOTES else None

    def _entries(self, ask: Ask, share: Share) -> FloatArray:
        start, entries = ask.fragment * ask.part_len, np.zeros(ask.part_len, np.float32)
        part = entries[: ask.stage_len - start]
        if ask.stage == Stage.NOTES:
            notes = share.notes(ask.num_tensors)
            places = np.arange(len(part)) + start - (self._id - 1) * len(notes)
            part[:] = notes.take(places, mode="clip") * ((places >= 0) & (places < len(notes)))
        elif ask.stage == Stage.GAPS:
            share.gaps(start, part)
        else:
            scales = self._scales if np.isinf(ask.bound) else None
            share.values(start, share.peaks if scales is None else scales, part)
        return entries
