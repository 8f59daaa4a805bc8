# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual air inside one flowgraph."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from .. import checks
from ..channels.channel import Channel, Fading, as_channel, needs_samples
from ..channels.room import Room
from ..checks import Randomness
from ..link.settings import Link, buffer_len, checked_link, period_len
from ..runtime.lock_step import LockStepSource, Received, Transmission, port_name
from ..runtime.messages import POSITION, point_from_pmt
from ..runtime.pace import Pace
from ..runtime.python_block import guarded
from ..sim.medium import DEFAULT_CHANNEL, MAX_NODES, UAV, Impairments, Medium
from ..sim.outages import Outages

_MAX_BEHIND_S = 0.1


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
        antenna_spacing_m, tx_power_dbm, coupling_db, leakage_db: as the flags of `gr_oac air`. In a
            room, each radio has two antennas 0.025 m apart by default.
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
        antenna_spacing_m: float | None = None,
        tx_power_dbm: float | None = None,
        coupling_db: float = Impairments.coupling_db,
        leakage_db: float | None = None,
        outages_s: Sequence[tuple[float, float]] = (),
        outsider: str | None = None,
        seed: Randomness = None,
    ) -> None:
        count = checks.integer("num_sensors", num_sensors, 1, MAX_NODES)
        impairments = Impairments(
            frequency_hz=frequency_hz,
            ppm=ppm,
            gain_spread_db=gain_spread_db,
            radio_delay=radio_delay,
            antenna_spacing_m=antenna_spacing_m,
            tx_power_dbm=tx_power_dbm,
            coupling_db=coupling_db,
            leakage_db=leakage_db,
            channel=_checked_channel(channel),
            outages=Outages(outages_s),
            outsider=outsider,
        )
        self._medium = Medium(checked_link(link), count, impairments, seed)
        self._steps_a_second = link.sample_rate / buffer_len(link)
        self._pace = Pace(1, _MAX_BEHIND_S)
        self.set_speed(speed)
        streams = gr.io_signature(count + 1, count + 1, gr.sizeof_gr_complex)
        super().__init__("virtual_air", streams, streams)
        source = _Source(self._medium, count, self._pace, period_len(link))
        for port in range(count + 1):
            self.connect((self, port), (source.sink, port))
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
            "the virtual air's radios receive on one antenna, and make their own faults from ppm, "
            "gain_spread_db and radio_delay. Give it a channel with fading alone."
        )
    return air.fading if isinstance(air.fading, Room) else air


class _Source(LockStepSource):
    """Steps the medium. A node's port is one above its key there."""

    def __init__(self, medium: Medium, num_sensors: int, pace: Pace, period: int) -> None:
        super().__init__("virtual_air", num_sensors + 1)
        self._keys = range(UAV, num_sensors)
        self._medium, self._pace, self._period = medium, pace, period
        self._has_position, self._watched_at = False, 0
        self._listen_on(POSITION, self._take_position)

    def start(self) -> bool:
        for key in self._keys:
            self._medium.restart(key)
        self._pace.start()
        self._watch_for(self._trouble)
        return super().start()

    def _trouble(self) -> str | None:
        before, self._watched_at = self._watched_at, self._medium.now
        if before != self._watched_at or not (late := self.sink.late_ports()):
            return None
        return (
            f"waits for input {port_name(late[0])}. Connect a node between that input and the "
            "output of its number, with no block that holds samples back, such as a Channel Model."
        )

    @guarded
    def _take_position(self, message: Any) -> None:
        duration, self._has_position = self._period * self._has_position, True
        self._medium.fades.fly_to(np.array(point_from_pmt(message)), duration)

    def _transmit(self, port: int, sent: Transmission) -> None:
        self._medium.transmit(port - 1, sent.samples, sent.tags)

    def _receive(self) -> Received:
        blocks = self._medium.step(self._keys) if self._pace.take(1) else {}
        return {key + 1: block for key, block in blocks.items()}
