# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two nodes share: a hierarchical block around the native transceiver."""

import weakref
from typing import Any

import pmt
from gnuradio import gr

from .. import _native
from ..files.recording import Recorder
from ..link.settings import Link, frame_of, period_len


class NodeLogic:
    """The transceiver calls these in its own thread, and passes itself as `port`."""

    def on_beacon(self, port: Any, heard: Any) -> None:
        pass

    def on_window(self, port: Any, heard: Any, window: Any) -> None:
        pass

    def on_tick(self, port: Any, position: int) -> None:
        pass

    def on_late(self, port: Any) -> None:
        """The radio, or the node's own echo, has shown that an earlier burst was late."""

    def on_stop(self, port: Any) -> None:
        pass


class Node(gr.hier_block2):
    """IQ in, IQ out. The transceiver keeps the logic alive, so the logic must not hold the node."""

    def __init__(
        self, name: str, link: Link, logic: NodeLogic, *, leads: bool, continuous: bool | None
    ) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__(name, stream, stream)
        timed, frame = link.timing == "timed", frame_of(link)
        settings = _native.TransceiverSettings(
            link.sample_rate,
            timed,
            not timed if continuous is None else continuous,
            frame.window_start,
            frame.window_len if leads else 0,
            period_len(link),
        )
        self._port = _native.Transceiver(settings, logic)
        self.connect(self, self._port, self)

    def _record(self, recorder: Recorder) -> None:
        """Give the received samples to a recorder, which is closed when the node is gone."""
        self._port.record_to(recorder.data)
        weakref.finalize(self._port, recorder.close)

    def _add_input(self, name: str, handler: Any) -> None:
        self._port.listen_on(name, handler)
        self.message_port_register_hier_in(name)
        self.msg_connect(self, name, self._port, name)

    def _add_output(self, name: str) -> None:
        self._port.message_port_register_out(pmt.intern(name))
        self.message_port_register_hier_out(name)
        self.msg_connect(self._port, name, self, name)
