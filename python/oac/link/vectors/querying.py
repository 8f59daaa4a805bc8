# SPDX-License-Identifier: GPL-3.0-or-later
"""A query as the stages that it takes: notes, scales, values, and a count of who abstained."""

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...checks import FloatArray
from ..phy.beacon import Query
from .jobs import Delivery, Gathering, Job, Terms
from .layout import Layout, Plan, Reply
from .messages import KINDS, MAX_TAG, Ask, Scales, Stage
from .shares import MAX_BOUND, MIN_BOUND, hashes_of, notes_len, read_notes, scales_of
from .tally import Quality, Sums, Tally, abstainers, tally_of
from .tensors import MAX_LENGTH, Shapes

_NOTE_REPEATS = 3
# Gaps are counted exactly among up to so many responders, at as many times the air time.
_MAX_GAP_REPEATS = 16
# A stage is done again if notes were damaged, or if one who abstained has dropped out.
_TRIES = 3
# The seats' mean level comes from so many slots of each.
SEAT_LOOKS = 14
# The smallest 15 of 16 squared Gaussian errors have this share of their mean.
_SCATTER_KEPT = 0.77


class Order(NamedTuple):
    """What is asked for. `bound` is infinite if each tensor gets a scale."""

    kind: str
    shapes: Shapes
    tag: int
    bound: float

    @property
    def length(self) -> int:
        return sum(self.shapes.sizes)

    @property
    def num_tensors(self) -> int:
        """0 if it needs no notes: a vector's length is in every beacon."""
        plain = self.shapes.is_vector and math.isfinite(self.bound)
        return 0 if plain else len(self.shapes.names)

    def notes_plan(self, layout: Layout) -> Plan:
        return layout.plan(layout.num_seats * notes_len(self.num_tensors), _NOTE_REPEATS)

    def gaps_plan(self, layout: Layout, repeats: int) -> Plan:
        whole = min(layout.num_seats, layout.max_turn, _MAX_GAP_REPEATS)
        return layout.plan(self.length, max(repeats, whole))


def checked_order(kind: str, shapes: Shapes, tag: int, bound: float | None) -> Order:
    checks.integer("length", sum(shapes.sizes), 1, MAX_LENGTH)
    if checks.choice("kind", kind, KINDS) == "majority":
        bound = 1.0
    elif bound is not None:
        bound = checks.number("bound", checks.positive("bound", bound), MIN_BOUND, MAX_BOUND)
    return Order(kind, shapes, checks.integer("tag", tag, 0, MAX_TAG), bound or math.inf)


