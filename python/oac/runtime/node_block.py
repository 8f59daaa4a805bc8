# SPDX-License-Identifier: GPL-3.0-or-later
"""What the four nodes share: a hierarchical block around the native transceiver."""

import weakref
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .. import _native, checks
from ..checks import ComplexArray
from ..files.iq.recording import Recorder
from ..link.follower import Follower
from ..link.leader import Leader
from ..link.settings import Link, frame_of, period_len
from .outlet import Outlet
from .running import block_started, block_stopped, release_flowgraphs
from .watchdog import stalled, unwatch, watch

_NO_SAMPLES = (
    "gets no samples. A node sends only while it receives, so nodes that feed each other, as "
    "through ZeroMQ blocks, wait for ever. Connect it to a Radio or a Virtual Air block."
)


class NodeLogic:
    """A block's own part of a node. The transceiver calls it in its thread, and is its `port`.

    Attributes:
        role: the leader or the follower, which does all that the link needs.
        port, outlet: only while the flowgraph runs.
    """

    role: Leader | Follower
    port: _native.Transceiver | None = None
    outlet: Outlet | None = None

    def on_beacon(self, port: _native.Transceiver, heard: _native.HeardBeacon) -> None:
        self.role.on_beacon(port, heard)

    def on_tick(self, port: _native.Transceiver, position: int) -> None:
        self.role.on_tick(port, position)

    def farewell(self, outlet: Outlet) -> None:
        """Publish the last messages. After `lock()`, or with another `start()`, it goes on."""

    def trouble(self) -> str | None:
        """Why the node is of no use just now, if it is. Another thread asks this."""
        return None


class _Handlers:
    """What the transceiver calls: the node's logic, and its recorder if it has one."""

    def __init__(self, name: str, logic: NodeLogic) -> None:
        self.recorder: Recorder | None = None
        self._name, self._logic = name, logic
        self.on_beacon, self.on_tick = logic.on_beacon, logic.on_tick
        self.on_window = lambda port, heard, window: logic.role.on_window(heard, window)
        self.on_late = lambda port: logic.role.on_late()

    def on_start(self, port: _native.Transceiver) -> None:
        block_started(self)
        self._logic.port, self._logic.outlet = port, Outlet(port, self._logic.farewell)
        starved = stalled(lambda: port.nitems_read(0), _NO_SAMPLES)
        watch(self, self._name, lambda: starved() or self._logic.trouble())

    def on_stop(self, port: _native.Transceiver) -> None:
        unwatch(self)
        try:
            if self._logic.outlet:
                self._logic.outlet.close()
            self._logic.port = self._logic.outlet = None
            if self.recorder:
                self.recorder.flush()
        finally:
            block_stopped(self)

    def on_samples(self, port: _native.Transceiver, samples: ComplexArray) -> None:
        if self.recorder:
            self.recorder.write(samples, wait=not port.serves_a_radio())

    def on_gap(self, port: _native.Transceiver, lost: int | None) -> None:
        if self.recorder:
            self.recorder.mark_gap(lost)


class Node(gr.hier_block2):
    """IQ in, IQ out. The transceiver keeps the logic alive, so the logic must not hold the node."""

    def __init__(self, name: str, link: Link, logic: NodeLogic, continuous: bool | None) -> None:
        continuous = None if continuous is None else checks.flag("continuous", continuous)
        release_flowgraphs()
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__(name, stream, stream)
        timed, frame = link.timing == "timed", frame_of(link)
        settings = _native.TransceiverSettings(
            link.sample_rate,
            timed,
            not timed if continuous is None else continuous,
            *frame.listening(isinstance(logic.role, Leader)),
            period_len(link),
            bursts_to_a_radio=continuous is None,
            slack=frame.turnaround,
        )
        self._handlers = _Handlers(name, logic)
        self._port = _native.Transceiver(settings, self._handlers)
        self.connect(self, self._port, self)

    def unrecorded_samples(self) -> int:
        """How many samples the recording lacks because its disk was full or too slow."""
        return self._handlers.recorder.dropped if self._handlers.recorder else 0

    def _record(self, recorder: Recorder) -> None:
        """Give the received samples to a recorder, which is closed when the node is gone."""
        self._handlers.recorder = recorder
        self._port.keep_samples()
        weakref.finalize(self._handlers, recorder.close)

    def _add_ports(self, *outputs: str, **inputs: Callable[[Any], None]) -> None:
        """Add message ports. Each input has its handler."""
        for name, handler in inputs.items():
            self._port.listen_on(name, handler)
            self.message_port_register_hier_in(name)
            self.msg_connect(self, name, self._port, name)
        for name in outputs:
            self._port.message_port_register_out(pmt.intern(name))
            self.message_port_register_hier_out(name)
            self.msg_connect(self._port, name, self, name)
