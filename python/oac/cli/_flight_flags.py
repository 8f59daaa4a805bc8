# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe a mission and its controller."""

import argparse
from dataclasses import replace

from ..flight.guidance import CONTROLS, Guidance, arrival_rounds_for
from ..flight.mission import PAPER_ROUTE, Mission
from ..flight.mission_files import read_mission
from ..waveform.scheme import Scheme
from ._output import warn
from ._values import point, whole


def add_mission_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "mission", nargs="?", metavar="MISSION", help="CSV, .plan or QGC WPL (the paper's route)"
    )
    add = parser.add_argument_group("mission").add_argument
    add("--start", type=point, metavar="X,Y,Z", help="metres east, north and up from home")
    add("--to", type=point, action="append", metavar="X,Y,Z", help="a waypoint; may be repeated")


def add_guidance_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("controller").add_argument
    add("--control", choices=CONTROLS, default="sign", help="steer by the majority or its margin")
    add("--hover", type=float, default=0, metavar="SECONDS", help="at the last waypoint")
    add("--update-rate", type=float, default=2, metavar="MU", help="m/s for a majority (2)")
    add("--max-speed", type=float, default=3, metavar="M/S", help="on each axis (3)")
    add("--arrival-rounds", type=whole, metavar="N", help="over which the votes must balance")
    add("--assumed-variance", type=float, default=2, metavar="M2", help="of the sensors (2)")
    add("--no-failsafe", action="store_true", help="move even when nobody answers, as the paper")


def mission_from(flags: argparse.Namespace, *, warnings: bool = True) -> Mission:
    if flags.mission is not None and flags.to:
        raise ValueError("give a mission file or --to, not both")
    if flags.mission is not None:
        mission = read_mission(flags.mission)
    else:
        mission = Mission(flags.to) if flags.to else PAPER_ROUTE
    for warning in mission.warnings if warnings else ():
        warn(f"{flags.mission}: {warning}")
    return mission if flags.start is None else replace(mission, start=flags.start)


def guidance_from(flags: argparse.Namespace, scheme: Scheme, period_s: float) -> Guidance:
    rounds = arrival_rounds_for(scheme) if flags.arrival_rounds is None else flags.arrival_rounds
    return Guidance(
        period_s=period_s,
        update_rate=flags.update_rate,
        max_speed=flags.max_speed,
        control=flags.control,
        hover_s=flags.hover,
        arrival_rounds=rounds,
        noise_variance=flags.assumed_variance,
    )
