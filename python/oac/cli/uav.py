# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the UAV node. It prints each round as a line of JSON."""

import argparse
from dataclasses import replace

from .. import checks
from ..blocks.uav_node import uav_node
from ..devices.radios.opening import Radio
from ..files.iq.recording import check_recordable
from ..flight.guidance import Command
from ..link.phy.rounds import Round
from . import _health, _link_flags, _radio_flags, _uav_flight
from ._output import print_json, warn
from ._values import whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _link_flags.note_given_flags(parser)
    add = parser.add_argument
    add(
        "--sensors",
        type=whole,
        default=50,
        metavar="N",
        help="the highest id to poll (default: 50)",
    )
    add_quorum_flag(parser, "more than half of those it has found")
    add("--rounds", type=whole, metavar="N", help="stop after this many rounds (default: no limit)")
    add(
        "--record",
        metavar="FILE",
        help="save what the receiver hears, as SigMF (default: not saved)",
    )
    _radio_flags.add_radio_flags(parser)
    _link_flags.add_link_flags(parser)
    _uav_flight.add_flags(parser)


def add_quorum_flag(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--quorum",
        type=whole,
        metavar="N",
        help=f"the UAV holds still while fewer sensors vote (default: {default})",
    )


def check_quorum(flags: argparse.Namespace) -> None:
    if flags.quorum is not None:
        # The ids start at 0.
        checks.integer("--quorum", flags.quorum, 0, checks.sensor_count(flags.sensors) + 1)


class _Reporter:
    """Passes each round on to the autopilot, to standard output and to the virtual air."""

    def __init__(self, radio: Radio, flight: _uav_flight.UavFlight, limit: float) -> None:
        self._radio, self._flight = radio, flight
        self.rounds_left = limit

    def __call__(self, result: Round, command: Command | None) -> None:
        if not self.rounds_left:
            return
        self.rounds_left -= 1
        print_json(vars(result) | (self._flight.obey(command) if command else {}))
        report = {"round": result.round, "valid": result.valid, "votes": result.votes}
        self._radio.report(report | {"command": command and command._asdict()})


def run(flags: argparse.Namespace) -> int:
    link = _link_flags.link_from(flags)
    checks.sensor_count(flags.sensors)
    check_quorum(flags)
    limit = float("inf") if flags.rounds is None else checks.integer("--rounds", flags.rounds)
    if flags.record is not None:
        check_recordable(flags.record)
    flight = _uav_flight.UavFlight(flags, link)

    with flight.connected():
        radio = _radio_flags.open_radio(
            flags, link, {"role": "uav", "flight": flight.description()}
        )
        reporter = _Reporter(radio, flight, limit)
        node = uav_node(
            link,
            num_sensors=flags.sensors,
            quorum=flags.quorum,
            failsafe=not flags.no_failsafe,
            record=flags.record,
            frequency_hz=flags.frequency,
            continuous=radio.continuous,
            on_round=reporter,
            seed=flags.seed,
            **flight.node_arguments(),
        )
        flight.watch(node)

        def status() -> str:
            now = node.status()
            return _health.uav_table(replace(now, late=now.late + radio.late_bursts), flags.sensors)

        def go_on() -> bool:
            return flight.go_on() and reporter.rounds_left > 0

        _radio_flags.run_node(flags, radio, node, status, go_on)
    failure = flight.failure() if reporter.rounds_left else None
    if failure and flags.quiet < 2:
        warn(failure)
    return int(bool(failure))
