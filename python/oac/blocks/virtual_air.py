# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual air inside one flowgraph.

GNU Radio forbids a cycle of streams, and a node puts out nothing until it has been given samples.
So the air is a sink and a source with no stream between them, and the source speaks first: it gives
each node a step of samples, waits until the sink has as many back, and then lets time pass again.
"""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..channels.channel import Channel, Fading, as_channel, needs_samples
from ..channels.room import Room
from ..checks import ComplexArray, FloatArray, Randomness
from ..link.settings import Link, buffer_len, checked_link, period_len
from ..runtime.lock_step import Answer, stamp_time
from ..runtime.messages import POSITION, point_from_pmt
from ..runtime.pace import Pace
from ..runtime.python_block import WORK_DONE, PythonBlock, guarded
from ..sim.medium import DEFAULT_CHANNEL, MAX_NODES, UAV, Faults, Medium
from ..sim.outages import Outages

_POLL_S = 0.1
_MOST_BEHIND_S = 0.1
_WAKE = pmt.intern("wake")


class virtual_air(gr.hier_block2):
    """Join a UAV node and its sensor nodes, as their radios and the air between them would.

    It is the model of `gr_oac air`: every node has an oscillator, a clock and converters of its
    own. Time passes only when every node has answered, so a slow machine loses no rounds. The
    flowgraph needs no Throttle, and ends when a node does.

    In: the samples that each node transmits. Port 0 is the UAV's, and 1 and up are the sensors'.
    In, `position`: x, y, z of the UAV in a `Room`. Until the first, it is in the middle.
    Out: the samples that each node receives, in the same order.

    Args:
        num_sensors: how many sensor nodes are connected, up to 64.
        channel: a `Room`, or fading made of paths, as a name or a `Channel` without faults. By
            default EPA that never changes.
        speed: simulated seconds in a real one, at most. Infinity is as fast as it can go.
        ppm: each oscillator is off by up to so many parts per million.
        frequency_hz: of the carrier, which turns `ppm` into a carrier offset.
        gain_spread_db: each sensor's gain is off by up to this much.
        radio_delay: samples by which a timed burst is later than its timestamp.
        outages_s: (start, end) times between which no sensor is heard.
        outsider: add a transmitter without the key, as `gr_oac air --outsider` does.
    """

    def __init__(
        self,
        link: Link,
        num_sensors: int,
        *,
        channel: Channel | Fading | None = None,
        speed: float = 1,
        ppm: float = 25,
        frequency_hz: float = 2.4e9,
        gain_spread_db: float = 10,
        radio_delay: int = 50,
        outages_s: Sequence[tuple[float, float]] = (),
        outsider: str | None = None,
        seed: Randomness = None,
    ) -> None:
        count = checks.integer("num_sensors", num_sensors, 1, MAX_NODES)
        faults = Faults(
            frequency_hz=frequency_hz,
            ppm=ppm,
            gain_spread_db=gain_spread_db,
            radio_delay=radio_delay,
            channel=_checked_channel(channel),
            outages=Outages(outages_s),
            outsider=outsider,
        )
        self._medium = Medium(checked_link(link), count, faults, seed)
        self._steps_a_second = link.sample_rate / buffer_len(link)
        self._pace = Pace(1, _MOST_BEHIND_S)
        self.set_speed(speed)
        streams = gr.io_signature(count + 1, count + 1, gr.sizeof_gr_complex)
        super().__init__("virtual_air", streams, streams)
        sink = _Sink(count + 1)
        source = _Source(self._medium, sink, self._pace, period_len(link))
        for port in range(count + 1):
            self.connect((self, port), (sink, port))
            self.connect((source, port), (self, port))
        self.message_port_register_hier_in("position")
        self.msg_connect(self, "position", source, "position")

    def set_speed(self, speed: float) -> None:
        """Change the simulated seconds in a real one, also while the flowgraph runs."""
        self._pace.rate = checks.positive("speed", speed, finite=False) * self._steps_a_second

    def time_s(self) -> float:
        """How much simulated time has passed."""
        return self._medium.time_s


def _checked_channel(channel: Channel | Fading | None) -> Channel | Room:
    air = DEFAULT_CHANNEL if channel is None else as_channel(channel)
    if needs_samples(air) or air.power_error_db or air.num_antennas > 1:
        raise ValueError(
            "the virtual air's radios have one antenna, and make their own faults from ppm, "
            "gain_spread_db and radio_delay. Give it a channel with fading alone."
        )
    return air.fading if isinstance(air.fading, Room) else air


def _named(port: int) -> str:
    """With its label in Companion."""
    return f"{port} (sensor{port - 1})" if port else "0 (uav)"


class _Sink(PythonBlock):
    """Gathers the nodes' answers to a step. A node knows it by name, and then sends zeros too."""

    def __init__(self, num_nodes: int) -> None:
        super().__init__("virtual_air_sink", [np.complex64] * num_nodes, None)
        self.answers = [Answer(0) for _ in range(num_nodes)]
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
        return [port for port, answer in enumerate(self.answers) if answer.missing]

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        with self.changed:
            for port, samples in enumerate(input_items):
                if len(samples) > self.answers[port].missing:
                    raise ValueError(
                        f"input {_named(port)} gets more samples than its output gave. Join each "
                        "node to the input and the output of one number, and nothing but nodes."
                    )
                if len(samples):
                    self.answers[port].take(self, port, samples)
            if not self.late_ports():
                self.changed.notify_all()
        return 0


