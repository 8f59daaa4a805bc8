# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a sensor node. Each line of its input is x y z in metres or, with --votes, its votes."""

import argparse
import threading
from dataclasses import asdict
from functools import partial

from ..blocks.sensor_node import sensor_node
from ..flowgraphs.virtual_radio import VirtualRadio
from . import _health, _line_input, _link_flags, _radio_flags
from ._position_flags import add_position_flags, hints_from
from ._values import whole

# A stray beacon must not end a node.
_MISMATCHES_TO_GIVE_UP = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _link_flags.note_given_flags(parser)
    add = parser.add_argument
    add(
        "--id",
        type=whole,
        default=1,
        metavar="N",
        help="this sensor's own number, from 1 to the UAV's --sensors (default: 1)",
    )
    add(
        "--udp",
        metavar="[HOST:]PORT",
        help="read the lines from this UDP port (default: standard input)",
    )
    add(
        "--stale",
        type=float,
        default=0.5,
        metavar="SECONDS",
        help="stay out of the vote once the latest line is this old (default: 0.5)",
    )
    add(
        "--advance",
        type=whole,
        default=0,
        metavar="SAMPLES",
        help="at first, send this much earlier. The sensor then finds its own timing (default: 0)",
    )
    add_position_flags(parser, mission=False)
    add_loop_flags(parser)
    _radio_flags.add_radio_flags(parser)
    _link_flags.add_link_flags(parser)


def add_loop_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--no-carrier-correction",
        action="store_true",
        help="sensors stay on their own carriers, which shows what the correction is worth",
    )
    add(
        "--no-power-control",
        action="store_true",
        help="sensors keep their starting gain, which shows what power control is worth",
    )


def run(flags: argparse.Namespace) -> int:
    link = _link_flags.link_from(flags)

    def report(number: int, votes: list[float]) -> None:
        if isinstance(radio, VirtualRadio):
            radio.source.reports.append({"round": number, "votes": votes})

    node = sensor_node(
        link,
        flags.id,
        reads="position" if flags.votes is None else "votes",
        **asdict(hints_from(flags)),
        stale_s=flags.stale,
        advance=flags.advance,
        carrier_correction=not flags.no_carrier_correction,
        power_control=not flags.no_power_control,
        seed=flags.seed,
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

    lines = _line_input.stream_lines(0) if flags.udp is None else _line_input.udp_lines(flags.udp)
    _line_input.follow(lines, take_own)
    simulated = flags.votes is None and flags.udp is None
    hello = {"role": "sensor", "id": flags.id, "positions": simulated}
    radio = _radio_flags.open_radio(flags, link, hello)
    if isinstance(radio, VirtualRadio):
        radio.source.on_line = take_simulated

    def settings_may_match() -> bool:
        now = node.status()
        return now.beacons > 0 or now.mismatched < _MISMATCHES_TO_GIVE_UP

    status = partial(_health.sensor_lines, sensor_id=flags.id)
    _radio_flags.run_node(flags, radio, node, status, settings_may_match)
    if node.status().mismatched and not node.status().beacons:
        raise ValueError(node.status().mismatch)
    return 0
