# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a sensor node. Each line of its input is x y z in metres or, with --votes, its votes."""

import argparse

from ..blocks.sensor_node import sensor_node
from ..flowgraphs.virtual_radio import VirtualRadio
from . import _line_input, _link_flags, _radio_flags
from ._values import whole

# A stray beacon of another network must not end a node.
_MISMATCHES_TO_GIVE_UP = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--id", type=whole, default=1, help="from 1 to the UAV's --sensors, and unique (1)")
    add("--udp", metavar="[HOST:]PORT", help="take the lines from UDP, not from standard input")
    add("--stale", type=float, default=0.5, metavar="SECONDS", help="an older line abstains (0.5)")
    add("--advance", type=whole, default=0, metavar="SAMPLES", help="the radio's own delay")
    add_loop_flags(parser)
    _radio_flags.add_radio_flags(parser)
    _link_flags.add_link_flags(parser)


def add_loop_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-carrier-correction", action="store_true", help="to see its worth")
    parser.add_argument("--no-power-control", action="store_true", help="likewise")


def run(flags: argparse.Namespace) -> int:
    link = _link_flags.link_from(flags)

    def report(number: int, votes: list[int]) -> None:
        if isinstance(radio, VirtualRadio):
            radio.reports.append({"round": number, "votes": votes})

    node = sensor_node(
        link,
        flags.id,
        reads="position" if flags.votes is None else "votes",
        stale_s=flags.stale,
        advance=flags.advance,
        carrier_correction=not flags.no_carrier_correction,
        power_control=not flags.no_power_control,
        continuous=_radio_flags.is_continuous(flags),
        seed=flags.seed,
        on_vote=report,
    )
    lines = _line_input.stream_lines(0) if flags.udp is None else _line_input.udp_lines(flags.udp)
    _line_input.follow(lines, node.feed_line)
    hello = {"role": "sensor", "id": flags.id, "positions": flags.votes is None}
    radio = _radio_flags.open_radio(flags, link, hello)
    if isinstance(radio, VirtualRadio):
        radio.on_line = node.feed_line

    def status() -> str:
        now = node.status()
        return (
            f"sensor {flags.id} {now.state}: beacons {now.beacons}, "
            f"{now.carrier_offset_hz:+.0f} Hz, {now.level_db:.0f} dBFS, gain {now.gain_db:.1f} dB, "
            f"late {now.late + radio.late_bursts}, dropped {now.dropped}, stale {now.stale}, "
            f"garbage {now.garbage}"
        )

    def settings_may_match() -> bool:
        now = node.status()
        return now.beacons > 0 or now.mismatched < _MISMATCHES_TO_GIVE_UP

    _radio_flags.run_node(flags, radio, node, status, settings_may_match)
    if node.status().mismatched and not node.status().beacons:
        raise ValueError(node.status().mismatch)
    return 0
