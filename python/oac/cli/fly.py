# SPDX-License-Identifier: GPL-3.0-or-later
"""Fly a mission on the votes of simulated sensors, through a running flowgraph."""

import argparse

from .. import checks, interrupts
from ..flowgraphs.flight import FEEDBACKS, FlightFailed, FlightInterrupted, fly
from . import _autopilot_flags, _flight_flags, _flight_report, _uplink_flags, _world_flags
from ._output import progress_bar, resources_line, resources_of
from ._values import whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _flight_flags.add_mission_flags(parser)
    parser.add_argument(
        "--feedback",
        choices=FEEDBACKS,
        default="oac",
        help="what the UAV hears: oac is the sum over the air; ideal-mv is the true majority "
        "and continuous the sensors' mean offset, both over a perfect link (default: oac)",
    )
    add = parser.add_argument
    add(
        "--period",
        type=float,
        default=0.01,
        metavar="SECONDS",
        help="the time from one round to the next (default: 0.01)",
    )
    add(
        "--quorum",
        type=whole,
        metavar="N",
        help="hold still while the received energy shows fewer sensors than this (default: "
        "more than half of them inside a fence, and otherwise 0)",
    )
    _flight_flags.add_guidance_flags(parser)
    _uplink_flags.add_scheme_flags(parser)
    _uplink_flags.add_channel_flags(parser)
    _world_flags.add_world_flags(parser)
    _autopilot_flags.add_autopilot_flags(parser, send=True)
    _flight_report.add_report_flags(parser)


def run(flags: argparse.Namespace) -> int:
    uplink = _uplink_flags.uplink_from(flags, 3)
    guidance = _flight_flags.guidance_from(flags, uplink.scheme, flags.period)
    conditions = _world_flags.conditions_from(flags)
    mission = _flight_flags.mission_from(flags)
    _flight_report.prepare_outputs(flags)
    interference = _world_flags.interference_from(flags, checks.noise_power(flags.snr))
    failed = False
    with _autopilot_flags.autopilot_from(flags) as autopilot, interrupts.deferred():
        try:
            with progress_bar(len(mission.waypoints)) as show:
                flight = fly(
                    mission,
                    uplink=uplink,
                    feedback=flags.feedback,
                    guidance=guidance,
                    conditions=conditions,
                    failsafe=not flags.no_failsafe,
                    quorum=flags.quorum,
                    outages_s=flags.outage or (),
                    interference=interference,
                    max_time_s=flags.max_time,
                    vehicle=autopilot,
                    seed=flags.seed,
                    progress=lambda now_s, n: show(n, f"waypoint {n + 1}, {now_s:.1f} s"),
                )
        except (FlightInterrupted, FlightFailed) as ending:
            flight, failed = ending.flight, isinstance(ending, FlightFailed)
        saved = _flight_report.save_flight(flags, flight)
    facts = _flight_report.facts_of(flight, guidance.hover_s)
    if flags.send == "position":
        return _flight_report.report_positioning(flags, facts, saved, failed)
    if flags.feedback != "oac":
        return _flight_report.report_flight(flags, flight, facts, saved)
    facts |= resources_of(uplink.scheme)
    return _flight_report.report_flight(
        flags, flight, facts, saved, [resources_line(uplink.scheme)]
    )
