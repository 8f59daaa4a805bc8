# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the UAV node. It prints each round as a line of JSON."""

import argparse
import math
from functools import partial

from .. import checks
from ..blocks.uav_node import uav_node
from ..files.iq.recording import check_recordable
from ..flight.guidance import Command
from ..flight.missions.mission import Mission
from ..flowgraphs.uav_flight import UavFlight
from ..flowgraphs.virtual_radio import VirtualRadio
from ..link.phy.rounds import Round
from . import _autopilot_flags, _flight_flags, _health, _link_flags, _radio_flags
from ._output import print_json, warn
from ._values import whole

_COMMAND_KEYS = ("velocity", "period_s", "waypoint", "waypoint_index", "done", "cause")
_TRACK_KEYS = ("position", "deviation_m")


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
    add_quorum_flag(parser)
    add("--rounds", type=whole, metavar="N", help="stop after this many rounds (default: no limit)")
    add(
        "--record",
        metavar="FILE",
        help="save what the receiver hears, as SigMF (default: not saved)",
    )
    _radio_flags.add_radio_flags(parser)
    _link_flags.add_link_flags(parser)
    _flight_flags.add_mission_flags(parser)
    add(
        "--max-time",
        type=float,
        default=math.inf,
        metavar="SECONDS",
        help="end after so many seconds of rounds (default: never)",
    )
    _flight_flags.add_guidance_flags(parser)
    _autopilot_flags.add_autopilot_flags(parser, send=True)


def add_quorum_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--quorum",
        type=whole,
        metavar="N",
        help="the UAV holds still while fewer sensors vote (default: more than half of those "
        "found, or inside a fence of all --sensors)",
    )


def check_quorum(flags: argparse.Namespace) -> None:
    if flags.quorum is not None:
        # The ids start at 0.
        checks.integer("--quorum", flags.quorum, 0, checks.sensor_count(flags.sensors) + 1)


def _mission_from(flags: argparse.Namespace) -> Mission | None:
    """With --votes there is none."""
    has_route = flags.mission or flags.to
    if flags.votes is not None:
        if has_route or flags.mavlink or flags.fence:
            raise ValueError(
                "--votes reads plain votes, and so takes no mission, fence or autopilot"
            )
        return None
    if flags.send == "position" and (has_route or flags.fence):
        raise ValueError("--send position does not steer, and so takes no mission and no fence")
    if flags.send != "position" and not has_route and flags.quiet < 2:
        warn(
            "no mission was given, so the UAV will fly the paper's route, "
            "6 m up and 5 m across. Give a file or --to."
        )
    return _flight_flags.mission_from(flags)


def run(flags: argparse.Namespace) -> int:
    link = _link_flags.link_from(flags)
    checks.sensor_count(flags.sensors)
    check_quorum(flags)
    rounds_left = math.inf if flags.rounds is None else checks.integer("--rounds", flags.rounds)
    checks.positive("--max-time", flags.max_time, finite=False)
    if flags.record is not None:
        check_recordable(flags.record)
    guidance = _flight_flags.guidance_from(flags, link.scheme, link.period_s)
    mission = _mission_from(flags)
    keys = _COMMAND_KEYS + (_TRACK_KEYS if guidance.control == "track" else ())

    def on_round(result: Round, command: Command | None) -> None:
        """Pass the round on to the autopilot, to standard output and to the virtual air."""
        nonlocal rounds_left
        if not rounds_left:
            return
        rounds_left -= 1
        if command:
            flight.obey(command)
        print_json(vars(result) | {key: getattr(command, key) for key in keys if command})
        if isinstance(radio, VirtualRadio):
            radio.source.reports.append(vars(result) | {"command": command and command._asdict()})

    with _autopilot_flags.autopilot_from(flags) as autopilot:
        flight = UavFlight(mission, guidance, autopilot, flags.max_time)
        radio = _radio_flags.open_radio(
            flags, link, {"role": "uav", "flight": flight.description()}
        )
        node = uav_node(
            link,
            mission,
            guidance=guidance,
            num_sensors=flags.sensors,
            quorum=flags.quorum,
            failsafe=not flags.no_failsafe,
            record=flags.record,
            frequency_hz=flags.frequency,
            on_round=on_round,
            seed=flags.seed,
        )
        flight.attach(node)
        status = partial(_health.uav_table, highest_id=flags.sensors)
        _radio_flags.run_node(
            flags, radio, node, status, lambda: rounds_left > 0 and not flight.is_late
        )
    failure = flight.failure() if rounds_left else None
    if failure and flags.quiet < 2:
        warn(failure)
    return int(bool(failure))
