# SPDX-License-Identifier: GPL-3.0-or-later
"""The source and the sink by which nodes keep in step with a virtual air.

GNU Radio forbids a cycle of streams, and a node puts out nothing until it has been given samples.
So the air is a sink and a source with no stream between them, and the source speaks first: it gives
each node a step of samples, waits until the sink has as many back, and then lets time pass again.
"""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..checks import ComplexArray
from .python_block import WORK_DONE, PythonBlock, guarded

POLL_S = 0.1
_RX_TIME, _WAKE = pmt.intern("rx_time"), pmt.intern("wake")
_TAG_ORDER = ("tx_sob", "tx_time", "tx_eob")

# By port, the samples that a node receives, and their `rx_time` if they follow a gap.
Received = Mapping[int, tuple[ComplexArray, tuple[int, float] | None]]


class Transmission:
    """What a node transmits while it receives so many samples.

    Attributes:
        tags: those of its bursts, in order, as (offset, key, time or None).
        missing: how many samples are still to come.
    """

    def __init__(self, count: int) -> None:
        self.samples: ComplexArray = np.empty(count, np.complex64)
        self.tags: list[Any] = []
        self.missing = count


def port_name(port: int) -> str:
    """With its label in Companion."""
    return f"{port} (sensor{port - 1})" if port else "0 (uav)"


class LockStepSink(PythonBlock):
    """Gathers what the nodes transmit. A node knows it by name, and then sends zeros too."""

    def __init__(self, num_nodes: int) -> None:
        super().__init__("virtual_air_sink", [np.complex64] * num_nodes, None)
        self.owed: dict[int, Transmission] = {}
        self.changed = threading.Condition()
        self.ended = False

    def start(self) -> bool:
        self.ended = False
        return super().start()

    def stop(self) -> bool:
        with self.changed:
            self.ended = True
            self.changed.notify_all()
        return super().stop()

    def late_ports(self) -> list[int]:
        return [port for port, sent in self.owed.items() if sent.missing]

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        with self.changed:
            for port, samples in enumerate(input_items):
                if len(samples):
                    self._take(port, samples)
            if not self.late_ports():
                self.changed.notify_all()
        return 0

    def _take(self, port: int, samples: ComplexArray) -> None:
        sent = self.owed.get(port)
        if not sent or len(samples) > sent.missing:
            raise ValueError(
                f"input {port_name(port)} gets more samples than its output gave. Join each "
                "node to the input and the output of one number, and nothing but nodes."
            )
        filled, first = len(sent.samples) - sent.missing, self.nitems_read(port)
        for tag in self.get_tags_in_window(port, 0, len(samples)):
            if (key := pmt.symbol_to_string(tag.key)) in _TAG_ORDER:
                time = pmt.to_python(tag.value) if key == "tx_time" else None
                sent.tags.append((filled + tag.offset - first, key, time))
        sent.tags.sort(key=lambda tag: (tag[0], _TAG_ORDER.index(tag[1])))
        sent.samples[filled : filled + len(samples)] = samples
        self.consume(port, len(samples))
        sent.missing -= len(samples)


class LockStepSource(PythonBlock):
    """Hands out what each node receives. A subclass reaches the air, in this block's thread."""

    def __init__(self, name: str, num_nodes: int) -> None:
        super().__init__(name, None, [np.complex64] * num_nodes)
        self.sink = LockStepSink(num_nodes)
        self._unsent: dict[int, ComplexArray] = {}
        self._listen_on(_WAKE, self._wake)

    def _wake(self, message: Any) -> None:
        """GNU Radio finds a handler by its name, so a lambda will not do."""

    def _transmit(self, port: int, sent: Transmission) -> None:
        """Give the air what a node has transmitted."""
        raise NotImplementedError

    def _receive(self) -> Received | None:
        """The next step: empty if it has not come within `POLL_S`, and None at the air's end."""
        raise NotImplementedError

    def start(self) -> bool:
        # unlock() and a restart empty the buffers, so what the nodes owed will never come.
        self._unsent, self.sink.owed = {}, {}
        return super().start()

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        if not self._unsent and not self._step():
            return WORK_DONE
        if not self._unsent:
            # Returning lets the flowgraph stop, but without a message the scheduler would sleep.
            self._post(_WAKE, pmt.PMT_T)
            return 0
        for port, samples in list(self._unsent.items()):
            room = len(output_items[port])
            piece, self._unsent[port] = samples[:room], samples[room:]
            output_items[port][: len(piece)] = piece
            self.produce(port, len(piece))
            if not len(self._unsent[port]):
                del self._unsent[port]
        return int(gr.WORK_CALLED_PRODUCE)

    def _step(self) -> bool:
        """Let time pass if all nodes have answered. Return False once the air or a node ends."""
        sink = self.sink
        with sink.changed:
            sink.changed.wait_for(lambda: sink.ended or not sink.late_ports(), POLL_S)
            if sink.late_ports():
                return not sink.ended
            owed, sink.owed = sink.owed, {}
        for port, sent in owed.items():
            self._transmit(port, sent)
        if sink.ended or (received := self._receive()) is None:
            return False
        sink.owed = {port: Transmission(len(samples)) for port, (samples, _) in received.items()}
        for port, (samples, time) in received.items():
            self._unsent[port] = samples
            if time:
                stamp = pmt.make_tuple(pmt.from_uint64(time[0]), pmt.from_double(time[1]))
                self.add_item_tag(port, self.nitems_written(port), _RX_TIME, stamp)
        return True
