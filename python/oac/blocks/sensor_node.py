# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole sensor, between a radio's source and its sink."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import pmt
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import Randomness
from ..files.positions.columns import Hints
from ..files.text import FilePath
from ..flags import Flag
from ..link.follower import Answer, Follower, SensorStatus
from ..link.settings import Link, checked_link
from ..link.surveys import Surveyed
from ..runtime.node_block import Node, NodeLogic
from ..runtime.readings import Readings
from ..sensing.sensor import Sensor
from ..sensing.site import Sensors, as_site

VoteHandler = Callable[[int, list[Any]], None]


class _Logic(NodeLogic):
    role: Follower

    def __init__(self, readings: Readings, on_vote: VoteHandler | None) -> None:
        self.readings, self._on_vote = readings, on_vote

    def on_tick(self, port: _native.Transceiver, position: int) -> None:
        self.readings.now = position
        super().on_tick(port, position)

    def on_sent(self, answer: Answer) -> None:
        if answer.values is not None and self._on_vote:
            values = answer.values.tolist()
            self._on_vote(answer.round, [int(v) if v in (-1, 0, 1) else v for v in values])

    def trouble(self) -> str | None:
        status = self.role.status
        if status.state == "searching":
            return f"answers no beacon: {status.mismatch or 'it hears none'}."
        if status.state == "no reading":
            refused = self.readings.garbage_cause
            advice = f"It refused {refused}" if refused else "Connect its reading port."
            return f"has no fresh reading, and so does not vote. {advice}"
        return None

    def take_message(self, message: Any) -> None:
        try:
            value = pmt.cdr(message) if pmt.is_pair(message) else message
            if pmt.is_u8vector(value):
                text = bytes(pmt.u8vector_elements(value)).decode(errors="replace")
            elif pmt.is_symbol(value):
                text = pmt.symbol_to_string(value)
            else:
                return self.readings.set(pmt.to_python(value))
        except (ValueError, TypeError, RuntimeError) as error:
            self.readings.reject(f"a message: {error}")
            return None
        for line in text.splitlines():
            self.readings.feed_line(line)
        return None


def _own(sensor: Any, sensor_id: int) -> Sensor | None:
    if sensor is None:
        return None
    if hasattr(sensor, "locus"):
        return as_site([sensor])[1]
    return as_site(sensor).sensor(checks.integer("sensor_id", sensor_id, 0))


class sensor_node(Node):
    """Answer the UAV's beacons on its carrier, and as loud and as early as it asks.

    This has not run on a radio yet.

    In: received samples. On a timed link, a USRP's `rx_time` tags give the time.
    In, `reading`: a vector or list of values, or lines of text as a string or a PDU.
    Out: samples to transmit. On a timed link, bursts have `tx_sob`, `tx_time` and `tx_eob` tags.

    Args:
        sensor_id: from 0 up to the UAV's `num_sensors`, and different for each sensor.
        reads: "position" (x, y, z in metres, where it sees the UAV) or "votes".
        sensor: a `Camera`, `Anchor` or `PositionSensor`, whose readings it is given. Or a
            whole site, or its file, of which it is the one with `sensor_id`.
        latency_s: the time from a reading's capture until the node is given it.
        units, axes, body: how to read positions from lines of text, as `sensor --help` explains.
        stale_s: stay out of the vote once the latest reading is this old.
        advance: at first, send this many samples earlier. The sensor then finds its own timing.
        carrier_correction: follow the UAV's carrier. Switch it off to see what that is worth.
        power_control: adjust the gain as the UAV asks. Switch it off to see what that is worth.
        continuous: put out a sample for each that comes in, with zeros between bursts, as a file
            or a ZeroMQ sink needs. By default only on a held link, unless a USRP or IIO sink
            follows.
        on_vote: called with the round and the votes of each answer, in the block's thread. Under
            track control they are real values from -1 to 1.
    """

    def __init__(
        self,
        link: Link,
        sensor_id: int,
        *,
        reads: str = "position",
        sensor: Sensor | Sensors | FilePath | None = None,
        latency_s: float = 0.0,
        units: str | None = None,
        axes: str | None = None,
        body: str | None = None,
        stale_s: float = 0.5,
        advance: Annotated[int, Flag("--advance SAMPLES")] = 0,
        carrier_correction: bool = True,
        power_control: bool = True,
        continuous: bool | None = None,
        seed: Randomness = None,
        on_vote: VoteHandler | None = None,
    ) -> None:
        if on_vote is not None and not callable(on_vote):
            raise ValueError(f"on_vote must be a function, not {on_vote!r}")
        if body is not None and not isinstance(body, str):
            raise ValueError(f"body must be a name, not {body!r}")
        rate = checked_link(link).sample_rate
        readings = Readings(
            reads,
            link.scheme.num_votes,
            checks.positive("stale_s", stale_s, finite=False) * rate,
            Hints(units, axes, body),
            sample_rate=rate,
            sensor=_own(sensor, sensor_id),
            sensor_id=sensor_id,
            latency_s=latency_s,
            surveyed=Surveyed(link.scheme),
        )
        logic = _Logic(readings, on_vote)
        logic.role = Follower(
            link,
            sensor_id,
            readings.respond,
            on_sent=logic.on_sent,
            advance=advance,
            carrier_correction=checks.flag("carrier_correction", carrier_correction),
            power_control=checks.flag("power_control", power_control),
            seed=seed,
        )
        super().__init__("sensor_node", link, logic, continuous)
        self._logic = logic
        self._add_ports(reading=logic.take_message)

    def set_reading(self, values: ArrayLike, *, age_s: float = 0.0) -> None:
        """Give each new reading once, and nothing while the UAV is not seen.

        Args:
            age_s: since its capture, on top of `latency_s`.
        """
        self._logic.readings.set(values, age_s)

    def feed_line(self, line: str) -> None:
        """Give the latest reading as text. Garbage is counted and skipped."""
        if not isinstance(line, str):
            raise ValueError(f"line must be text, not {type(line).__name__}")
        self._logic.readings.feed_line(line)

    def status(self) -> SensorStatus:
        """The node's health: its state, gain and counts, as `gr_oac sensor` shows them."""
        status, readings = self._logic.role.status, self._logic.readings
        return replace(
            status,
            garbage=readings.garbage,
            garbage_cause=readings.garbage_cause,
            reading=readings.latest,
        )
