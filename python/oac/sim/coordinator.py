# SPDX-License-Identifier: GPL-3.0-or-later
"""A coordinator on arrays: the calls and the errors of the radio link, without its samples."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import _native, checks
from ..checks import FloatArray, Randomness
from ..link.leader import UavStatus, data_per_period
from ..link.phy.beacon import DATA_LEN
from ..link.settings import Link
from ..link.vectors.layout import Layout, Plan, layout_for, most_responders, vector_link
from ..link.vectors.messages import Scales, pack_broadcast
from ..link.vectors.querying import SEAT_LOOKS, Order, checked_order
from ..link.vectors.shares import Contents, Share, codes_of, scales_of
from ..link.vectors.tally import Quality, Sums, Tally, abstainers, tally_of
from ..link.vectors.tensors import Shapes, flatten

# Both are fitted to the default virtual air at 20 dB. A responder's level is off by this share,
# and its carrier leaks onto one subcarrier with this much of the energy of a value of 1.
_GAIN_DEVIATION, _LEAKED_CARRIER = 0.055, 0.2
_VALUES_PER_BATCH, _MAX_PARTS_PER_BATCH = 2**20, 16


class SimulatedCoordinator:
    """As `Coordinator`, but a query is given the clients' answers, and nothing is sent.

    It models what the responders' phases, unequal levels and leaked carriers and the receiver's
    noise do to a result, in still air. No round is lost, and no client is slow.

    Args:
        seed: makes the results repeatable.
        link: whose sizes, period and SNR count. By default `vector_link()`.
        quorum: the fewest clients that make a result.

    Attributes:
        present: the ids of the clients that took part in the latest query.
        air_time_s: what the queries and broadcasts so far would have taken.
    """

    def __init__(
        self, seed: Randomness = None, *, link: Link | None = None, quorum: int = 1
    ) -> None:
        self._link = vector_link() if link is None else link
        self._quorum = checks.integer("quorum", quorum, 1, most_responders(self._link))
        self._random = checks.generator(seed)
        self._periods, self._is_closed = 0, False
        self._leaks = np.zeros(0, np.float32)
        self.present = frozenset[int]()

    def __enter__(self) -> "SimulatedCoordinator":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._is_closed = True

    @property
    def air_time_s(self) -> float:
        return self._seconds(self._periods)

    def status(self) -> UavStatus:
        """Only the counts of rounds and of clients mean anything."""
        rounds, count = self._periods, len(self.present)
        return UavStatus(rounds, rounds, rounds, sensors=count, sensors_voting=count)

    def wait_for(self, count: int | None = None) -> frozenset[int]:
        """Returns at once. Before the first query, the ids from 1 to `count` are there."""
        if count is not None and not self.present:
            most = most_responders(self._link)
            self.present = frozenset(range(1, checks.integer("count", count, 1, most) + 1))
        return self.present

    def majority(self, clients: Any, *, tag: int = 0, repeats: int = 1) -> Tally:
        """For each entry, the sign that most clients have.

        Args:
            clients: a list, in which the first has the id 1. Each is a vector, a list or dict of
                arrays or tensors, or None if it is absent. NaN abstains.
            tag, repeats: as for `Coordinator.majority`.

        Raises:
            ValueError: a client's shapes differ from most others'. It names the first tensor.
            TimeoutError: fewer than the quorum are there.
        """
        return self._query("majority", clients, tag, 1.0, repeats)

    def sum(
        self, clients: Any, *, bound: float | None = None, tag: int = 0, repeats: int = 1
    ) -> Tally:
        """As `majority`, for the sum. Without a `bound`, a scale is found for each tensor."""
        return self._query("sum", clients, tag, bound, repeats)

    def broadcast(self, data: Any, *, tag: int = 0) -> frozenset[int]:
        """Count the air time of a broadcast, and return the ids that are there."""
        self._require_open()
        self._deliver(pack_broadcast(data, tag))
        return self.present

    def _query(self, kind: str, clients: Any, tag: int, bound: float | None, repeats: int) -> Tally:
        self._require_open()
        if isinstance(clients, Mapping):
            raise ValueError("clients must be a list with an item for each client, not a dict")
        clients = checks.items("clients", clients)
        checks.integer("the number of clients", len(clients), 1, most_responders(self._link))
        given = {n: flatten(f"client {n}", c) for n, c in enumerate(clients, 1) if c is not None}
        if len(given) < self._quorum:
            there = ", ".join(map(str, given)) or "none"
            raise TimeoutError(
                f"no quorum of {self._quorum} answered. Clients that are there: {there}"
            )
        order = checked_order(kind, _usual({n: each[0] for n, each in given.items()}), tag, bound)
        whole, start = layout_for(self._link, len(clients)), self._periods
        leaks = np.zeros(whole.width, np.float32)
        np.add.at(leaks, self._random.integers(whole.width, size=len(given)), _LEAKED_CARRIER)
        layout = layout_for(self._link, len(clients), whole.worst_columns(leaks))
        self._leaks = np.resize(leaks, self._link.scheme.num_votes)
        plan = layout.plan(order.length, repeats)
        shares = {n: Share(kind, *each, order.bound) for n, each in given.items()}
        self.present = frozenset(shares)
        scales = self._scales(order, layout, shares)
        heard = Sums(plan, order.shapes.sizes, scales, votes=kind == "majority")
        self._gather(heard, layout, plan, shares, lambda s, at, out: s.values(at, scales, out))
        gaps = None
        if abstainers(heard.contents):
            plan = order.gaps_plan(layout, repeats)
            gaps = Sums(plan, [order.length], np.ones(1), votes=False)
            self._gather(gaps, layout, plan, shares, Share.gaps)
        air_time_s = self._seconds(self._periods - start)
        return tally_of(kind, order.tag, order.shapes, heard, gaps, self.present, air_time_s)

    def _scales(self, order: Order, layout: Layout, shares: dict[int, Share]) -> FloatArray:
        peaks = np.max([share.peaks for share in shares.values()], axis=0)
        if order.num_tensors:
            self._periods += order.notes_plan(layout).num_parts + 1
            self._deliver(Scales(self.present, codes_of(peaks)).pack())
        return peaks if math.isfinite(order.bound) else scales_of(codes_of(peaks))

    def _gather(
        self,
        sums: Sums,
        layout: Layout,
        plan: Plan,
        shares: dict[int, Share],
        write: Callable[[Share, int, FloatArray], None],
    ) -> None:
        random, ids = self._random, list(shares)
        noise = checks.noise_power(self._link.snr_db) / 2
        level_variance = 2 * noise / (SEAT_LOOKS * layout.looks)
        step = max(_VALUES_PER_BATCH // (len(ids) * plan.part_len), 1)
        step = min(step, _MAX_PARTS_PER_BATCH, plan.num_parts) * plan.part_len
        tones = np.resize(layout.gather(self._leaks, plan), step)
        leaky = np.flatnonzero(tones)
        quality = Quality(noise, _GAIN_DEVIATION**2 + level_variance, layout.cross(ids, plan.turn))
        contents: dict[int, Contents] = {n: share.contents for n, share in shares.items()}
        for start in range(0, plan.length, step):
            values = np.empty((len(ids), min(step, plan.length - start)), np.float32)
            for row, share in zip(values, shares.values(), strict=True):
                write(share, start, row)
            gains = random.lognormal(0, _GAIN_DEVIATION, len(ids))
            gains /= gains.mean() * random.lognormal(0, math.sqrt(level_variance / len(ids)))
            blocks, held_looks = plan.blocks * layout.tones, layout.looks // layout.tones
            margin, energy = _native.turned_sum(
                values,
                ids,
                gains.tolist(),
                plan.turn,
                blocks,
                noise / held_looks,
                checks.native_seed(random),
            )
            leaks = tones[: len(margin)]
            places = leaky[: np.searchsorted(leaky, len(margin))]
            variance = plan.tone_variance(energy[places], leaks[places])
            margin[places] += np.sqrt(variance) * random.standard_normal(len(places), np.float32)
            energy += leaks + np.float32(2 * noise * (1 - 1 / held_looks))
            sums.put(start, margin, energy, leaks, contents, quality)
        # The first round only announces the stage.
        self._periods += plan.num_parts + 1

    def _deliver(self, packed: bytes) -> None:
        parts = math.ceil(len(packed) / DATA_LEN)
        # The receipt is read while one more round goes out.
        self._periods += math.ceil(parts / data_per_period(self._link)) + 2

    def _seconds(self, periods: int) -> float:
        return round(periods * self._link.period_s, 6)

    def _require_open(self) -> None:
        if self._is_closed:
            raise RuntimeError("the coordinator was closed")


def _usual(shapes: dict[int, Shapes]) -> Shapes:
    """Those of most clients. Another client's are refused."""
    labels = {n: tuple(each.labels) for n, each in shapes.items()}
    wanted = Counter(labels.values()).most_common(1)[0][0]
    usual = next(shapes[n] for n in shapes if labels[n] == wanted)
    for n, own in labels.items():
        if own != wanted:
            raise usual.mismatch(n, [*own], [*wanted])
    return usual
