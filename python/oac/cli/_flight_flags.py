# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe a mission, its controller and the world that it is flown in."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from .. import checks
from ..channels.interference import read_interference
from ..checks import ComplexArray
from ..devices.autopilot import Autopilot
from ..flight.guidance import CONTROLS, Guidance
from ..flight.mission import PAPER_ROUTE, Mission
from ..flight.mission_files import read_mission
from ..flowgraphs.flight import arrival_rounds_for
from ..sim.conditions import Conditions
from ..waveform.scheme import Scheme
from ._output import warn
from ._values import point, span, whole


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


def add_autopilot_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("autopilot").add_argument
    add("--mavlink", metavar="URL", help="send the velocity to it, as in udpin:127.0.0.1:14540")
    add("--yaw", type=float, default=0, metavar="DEG", help="of x, anticlockwise from east (0)")


def add_world_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("simulated world").add_argument
    add("--noise-variance", type=float, default=2, metavar="M2", help="of a sensor's estimate (2)")
    add("--wind", type=point, default=(0, 0, 0), metavar="X,Y,Z", help="steady, in m/s")
    add("--gusts", type=float, default=0, metavar="M/S", help="RMS on each axis")
    add("--gust-time", type=float, default=1, metavar="SECONDS", help="how long one lasts (1)")
    add("--lag", type=float, default=0, metavar="SECONDS", help="of the vehicle's velocity")
    add("--max-acceleration", type=float, default=math.inf, metavar="M/S2")
    add("--delay", type=float, default=0, metavar="SECONDS", help="from command to vehicle")
    add("--biased", type=whole, default=0, metavar="N", help="sensors that are off by --bias")
    add("--bias", type=float, default=1, metavar="METRES", help="(1)")
    add("--backwards", type=whole, default=0, metavar="N", help="sensors that vote the opposite")
    add("--dead", type=whole, default=0, metavar="N", help="sensors that send nothing")
    add("--outage", type=span, action="append", metavar="START:END", help="no sensor is heard")
    add("--interference", metavar="FILE", help="an IQ recording that the receiver also hears")
    add("--interference-db", type=float, default=20, metavar="DB", help="above the noise (20)")
    add("--interference-rate", type=float, metavar="RATE", help="if the file does not say")
    add("--max-time", type=float, metavar="SECONDS", help="give up after this long")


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


def conditions_from(flags: argparse.Namespace) -> Conditions:
    return Conditions(
        noise_variance=flags.noise_variance,
        wind=flags.wind,
        gust_speed=flags.gusts,
        gust_time_s=flags.gust_time,
        lag_s=flags.lag,
        max_acceleration=flags.max_acceleration,
        delay_s=flags.delay,
        num_biased=flags.biased,
        bias_m=flags.bias,
        num_backwards=flags.backwards,
        num_dead=flags.dead,
    )


def interference_from(flags: argparse.Namespace, noise_power: float) -> ComplexArray | None:
    if flags.interference is None:
        return None
    gain = 10 ** (checks.number("--interference-db", flags.interference_db, -100, 100) / 10)
    return read_interference(
        flags.interference,
        sample_rate=flags.rate,
        power=gain * noise_power,
        file_rate=flags.interference_rate,
        rng=flags.seed,
    )


@contextmanager
def autopilot_from(flags: argparse.Namespace) -> Iterator[Autopilot | None]:
    if flags.mavlink is None:
        yield None
    else:
        with Autopilot(flags.mavlink, yaw_deg=flags.yaw) as autopilot:
            yield autopilot