class Querying(Job):
    """Its result is a `Tally`. `layout` avoids steady tones, and a receipt's `whole` does not."""

    def __init__(
        self, layout: Layout, whole: Layout, terms: Terms, order: Order, repeats: int
    ) -> None:
        super().__init__(layout, terms)
        self._order, self._repeats, self._age_s = order, repeats, 0.0
        self._whole, self._plan = whole, layout.plan(order.length, repeats)
        self._ask = Ask(KINDS[order.kind], layout.num_seats, self.id, 0, order.length, order.tag)
        self._ask = self._ask._replace(
            bound=order.bound, num_tensors=order.num_tensors, avoided=layout.avoided
        )
        self._stages = self._run()
        self._stage = next(self._stages)
        self._unanswered: list[Ask] = []

    def data(self, most: int) -> list[Query]:
        return self._stage.data(most)

    def ask(self) -> Ask:
        # A beacon's round ends at most two periods later.
        self._unanswered = [*self._unanswered[-3:], self._stage.ask()]
        return self._unanswered[-1]

    def take(self, ask: Ask, reply: Reply, present: frozenset[int], age_s: float) -> Any:
        if ask not in self._unanswered:
            return None
        result, self._age_s = self._stage.take(ask, reply, present, age_s), age_s
        self.progress_s = max(self.progress_s, self._stage.progress_s)
        if result is not None:
            self._unanswered, self.progress_s = [], age_s
            try:
                self._stage = self._stages.send(result)
            except StopIteration as end:
                return end.value
        return None

    def _run(self) -> Generator[Job, Any, Tally]:
        order, only, gaps = self._order, None, None
        scales = np.full(len(order.shapes.names), order.bound)
        if order.num_tensors:
            found = yield from self._notes()
            delivery = Delivery(self._whole, self._terms, found.pack())
            delivery.id = self.id
            only = found.ids & (yield delivery)
            scales = scales if math.isfinite(order.bound) else scales_of(found.codes)
        for _ in range(_TRIES):
            heard, responders = yield from self._sums(Stage.VALUES, self._plan, scales, only)
            gaps = None
            if not (partial := abstainers(heard.contents)):
                break
            plan = order.gaps_plan(self._layout, self._repeats)
            gaps, counted = yield from self._sums(
                Stage.GAPS, plan, np.ones(len(scales)), responders
            )
            if partial <= responders & counted and partial == abstainers(gaps.contents):
                break
        return tally_of(order.kind, order.tag, order.shapes, heard, gaps, responders, self._age_s)

    def _notes(self) -> Generator[Job, Any, Scales]:
        layout, order = self._layout, self._order
        plan, wanted = order.notes_plan(layout), hashes_of(order.shapes)
        bits = np.zeros(plan.num_parts * plan.part_len, np.float32)

        def take(start: int, reply: Reply) -> None:
            bits[start:][: plan.part_len] = layout.gather(reply.margin.clip(-1, 1), plan)

        codes = {}
        for _ in range(_TRIES):
            ids = yield Gathering(layout, self._terms, self._asking(Stage.NOTES), plan, take)
            rows = bits[: plan.length].reshape(layout.num_seats, -1)
            for n in sorted(ids):
                if notes := read_notes(rows[n - 1]):
                    hashes, codes[n] = notes
                    if hashes != wanted:
                        raise order.shapes.mismatch(n, hashes, wanted)
            if ids <= codes.keys():
                break
        if len(codes) < self._terms.quorum:
            raise TimeoutError("the responders' shapes and scales did not arrive undamaged")
        return Scales(frozenset(codes), np.max([*codes.values()], axis=0))

    def _sums(
        self, stage: Stage, plan: Plan, scales: FloatArray, only: frozenset[int] | None
    ) -> Generator[Job, Any, tuple[Sums, frozenset[int]]]:
        layout, order, gauge = self._layout, self._order, _Gauge(self._layout, plan)
        votes = order.kind == "majority" and stage == Stage.VALUES
        sums = Sums(plan, order.shapes.sizes, scales, votes=votes)

        def take(start: int, reply: Reply) -> None:
            margin, energy, tones = (
                layout.gather(slots, plan)[: plan.length - start]
                for slots in (reply.margin, reply.energy, reply.tones)
            )
            sums.put(start, margin, energy, tones, reply.contents, gauge.update(reply))

        ids = yield Gathering(layout, self._terms, self._asking(stage), plan, take, only)
        return sums, ids

    def _asking(self, stage: Stage) -> Ask:
        return self._ask._replace(stage=stage)


class _Gauge:
    """Measures the link from the seats and the pilots, as means over a stage's rounds so far."""

    def __init__(self, layout: Layout, plan: Plan) -> None:
        self._layout, self._turn, self._blocks = layout, plan.turn, plan.blocks
        self._totals, self._rounds = np.zeros(3), 0

    def update(self, reply: Reply) -> Quality:
        layout, count = self._layout, len(reply.ready)
        spread = reply.levels.var(ddof=1) if count > 1 else 0
        if reply.curves:
            # The mean square over the band, less what the noise gives two fitted numbers.
            uneven = np.mean([reply.curves[n] ** 2 @ (1 / 3, 1 / 5) for n in reply.ready])
            spread += (uneven - 4 * reply.noise / SEAT_LOOKS) / self._blocks
        pilots, cross = layout.pilots(reply.margin, self._turn), 0.0
        if len(pilots) > 2 and count > 1:
            # Without the worst, which a tone may have spoilt.
            scatter = np.sort((pilots - np.median(pilots)) ** 2)[:-1].mean() / _SCATTER_KEPT
            cross = (scatter - 2 * reply.noise * count / self._turn) / (count * (count - 1))
        self._totals += reply.noise, spread, cross
        self._rounds += 1
        noise, spread, cross = self._totals / self._rounds
        return Quality(
            noise,
            max(spread, 2 * noise / (SEAT_LOOKS * layout.looks)),
            max(cross, layout.cross(reply.ready, self._turn)),
        )