class _Source(PythonBlock):
    """Steps the medium, and hands out what each node hears."""

    def __init__(self, medium: Medium, sink: _Sink, pace: Pace, period: int) -> None:
        self._keys = [UAV, *range(len(sink.answers) - 1)]
        super().__init__("virtual_air", None, [np.complex64] * len(self._keys))
        self._medium, self._sink, self._pace, self._period = medium, sink, pace, period
        self._unsent: dict[int, ComplexArray] = {}
        self._position: FloatArray | None = None
        self._watched_at = 0
        for port, handler in ((POSITION, self._take_position), (_WAKE, self._wake)):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)

    def start(self) -> bool:
        # unlock() and a restart empty the buffers, so what the nodes owed will never come.
        self._unsent = {}
        self._sink.answers = [Answer(0) for _ in self._keys]
        for key in self._keys:
            self._medium.restart(key)
        self._pace.start()
        self._watch_for(self._trouble)
        return super().start()

    def _trouble(self) -> str | None:
        before, self._watched_at = self._watched_at, self._medium.now
        if before != self._watched_at or not (late := self._sink.late_ports()):
            return None
        return (
            f"waits for input {_named(late[0])}. Connect a node between that input and the output "
            "of its number, with no block that holds samples back, such as a Channel Model."
        )

    def _wake(self, message: Any) -> None:
        pass

    @guarded
    def _take_position(self, message: Any) -> None:
        is_first, self._position = self._position is None, np.array(point_from_pmt(message))
        self._medium.fades.fly_to(self._position, 0 if is_first else self._period)

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        sink = self._sink
        if not self._unsent:
            with sink.changed:
                sink.changed.wait_for(lambda: sink.ended or not sink.late_ports(), _POLL_S)
            if sink.ended:
                return WORK_DONE
            if not sink.late_ports() and self._pace.take(1):
                self._step()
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

    def _step(self) -> None:
        for key, answer in zip(self._keys, self._sink.answers, strict=True):
            if len(answer.samples):
                self._medium.transmit(key, answer.samples, answer.tags)
        blocks = self._medium.step(self._keys)
        heard = {port: blocks[key] for port, key in enumerate(self._keys) if key in blocks}
        self._unsent = {port: block.samples for port, block in heard.items()}
        self._sink.answers = [
            Answer(len(self._unsent.get(port, ()))) for port in range(len(self._keys))
        ]
        for port, block in heard.items():
            if block.time:
                stamp_time(self, port, block.time)
