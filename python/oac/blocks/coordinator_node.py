# SPDX-License-Identifier: GPL-3.0-or-later
"""The end of the link that asks about vectors, between a radio's source and its sink."""

import logging
from concurrent.futures import Future
from functools import partial
from typing import Any

import pmt

from .. import checks
from ..checks import Randomness
from ..link.leader import UavStatus
from ..link.settings import Link
from ..link.vectors.coordinating import Coordinating
from ..link.vectors.jobs import Terms
from ..link.vectors.messages import KINDS
from ..link.vectors.tally import Tally
from ..link.vectors.tensors import MAX_LENGTH
from ..runtime.node_block import Node, NodeLogic
from ..runtime.pdus import fields_of, to_pdu, vector_of

RESULT, REPORT = pmt.intern("result"), pmt.intern("report")

_log = logging.getLogger(__name__)


class _Logic(NodeLogic):
    def __init__(self, coordinating: Coordinating, defaults: dict[str, Any]) -> None:
        self._coordinating, self._defaults = coordinating, defaults
        self.role = coordinating.leader

    def take_query(self, message: Any) -> None:
        try:
            query = self._defaults | fields_of(message, *self._defaults)
            length = checks.integer("length", query.pop("length"), 1, MAX_LENGTH)
            future = self._coordinating.gather(like=length, **query)
            future.add_done_callback(partial(self._publish, query["kind"], int(query["tag"])))
        except ValueError as error:
            _log.warning("coordinator_node ignores a query: %s", error)

    def take_broadcast(self, message: Any) -> None:
        try:
            tag = fields_of(message, "tag").get("tag", 0)
            future = self._coordinating.deliver(vector_of(message), tag=tag)
            future.add_done_callback(partial(self._publish, "broadcast", int(tag)))
        except ValueError as error:
            _log.warning("coordinator_node ignores a broadcast: %s", error)

    def _publish(self, kind: str, tag: int, future: Future[Any]) -> None:
        """A job ends in the block's thread."""
        assert self.outlet
        fields: dict[str, Any] = {"kind": kind, "tag": tag}
        if error := future.exception():
            _log.warning("coordinator_node gives up on a %s: %s", kind, error)
            fields["error"] = str(error)
        elif kind == "broadcast":
            fields["responders"] = tuple(sorted(future.result()))
        else:
            tally = future.result()
            fields["responders"] = tuple(sorted(tally.responders))
            fields["clipped"] = tuple(sorted(tally.clipped))
            fields["air_time_s"] = tally.air_time_s
            # `pmt.to_python` cannot read a vector of int8.
            self.outlet.publish(RESULT, to_pdu(fields, tally.values.astype("f4", copy=False)))
        self.outlet.publish(REPORT, to_pdu(fields))


class coordinator_node(Node):
    """Ask responders for the majority or the sum of their vectors, and broadcast to them.

    Queries and broadcasts are served in the order in which they come. The receiver must hear the
    node's own beacons. This has not run on a radio yet.

    In: received samples. On a timed link, a USRP's `rx_time` tags give the time.
    In, `query`: any message starts one. The fields `kind`, `length`, `bound`, `repeats` and `tag`
        of a PDU or a dictionary replace the defaults.
    In, `broadcast`: a PDU to send to all, with an optional `tag`. It may be a `result`.
    Out: samples to transmit.
    Out, `result`: an f32 PDU of majorities or sums, with `kind`, `tag`, `responders`, `clipped`
        and `air_time_s`.
    Out, `report`: an empty PDU when a query or a broadcast ends, with `kind`, `tag`, and either
        `responders` or `error`.

    Args:
        link: with the FSK scheme, such as `vector_link()`.
        kind, length, bound, repeats: of a query whose message does not give them.
        continuous: as for `uav_node`.
        num_responders, quorum, patience_s, timeout_s, seed: as for `Coordinator`.
    """

    def __init__(
        self,
        link: Link,
        num_responders: int,
        *,
        kind: str = "majority",
        length: int = 1,
        bound: float = 1.0,
        repeats: int = 1,
        quorum: int = Terms.quorum,
        patience_s: float = Terms.patience_s,
        timeout_s: float = Terms.timeout_s,
        continuous: bool | None = None,
        seed: Randomness = None,
    ) -> None:
        terms = Terms(quorum, patience_s, timeout_s)
        coordinating = Coordinating(link, num_responders, terms, seed)
        defaults = {
            "kind": checks.choice("kind", kind, KINDS),
            "length": checks.integer("length", length, 1, MAX_LENGTH),
            "bound": checks.positive("bound", bound),
            "repeats": checks.integer("repeats", repeats),
            "tag": 0,
        }
        logic = _Logic(coordinating, defaults)
        super().__init__("coordinator_node", link, logic, continuous)
        self._coordinating = coordinating
        self._add_ports("result", "report", query=logic.take_query, broadcast=logic.take_broadcast)

    def query(
        self, kind: str, length: Any, *, tag: int = 0, bound: float | None = 1.0, repeats: int = 1
    ) -> Future[Tally]:
        """Start a query from any thread. Its result goes to the future, and not to a port.

        `length` and `bound` are as for `Coordinator.sum`, but only None finds scales.
        """
        return self._coordinating.gather(kind, length, tag=tag, bound=bound, repeats=repeats)

    def broadcast(self, data: Any, *, tag: int = 0) -> Future[frozenset[int]]:
        """Start a broadcast from any thread. The future gives the ids that have it."""
        return self._coordinating.deliver(data, tag=tag)

    def present(self) -> frozenset[int]:
        """The ids that were heard in one of the last four rounds."""
        return self._coordinating.present

    def air_time_s(self) -> float:
        """Since the node started, with idle rounds."""
        return self._coordinating.air_time_s

    def status(self) -> UavStatus:
        """The link's health: its counts, and each sensor's state, as `gr_oac uav` shows them."""
        return self._coordinating.leader.snapshot()
