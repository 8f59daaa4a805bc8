# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe a mission and its controller."""

import argparse
from dataclasses import replace

from ..files.tables.cells import plain
from ..flight.guidance import CONTROLS, Guidance, arrival_rounds_for
from ..flight.missions.mission import PAPER_ROUTE, Box, Mission, checked_box
from ..flight.policy import fence_of
from ..waveform.scheme import Scheme, traits_of
from ._output import warn
from ._position_flags import add_position_flags, mission_in
from ._values import point, whole


def add_mission_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "mission",
        nargs="?",
        metavar="MISSION",
        help="the route to fly: a table, position log, .plan, QGC WPL, KML or GPX file "
        "(default: the paper's route)",
    )
    add = parser.add_argument_group("mission").add_argument
    add(
        "--start",
        type=point,
        metavar="X,Y,Z",
        help="the start, in metres east, north and up from home (default: the mission's)",
    )
    add(
        "--to",
        type=point,
        action="append",
        metavar="X,Y,Z",
        help="a waypoint in metres, in place of a file; may be repeated (default: none)",
    )
    add(
        "--fence",
        type=_box,
        metavar="X0:X1,Y0:Y1,Z0:Z1",
        help="the box in metres that the UAV must stay in (default: the mission's, or none)",
    )
    add_position_flags(parser, mission=True)


def add_guidance_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("controller").add_argument
    add(
        "--control",
        choices=CONTROLS,
        help="sign moves by the majority, as in the paper; margin by its size; track estimates the "
        "position and follows straight legs (default: track with --mavlink, and otherwise sign)",
    )
    add(
        "--hover",
        type=float,
        default=0,
        metavar="SECONDS",
        help="how long to stay at the last waypoint (default: 0)",
    )
    add(
        "--speed",
        type=float,
        default=2,
        metavar="M/S",
        help="track control's speed along a leg, unless the mission gives one (default: 2)",
    )
    add(
        "--update-rate",
        type=float,
        default=2,
        metavar="M/S",
        help="sign control's speed on each axis, the paper's mu (default: 2)",
    )
    add(
        "--max-speed",
        type=float,
        default=3,
        metavar="M/S",
        help="the most that any control law commands on an axis (default: 3)",
    )
    add(
        "--arrival-rounds",
        type=whole,
        metavar="N",
        help="a waypoint is reached when the votes balance over this many rounds (default: 30, "
        "or 90 with fewer than 24 subcarriers a round)",
    )
    add(
        "--assumed-variance",
        type=float,
        default=2,
        metavar="M2",
        help="the variance of a sensor's error in m^2, as margin control believes it; track "
        "control starts from it and learns the true one (default: 2)",
    )
    add("--tuning", metavar="FILE", help="the controller's constants, as JSON (default: none)")
    add("--no-failsafe", action="store_true", help="move even when nobody answers, as in the paper")


def _box(text: str) -> Box:
    try:
        return checked_box(
            [[float(plain(side)) for side in axis.split(":")] for axis in text.split(",")]
        )
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not of the form X0:X1,Y0:Y1,Z0:Z1, each from low to high"
        ) from None


def mission_from(flags: argparse.Namespace, *, warnings: bool = True) -> Mission:
    """Call `guidance_from` first."""
    if flags.mission is not None and flags.to:
        raise ValueError("give a mission file or --to, not both")
    if flags.mission is not None:
        mission = mission_in(flags.mission, flags)
    else:
        mission = Mission(flags.to) if flags.to else PAPER_ROUTE
    fence_of(mission, Guidance(fence=flags.fence))
    for warning in (*mission.warnings, *_unkept_speeds(flags, mission)) if warnings else ():
        warn(f"{flags.mission}: {warning}")
    return mission if flags.start is None else replace(mission, start=flags.start)


def _unkept_speeds(flags: argparse.Namespace, mission: Mission) -> list[str]:
    fastest = max(speed or 0 for speed in mission.speeds)
    if fastest and flags.control != "track":
        return ["its speeds are kept only by --control track"]
    if fastest > flags.max_speed:
        return [f"its speed of {fastest:g} m/s is held to --max-speed {flags.max_speed:g}"]
    return []


def guidance_from(flags: argparse.Namespace, scheme: Scheme, period_s: float) -> Guidance:
    """This also settles `flags.control`, whose default depends on --mavlink."""
    if flags.control is None:
        flags.control = "sign" if flags.mavlink is None else "track"
    if flags.send != "velocity" and flags.control != "track":
        raise ValueError(f"--send {flags.send} needs --control track, which estimates the position")
    if flags.mavlink is not None and flags.control != "track":
        warn(f"--control {flags.control} swings a real multirotor by metres. Use --control track.")
    if flags.fence and flags.control != "track":
        warn(f"with --control {flags.control} the fence only adds up commands, and misses any wind")
    if traits_of(scheme).silence_is_a_vote and (flags.mavlink or getattr(flags, "outage", None)):
        warn("this scheme takes silence for an answer, so the UAV flies on when nobody answers")
    rounds = arrival_rounds_for(scheme) if flags.arrival_rounds is None else flags.arrival_rounds
    return Guidance(
        period_s=period_s,
        update_rate=flags.update_rate,
        max_speed=flags.max_speed,
        control=flags.control,
        hover_s=flags.hover,
        arrival_rounds=rounds,
        noise_variance=flags.assumed_variance,
        cruise_speed=flags.speed,
        fence=flags.fence,
        tuning=flags.tuning,
    )
