# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a sensor node. Each line of its input is x y z in metres or, with --votes, its votes."""

import threading
from functools import partial

from ..blocks.sensor_node import sensor_node
from ..files.positions.columns import UNITS, Hints
from ..flags import Flag, Group, flags_of
from ..flowgraphs.virtual_radio import VirtualRadio
from . import _health, _link, _node
from ._line_input import follow, stream_lines, udp_lines
from ._settings import Settings

# A stray beacon must not end a node.
_MISMATCHES_TO_GIVE_UP = 50

LOOPS = Group("sensors", *flags_of(sensor_node, "carrier_correction", "power_control"))
FLAGS = [
    Group(
        "sensors",
        Flag("--id N", "this sensor's own number, from 1 to the UAV's --sensors", 1),
        Flag("--udp [HOST:]PORT", "read the lines from this UDP port. By default standard input."),
        *flags_of(sensor_node, "stale_s", "advance"),
    ),
    LOOPS,
    Group("positions that the input leaves open", *flags_of(Hints)).changing(
        "units",
        choices=UNITS[:-1],
        meaning="the unit of x, y and z where the input gives none. By default the format's, or m.",
    ),
    _node.RADIO,
    _link.LINK,
    _link.SCHEME,
]
COMMON = ["radio", "id", "link", "key", "frequency", "device", "tx_gain", "rx_gain"]
COMMON += ["udp", "units", "axes", "body", "votes"]


def run(settings: Settings) -> int:
    link = _link.link_from(settings)

    def report(number: int, votes: list[float]) -> None:
        if isinstance(radio, VirtualRadio):
            radio.source.reports.append({"round": number, "votes": votes})

    node = settings.make(
        sensor_node,
        link,
        settings.id,
        reads="position" if settings.votes is None else "votes",
        seed=settings.seed,
        on_vote=report,
    )
    has_input = threading.Event()

    def take_own(line: str) -> None:
        if line.strip():
            has_input.set()
        node.feed_line(line)

    def take_simulated(line: str) -> None:
        if not has_input.is_set():
            node.set_reading([float(word) for word in line.split()])

    udp = settings.udp
    follow(stream_lines(0) if udp is None else udp_lines(udp), take_own)
    simulated = settings.votes is None and udp is None
    hello = {"role": "sensor", "id": settings.id, "positions": simulated}
    radio = _node.open_radio(settings, link, hello)
    if isinstance(radio, VirtualRadio):
        radio.source.on_line = take_simulated

    def settings_may_match() -> bool:
        now = node.status()
        return now.beacons > 0 or now.mismatched < _MISMATCHES_TO_GIVE_UP

    status = partial(_health.sensor_lines, sensor_id=settings.id)
    _node.run_node(settings, radio, node, status, settings_may_match)
    if node.status().mismatched and not node.status().beacons:
        raise ValueError(node.status().mismatch)
    return 0
