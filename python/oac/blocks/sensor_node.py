# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole sensor, between a radio's source and its sink."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pmt
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Randomness
from ..link.sensor import Sensor, SensorStatus
from ..link.settings import Link, checked_link
from ._node import Node, NodeLogic
from ._readings import Readings

VoteHandler = Callable[[int, list[int]], None]


class _Logic(NodeLogic):
    def __init__(self, sensor: Sensor, readings: Readings, on_vote: VoteHandler | None) -> None:
        self.sensor, self.readings, self._on_vote = sensor, readings, on_vote

    def on_tick(self, port: Any, position: int) -> None:
        self.readings.now = position

    def on_beacon(self, port: Any, heard: Any) -> None:
        answer = self.sensor.answer(heard)
        sent = answer is not None and port.send(answer.samples, answer.start)
        if sent and answer and answer.votes is not None and self._on_vote:
            self._on_vote(answer.round, answer.votes.tolist())

    def take_message(self, message: Any) -> None:
        try:
            value = pmt.cdr(message) if pmt.is_pair(message) else message
            if pmt.is_u8vector(value):
                text = bytes(pmt.u8vector_elements(value)).decode(errors="replace")
            elif pmt.is_symbol(value):
                text = pmt.symbol_to_string(value)
            else:
                return self.readings.set(pmt.to_python(value))
        except (ValueError, TypeError, RuntimeError):
            self.readings.garbage += 1
            return None
        for line in text.splitlines():
            self.readings.feed_line(line)
        return None


class sensor_node(Node):
    """Answer the UAV's beacons with votes, on its carrier and at the power that it asks for.

    This has not run on a radio yet.

    In: received samples. On a timed link, a USRP's `rx_time` tags give the time.
    In, `reading`: a vector or list of values, or lines of text as a string or a PDU.
    Out: samples to transmit. On a timed link, bursts have `tx_sob`, `tx_time` and `tx_eob` tags.

    Args:
        sensor_id: from 0 up to the UAV's `num_sensors`, and different for each sensor.
        reads: "position" (x, y, z in metres, to compare with the beacon's waypoint) or "votes".
        stale_s: a reading older than this abstains.
        advance: send this many samples earlier, to make up for the radio's own delay.
        carrier_correction, power_control: False switches that loop off, to see what it is worth.
        continuous: put out a sample for each that comes in, with zeros between bursts, as a file
            or a ZeroMQ sink needs. By default only on a held link.
        on_vote: called with the round and the votes of each answer, in the block's thread.
    """

    def __init__(
        self,
        link: Link,
        sensor_id: int,
        *,
        reads: str = "position",
        stale_s: float = 0.5,
        advance: int = 0,
        carrier_correction: bool = True,
        power_control: bool = True,
        continuous: bool | None = None,
        seed: Randomness = None,
        on_vote: VoteHandler | None = None,
    ) -> None:
        rate = checked_link(link).sample_rate
        stale_len = checks.positive("stale_s", stale_s, finite=False) * rate
        readings = Readings(reads, link.scheme.num_votes, stale_len)
        sensor = Sensor(
            link,
            sensor_id,
            readings.respond,
            advance=advance,
            carrier_correction=carrier_correction,
            power_control=power_control,
            seed=seed,
        )
        logic = _Logic(sensor, readings, on_vote)
        super().__init__("sensor_node", link, logic, leads=False, continuous=continuous)
        self._logic = logic
        self._add_input("reading", logic.take_message)

    def set_reading(self, values: ArrayLike) -> None:
        """Give the latest position or votes."""
        self._logic.readings.set(values)

    def feed_line(self, line: str) -> None:
        """Give the latest reading as text. Garbage is counted and skipped."""
        self._logic.readings.feed_line(line)

    def status(self) -> SensorStatus:
        garbage = self._logic.readings.garbage
        return replace(self._logic.sensor.status, late=self._port.late_bursts(), garbage=garbage)
