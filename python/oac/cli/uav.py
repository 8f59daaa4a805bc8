# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the UAV node. It prints each round as a line of JSON."""

import argparse
from dataclasses import asdict
from typing import Any

from .. import checks
from ..blocks.uav_node import uav_node
from ..devices.autopilot import Autopilot
from ..devices.radios import Radio
from ..files.recording import check_recordable
from ..flight.guidance import Command
from ..flight.log import time_allowed_s
from ..flowgraphs.virtual_radio import VirtualRadio
from ..link.rounds import Round
from . import _autopilot_flags, _flight_flags, _link_flags, _radio_flags
from ._output import print_json
from ._values import whole

_COMMAND_KEYS = ("velocity", "period_s", "waypoint", "waypoint_index", "done")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _flight_flags.add_mission_flags(parser)
    add = parser.add_argument
    add("--sensors", type=whole, default=50, metavar="N", help="the highest id to poll (50)")
    add("--rounds", type=whole, metavar="N", help="stop after so many")
    add("--record", metavar="FILE", help="what the receiver hears, as SigMF")
    _radio_flags.add_radio_flags(parser)
    _link_flags.add_link_flags(parser)
    _flight_flags.add_guidance_flags(parser)
    _autopilot_flags.add_autopilot_flags(parser)


class _Reporter:
    """Passes each round on to the autopilot, to standard output and to the virtual air."""

    def __init__(self, radio: Radio, autopilot: Autopilot | None, limit: float) -> None:
        self._radio, self._autopilot = radio, autopilot
        self.rounds_left = limit
        self.done = False

    def __call__(self, result: Round, command: Command | None) -> None:
        if not self.rounds_left:
            return
        self.rounds_left -= 1
        line = dict(vars(result))
        if command:
            if self._autopilot:
                self._autopilot.set_velocity(command.velocity, command.period_s)
            line |= {key: getattr(command, key) for key in _COMMAND_KEYS}
            self.done = command.done
        print_json(line)
        if isinstance(self._radio, VirtualRadio):
            fields = command and command._asdict()
            report = {"round": result.round, "valid": result.valid, "command": fields}
            self._radio.reports.append(report)


def run(flags: argparse.Namespace) -> int:
    link = _link_flags.link_from(flags)
    guidance = _flight_flags.guidance_from(flags, link.scheme, link.period_s)
    checks.sensor_count(flags.sensors)
    limit = float("inf") if flags.rounds is None else checks.integer("--rounds", flags.rounds)
    if flags.votes is not None and (flags.mission or flags.to or flags.mavlink):
        raise ValueError("--votes reads plain votes, and so takes no mission and no autopilot")
    flight: dict[str, Any] = {}
    if flags.votes is None:
        mission = _flight_flags.mission_from(flags)
        flight = {"waypoints": mission.waypoints, "start": mission.start, **asdict(guidance)}
        flight["allowed_s"] = time_allowed_s(mission, guidance)
    if flags.record is not None:
        check_recordable(flags.record)

    with _autopilot_flags.autopilot_from(flags) as autopilot:
        radio = _radio_flags.open_radio(flags, link, {"role": "uav", "flight": flight})
        reporter = _Reporter(radio, autopilot, limit)
        node = uav_node(
            link,
            flight.get("waypoints"),
            num_sensors=flags.sensors,
            failsafe=not flags.no_failsafe,
            record=flags.record,
            frequency_hz=flags.frequency,
            continuous=_radio_flags.is_continuous(flags),
            on_round=reporter,
            **{key: value for key, value in asdict(guidance).items() if key != "period_s"},
        )

        def status() -> str:
            now = node.status()
            return (
                f"uav: rounds {now.rounds}, valid {now.valid}, sensors {now.sensors}, own beacons "
                f"{now.beacons}, {now.carrier_offset_hz:+.0f} Hz, {now.level_db:.0f} dBFS, "
                f"late {now.late + radio.late_bursts}, dropped {now.dropped}"
            )

        _radio_flags.run_node(flags, radio, node, status, lambda: reporter.rounds_left > 0)
    return int(bool(flight) and not reporter.done and reporter.rounds_left > 0)
