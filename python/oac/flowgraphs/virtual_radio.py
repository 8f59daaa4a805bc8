# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's radio in the virtual air: a source and a sink that keep in step with it."""

import queue
from typing import Any

import numpy as np
import pmt

from ..checks import ComplexArray
from ..devices.radios import wire
from ..devices.radios.opening import Radio
from ..link.settings import Link
from ..runtime.lock_step import Answer, stamp_time
from ..runtime.python_block import WORK_DONE, PythonBlock, guarded

_WELCOME_MS = 3000
_POLL_MS = 100
_WAKE = pmt.intern("wake")


class VirtualRadio(Radio):
    """Besides samples, it carries a sensor's input in, and reports for the air's flight log out."""

    continuous = True

    def __init__(self, address: str, link: Link, hello: wire.Header) -> None:
        import zmq

        self.reports: list[dict[str, Any]] = []
        self._socket = wire.open_socket(address, listen=False)
        self._monitor = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self._poller = zmq.Poller()
        for socket in (self._socket, self._monitor):
            self._poller.register(socket, zmq.POLLIN)
        setup = {"type": "hello", "sample_rate": link.sample_rate, "timing": link.timing}
        self._socket.send_multipart(wire.pack({**setup, **hello}))
        if not self._socket.poll(_WELCOME_MS):
            raise ValueError(f"no virtual air answers at {address}. Start it with: gr_oac air")
        self.receive()
        sink = _Sink()
        super().__init__(_Source(self, sink), sink)

    def report(self, fields: dict[str, Any]) -> None:
        self.reports.append(fields)

    def receive(self) -> tuple[wire.Header, ComplexArray] | None:
        ready = dict(self._poller.poll(_POLL_MS))
        if self._socket not in ready:
            if ready:
                raise ConnectionError("the virtual air has gone")
            return None
        header, samples = wire.unpack(self._socket.recv_multipart())
        if header["type"] == "refused":
            raise ValueError(f"the air refuses this node: {header['cause']}")
        return header, samples

    def send(self, kind: str, samples: ComplexArray, tags: list[Any]) -> None:
        reports, self.reports = self.reports, []
        header = {"type": kind, "tags": tags, "reports": reports}
        self._socket.send_multipart(wire.pack(header, samples))

    def close(self) -> None:
        self.send("bye", wire.NO_SAMPLES, [])
        self._socket.disable_monitor()
        self._monitor.close()
        self._socket.close()
        self._socket.context.term()


class _Sink(PythonBlock):
    """Gathers the node's answer to a block, which is as long as the block."""

    def __init__(self) -> None:
        super().__init__("virtual_sink", [np.complex64], None)
        # None once the node has ended.
        self.answers: queue.SimpleQueue[tuple[ComplexArray, list[Any]] | None] = queue.SimpleQueue()
        self.expect(0)

    def stop(self) -> bool:
        self.answers.put(None)
        return super().stop()

    def expect(self, count: int) -> None:
        self._answer = Answer(count)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        answer = self._answer
        answer.take(self, 0, input_items[0])
        if not answer.missing:
            self.answers.put((answer.samples, answer.tags))
        return 0


class _Source(PythonBlock):
    """Does all the talking, since a ZeroMQ socket belongs to one thread."""

    def __init__(self, radio: VirtualRadio, sink: _Sink) -> None:
        super().__init__("virtual_source", None, [np.complex64])
        self._radio, self._sink = radio, sink
        self._unsent = wire.NO_SAMPLES
        self._owes_answer = self._ended = False
        self.message_port_register_in(_WAKE)
        self.set_msg_handler(_WAKE, self._wake)

    def _wake(self, message: Any) -> None:
        pass

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        if not len(self._unsent) and self._answer():
            self._listen()
        if self._ended:
            return WORK_DONE
        if not len(self._unsent):
            # Returning lets the flowgraph stop, but without a message the scheduler would then
            # sleep, and hold up every other node.
            self._post(_WAKE, pmt.PMT_T)
        room = len(output_items[0])
        piece, self._unsent = self._unsent[:room], self._unsent[room:]
        output_items[0][: len(piece)] = piece
        return len(piece)

    def _answer(self) -> bool:
        """Send the answer that is owed, and return whether the next block may come."""
        if not self._owes_answer:
            return True
        try:
            answer = self._sink.answers.get(timeout=_POLL_MS / 1e3)
        except queue.Empty:
            return False
        if answer:
            self._radio.send("tx", *answer)
        self._owes_answer, self._ended = False, not answer
        return not self._ended

    def _listen(self) -> None:
        header, samples = self._radio.receive() or ({"type": None}, wire.NO_SAMPLES)
        self._ended = header["type"] == "end"
        if header["type"] != "rx":
            return
        self._radio.late_bursts = header["late"]
        if header["line"]:
            self._radio.on_line(header["line"])
        if time := header["time"]:
            stamp_time(self, 0, time)
        self._sink.expect(len(samples))
        self._unsent, self._owes_answer = samples, True
