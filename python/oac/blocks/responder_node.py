# SPDX-License-Identifier: GPL-3.0-or-later
"""The end of the link that answers with vectors, between a radio's source and its sink."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import pmt

from .. import _native
from ..checks import Randomness
from ..link.follower import SensorStatus
from ..link.settings import Link
from ..link.vectors.messages import Broadcast, Request
from ..link.vectors.responding import Responding
from ..runtime.node_block import Node, NodeLogic
from ..runtime.pdus import fields_of, to_pdu, vector_of

REQUEST, BROADCAST = pmt.intern("request"), pmt.intern("broadcast")
MessageHandler = Callable[[Request | Broadcast], None]

_log = logging.getLogger(__name__)


class _Logic(NodeLogic):
    """A burst leaves only when its handler returns, so another thread encodes the next one."""

    def __init__(
        self, link: Link, responder_id: int, on_message: MessageHandler | None, seed: Randomness
    ) -> None:
        self.responding = Responding(link, responder_id, self._hand_on, seed)
        self._on_message = on_message
        self.role = self.responding.follower
        # Its thread starts with the first job, and ends when this object is collected.
        self._encoder = ThreadPoolExecutor(1, "responder_node")
        self._encoding: Future[None] | None = None

    def on_beacon(self, port: _native.Transceiver, heard: _native.HeardBeacon) -> None:
        super().on_beacon(port, heard)
        self._encode_ahead()

    def answer(self, request: Request, values: Any) -> bool:
        if taken := self.responding.answer(request, values):
            self._encode_ahead()
        return taken

    def take_answer(self, message: Any) -> None:
        try:
            values, fields = vector_of(message), fields_of(message, "id")
            if not isinstance(fields.get("id"), int):
                raise ValueError("it lacks the id of its request. Keep the request's fields.")
            if (request := self.responding.request) and request.id == fields["id"]:
                self.answer(request, values)
        except ValueError as error:
            _log.warning("responder_node ignores an answer: %s", error)

    def _encode_ahead(self) -> None:
        if self._encoding:
            self._encoding.cancel()
        # Python may be ending just now.
        with suppress(RuntimeError):
            self._encoding = self._encoder.submit(self.responding.prepare)

    def _hand_on(self, message: Request | Broadcast) -> None:
        outlet = self.outlet
        assert outlet
        if self._on_message:
            self._on_message(message)
        if isinstance(message, Request):
            outlet.publish(REQUEST, to_pdu(asdict(message)))
        elif outlet.is_heard(BROADCAST):
            outlet.publish(BROADCAST, to_pdu({"tag": message.tag}, message.data))


class responder_node(Node):
    """Answer a coordinator's queries with vectors, and receive its broadcasts.

    This has not run on a radio yet.

    In: received samples. On a timed link, a USRP's `rx_time` tags give the time.
    In, `answer`: a PDU of the request's length, with the request's `id`. One that comes too late
        is dropped.
    Out: samples to transmit.
    Out, `request`: an empty PDU with the fields of `Request`, once for each query.
    Out, `broadcast`: a PDU with its `tag`, once for each broadcast that arrived whole.

    Args:
        link: with the FSK scheme, such as `vector_link()`.
        responder_id: from 1 to the coordinator's `num_responders`, and different for each.
        continuous: as for `sensor_node`.
        on_message: called with each `Request` and `Broadcast`, in the block's thread. It must
            return at once.
    """

    def __init__(
        self,
        link: Link,
        responder_id: int,
        *,
        continuous: bool | None = None,
        seed: Randomness = None,
        on_message: MessageHandler | None = None,
    ) -> None:
        logic = _Logic(link, responder_id, on_message, seed)
        super().__init__("responder_node", link, logic, continuous)
        self._logic = logic
        self._add_ports("request", "broadcast", answer=logic.take_answer)

    def answer(self, request: Request, values: Any) -> bool:
        """As `Responder.answer`, from any thread."""
        return self._logic.answer(request, values)

    def is_open(self, request: Request) -> bool:
        """Whether the coordinator still asks for this."""
        return request == self._logic.responding.request

    def owes_receipt(self) -> bool:
        """Whether the coordinator may still wait to hear that its latest broadcast arrived."""
        return self._logic.responding.owes_receipt

    def clipped(self) -> int:
        """How many entries of its answers have been beyond a sum's bound."""
        return self._logic.responding.clipped

    def status(self) -> SensorStatus:
        """The node's health: its state, gain and counts, as `gr_oac sensor` shows them."""
        return replace(self._logic.responding.follower.status, answer=None)
