# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the virtual air, which joins a UAV and its sensors through impaired samples alone.

Give it the nodes' link flags. It starts when all have joined, and reports when the UAV leaves.
"""

import argparse
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from typing import Protocol

from .. import checks, interrupts
from ..channels.channel import Channel
from ..channels.profiles import PROFILES, DelayProfile
from ..devices import wire
from ..flight.log import out_of_time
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
_OUT_OF_TIME = "time ran out"
_STATIC_CHANNELS = {**PROFILES, "selective": PROFILES["etu"], "flat": ONE_PATH, "phase": ONE_PATH}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    address = wire.DEFAULT_ADDRESS
    parser.add_argument("--address", default=address, metavar="HOST:PORT", help=f"({address})")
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


class Watcher(Protocol):
    def __call__(self, air: Air, time_s: float) -> str | None:
        """Called at each step. Return why the air must end, if it must."""


def run(flags: argparse.Namespace) -> int:
    @contextmanager
    def announce(address: str) -> Iterator[Watcher]:
        warn(f"the air is at {address}, and waits for a UAV and {flags.sensors} sensors")
        yield lambda air, time_s: None

    return serve(flags, flags.address, announce)


def serve(
    flags: argparse.Namespace, address: str, nodes: Callable[[str], AbstractContextManager[Watcher]]
) -> int:
    """Run the air, save and report.

    Args:
        nodes: is given the air's address, and lasts while the air runs.
    """
    link = _link_flags.link_from(flags)
    medium = medium_from(flags, link)
    _flight_report.prepare_outputs(flags)
    with _autopilot_flags.autopilot_from(flags) as autopilot, interrupts.deferred():
        scene = Scene(
            num_sensors=flags.sensors,
            conditions=_world_flags.conditions_from(flags),
            outages=Outages(flags.outage or ()),
            vehicle=autopilot,
            seed=None if flags.seed is None else flags.seed + 1,
        )
        with closing(Air(address, link, medium, scene)) as air, nodes(air.address) as watch:
            cause = _run_air(flags, air, medium, watch)
        log = air.world.log if air.world else None
        flight = log.flight(cause) if log else None
        if flight and flight.stopped_by == _OUT_OF_TIME:
            flight = replace(flight, stopped_by=out_of_time(flight))
        saved = _flight_report.save_flight(flags, flight) if flight else None
    spread_db = air.power_spread_db()
    extras = {"valid_rounds": air.valid_rounds, "power_spread_db": spread_db}
    spread = "unknown" if spread_db is None else f"{spread_db:.2f} dB"
    notes = [f"Power:      loudest less faintest sensor {spread}", resources_line(link.scheme)]
    extras |= resources_of(link.scheme)
    if flight and saved:
        facts = _flight_report.facts_of(flight, air.hover_s) | extras
        return _flight_report.report_flight(flags, flight, facts, saved, notes)
    # Without a mission there is nothing to complete, unless a rehearsal never got to fly.
    failure = cause if flags.command == "rehearse" else None
    if flags.json:
        outcome = {"completed": False, "cause": failure} if failure else {}
        print_json({**outcome, "rounds": air.rounds, **extras})
    else:
        print(f"Rounds:     {air.rounds:,}, of which {air.valid_rounds:,} valid", *notes, sep="\n")
    if failure:
        warn(failure)
    return int(bool(failure))


def _run_air(flags: argparse.Namespace, air: Air, medium: Medium, watch: Watcher) -> str:
    """Return why it ended, in case that was before the mission did."""
    time_lost_s = Outages(flags.outage or ()).time_lost_s
    cause = None

    def go_on() -> bool:
        nonlocal cause
        interrupts.check()
        late = medium.time_s >= (flags.max_time or air.time_allowed_s + time_lost_s)
        cause = cause or watch(air, medium.time_s) or (_OUT_OF_TIME if late else None)
        return not cause

    try:
        air.run(flags.sensors - flags.dead, go_on)
    except KeyboardInterrupt:
        return "interrupted"
    except RuntimeError as error:
        return str(error)
    return cause or "the UAV node left, or stopped answering, before the end of its mission"
