# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's radio in the virtual air of another process."""

from collections.abc import Callable
from typing import Any

from ..checks import ComplexArray
from ..devices.radios import wire
from ..devices.radios.opening import Radio
from ..link.settings import Link
from ..runtime.lock_step import POLL_S, LockStepSource, Received, Transmission

_WELCOME_MS = 3000


class VirtualRadio(Radio):
    """Its `source` also carries a sensor's input in, and reports for the air's flight log out."""

    def __init__(self, address: str, link: Link, hello: wire.Header) -> None:
        source = _Source(address, {"sample_rate": link.sample_rate, "timing": link.timing, **hello})
        super().__init__(source, source.sink)

    def has_failed(self) -> bool:
        return False

    def close(self) -> None:
        self.source.close()


class _Source(LockStepSource):
    """Does all the talking, since a ZeroMQ socket belongs to one thread.

    Attributes:
        reports: what the node did in each round, until it is sent.
        on_line: called with each reading that the air gives a sensor, or each report of its
            autopilot that it gives the UAV.
        late_bursts: dropped by the air, and not counted by the node.
    """

    def __init__(self, address: str, hello: wire.Header) -> None:
        import zmq

        super().__init__("virtual_source", 1)
        self.reports: list[dict[str, Any]] = []
        self.on_line: Callable[[str], None] = lambda line: None
        self.late_bursts = 0
        self._socket = wire.open_socket(address, listen=False)
        self._monitor = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self._poller = zmq.Poller()
        for socket in (self._socket, self._monitor):
            self._poller.register(socket, zmq.POLLIN)
        self._socket.send_multipart(wire.pack({"type": "hello", **hello}))
        if not self._socket.poll(_WELCOME_MS):
            raise ValueError(f"no virtual air answers at {address}. Start it with: gr_oac air")
        self._receive()

    def close(self) -> None:
        self._send("bye", wire.NO_SAMPLES, [])
        self._socket.disable_monitor()
        self._monitor.close()
        self._socket.close()
        self._socket.context.term()

    def _transmit(self, port: int, sent: Transmission) -> None:
        self._send("tx", sent.samples, sent.tags)

    def _send(self, kind: str, samples: ComplexArray, tags: list[Any]) -> None:
        reports, self.reports = self.reports, []
        header = {"type": kind, "tags": tags, "reports": reports}
        self._socket.send_multipart(wire.pack(header, samples))

    def _receive(self) -> Received | None:
        ready = dict(self._poller.poll(round(1e3 * POLL_S)))
        if self._socket not in ready:
            if ready:
                raise ConnectionError("the virtual air has gone")
            return {}
        header, samples = wire.unpack(self._socket.recv_multipart())
        if header["type"] == "refused":
            raise ValueError(f"the air refuses this node: {header['cause']}")
        if header["type"] != "rx":
            return None if header["type"] == "end" else {}
        self.late_bursts = header["late"]
        if header["line"]:
            self.on_line(header["line"])
        return {0: (samples, header["time"])}
