# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the virtual air, which joins a UAV and its sensors through impaired samples alone.

Give it the nodes' link flags. It starts when all have joined, and reports when the UAV leaves.
"""

import argparse
import json
import os
import time

from .. import checks
from ..channels.channel import Channel
from ..channels.profiles import PROFILES, DelayProfile
from ..devices import wire
from ..devices.autopilot import Autopilot
from ..link.settings import Link
from ..sim.air import Air
from ..sim.medium import NOISE_POWER, ONE_PATH, Faults, Medium
from ..sim.outages import Outages
from ..sim.sensors import Sensors
from ..sim.world import Scene
from . import _autopilot_flags, _flight_report, _link_flags, _world_flags
from ._output import print_json, resources_line, resources_of, warn
from ._values import whole

# Each is a process of its own.
MAX_NODES = 64
_EVENTS_EVERY_S = 0.01
_STATIC_CHANNELS = {**PROFILES, "selective": PROFILES["etu"], "flat": ONE_PATH, "phase": ONE_PATH}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    address = wire.DEFAULT_ADDRESS
    parser.add_argument("--address", default=address, metavar="HOST:PORT", help=f"({address})")
    parser.add_argument("--events-fd", type=int, help=argparse.SUPPRESS)
    _link_flags.add_link_flags(parser)
    add_air_flags(parser)
    parser.set_defaults(mission=None)


def add_air_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("virtual air").add_argument
    add("--sensors", type=whole, default=5, metavar="N", help="with the ids 1 to N (5)")
    add("--ppm", type=float, default=25, help="each oscillator's error, up to (25)")
    add("--gain-spread", type=float, default=10, metavar="DB", help="each gain's error (10)")
    add("--frequency", "--freq", type=float, default=2.4e9, metavar="HZ", help="(2.4e9)")
    add("--channel", default="epa", help="static multipath: epa, eva, etu, flat or a profile (epa)")
    add("--drop", type=float, action="append", metavar="SECONDS", help="the UAV loses a block")
    _world_flags.add_world_flags(parser)
    _autopilot_flags.add_autopilot_flags(parser)
    _flight_report.add_report_flags(parser)


def medium_from(flags: argparse.Namespace, link: Link) -> Medium:
    """Check all of the air's flags on the way."""
    count = checks.integer("--sensors", flags.sensors, 1, MAX_NODES)
    Sensors(count, _world_flags.conditions_from(flags), None)
    if flags.max_time is not None:
        checks.positive("--max-time", flags.max_time, finite=False)
    fading = Channel(flags.channel).fading
    profile = _STATIC_CHANNELS.get(fading) if isinstance(fading, str) else fading
    if not isinstance(profile, DelayProfile):
        raise ValueError(
            f"--channel must be one of {', '.join(_STATIC_CHANNELS)} or a delay profile"
        )
    faults = Faults(
        frequency_hz=flags.frequency,
        ppm=flags.ppm,
        gain_spread_db=flags.gain_spread,
        profile=profile,
        outages=Outages(flags.outage or ()),
        drops_s=flags.drop or (),
        interference=_world_flags.interference_from(flags, NOISE_POWER),
    )
    return Medium(link, count, faults, flags.seed)


def run(flags: argparse.Namespace) -> int:
    link = _link_flags.link_from(flags)
    medium = medium_from(flags, link)
    _flight_report.prepare_outputs(flags)
    with _autopilot_flags.autopilot_from(flags) as autopilot:
        air = _serve(flags, link, medium, autopilot)
    spread_db = air.power_spread_db()
    extras = {"valid_rounds": air.valid_rounds, "power_spread_db": spread_db}
    spread = "unknown" if spread_db is None else f"{spread_db:.2f} dB"
    notes = [f"Power:      loudest less faintest sensor {spread}", resources_line(link.scheme)]
    extras |= resources_of(link.scheme)
    if air.world and air.world.log:
        flight = air.world.log.flight()
        facts = _flight_report.facts_of(flight, air.hover_s) | extras
        return _flight_report.report_flight(flags, flight, facts, notes)
    if flags.json:
        print_json({"rounds": air.rounds, **extras})
    else:
        print(f"Rounds:     {air.rounds:,}, of which {air.valid_rounds:,} valid", *notes, sep="\n")
    return 0


def _serve(flags: argparse.Namespace, link: Link, medium: Medium, vehicle: Autopilot | None) -> Air:
    scene = Scene(
        num_sensors=flags.sensors,
        conditions=_world_flags.conditions_from(flags),
        outages=Outages(flags.outage or ()),
        vehicle=vehicle,
        seed=None if flags.seed is None else flags.seed + 1,
    )
    air = Air(flags.address, link, medium, scene)
    event_due = 0.0

    def go_on() -> bool:
        nonlocal event_due
        if flags.events_fd is not None and time.monotonic() >= event_due:
            # If `rehearse` has been killed this fails, which ends the air and with it the nodes.
            event_due = time.monotonic() + _EVENTS_EVERY_S
            waypoint = air.world.log.waypoint_index if air.world and air.world.log else 0
            event = {"address": air.address, "time_s": medium.time_s, "waypoint": waypoint}
            os.write(flags.events_fd, json.dumps(event).encode() + b"\n")
        return medium.time_s < (flags.max_time or air.time_allowed_s + scene.outages.time_lost_s)

    if flags.events_fd is None:
        warn(f"the air is at {air.address}, and waits for a UAV and {flags.sensors} sensors")
    try:
        air.run(flags.sensors - flags.dead, go_on)
    except KeyboardInterrupt:
        warn("interrupted")
    return air
