# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the virtual air, which joins a UAV and its sensors through impaired samples alone.

Give it the nodes' link flags. It starts when all have joined, and reports when the UAV leaves.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from typing import Protocol

from .. import checks, interrupts
from ..devices.radios import wire
from ..link.settings import Link
from ..sim.air import Air
from ..sim.medium import MAX_NODES, Medium
from ..sim.outages import Outages
from ..sim.sensors import Sensors
from ..sim.turnout import Turnout
from ..sim.world import Scene
from . import _air_flags, _autopilot_flags, _flight_report, _link_flags, _world_flags
from ._output import print_json, resources_line, resources_of, warn

_OUT_OF_TIME = "time ran out"
_REMIND_AFTER_S = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    address = wire.DEFAULT_ADDRESS
    parser.add_argument(
        "--address",
        default=address,
        metavar="HOST:PORT",
        help=f"where the air listens for nodes (default: {address})",
    )
    parser.add_argument(
        "--vectors",
        action="store_true",
        help="use the scheme of oac.vector_link(), to join an oac.Coordinator and its responders",
    )
    _link_flags.add_link_flags(parser)
    add_air_flags(parser)
    parser.set_defaults(mission=None)


def add_air_flags(parser: argparse.ArgumentParser) -> None:
    _air_flags.add_medium_flags(parser)
    _world_flags.add_world_flags(parser)
    _autopilot_flags.add_autopilot_flags(parser)
    _flight_report.add_report_flags(parser)


def medium_from(flags: argparse.Namespace, link: Link) -> Medium:
    """Check all of the air's flags on the way."""
    count = checks.integer("--sensors", flags.sensors, 1, MAX_NODES)
    Sensors(count, _world_flags.conditions_from(flags), None)
    if flags.max_time is not None:
        checks.positive("--max-time", flags.max_time, finite=False)
    return Medium(link, count, _air_flags.faults_from(flags), flags.seed)


class Watcher(Protocol):
    def __call__(self, air: Air, time_s: float) -> str | None:
        """Called at each step. Return why the air must end, if it must."""


class _Reminder:
    """Names the nodes that are missing, since those that have joined only see time stand still."""

    def __init__(self, num_alive: int) -> None:
        self._num_alive, self._attendance, self._due = num_alive, (False, 0), math.inf

    def __call__(self, air: Air, time_s: float) -> None:
        if time_s:
            return
        if (attendance := air.attendance()) != self._attendance:
            self._attendance, self._due = attendance, time.monotonic() + _REMIND_AFTER_S
        if time.monotonic() >= self._due:
            self._due, (has_uav, count) = math.inf, attendance
            warn(
                f"the air starts when all nodes have joined. It has {count} of its "
                f"{self._num_alive} --sensors, and {'its' if has_uav else 'no'} UAV or coordinator."
            )


def run(flags: argparse.Namespace) -> int:
    @contextmanager
    def announce(address: str) -> Iterator[Watcher]:
        warn(f"the air is at {address}, and waits for a UAV and {flags.sensors} sensors")
        yield _Reminder(flags.sensors - flags.dead)

    if flags.vectors:
        _link_flags.take_vector_layout(flags)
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
        if log and flight and flight.stopped_by == _OUT_OF_TIME:
            flight = replace(flight, stopped_by=log.out_of_time())
        saved = _flight_report.save_flight(flags, flight) if flight else None
    if getattr(flags, "vectors", False):
        return _report_air_time(flags, medium.time_s)
    spread_db = air.power_spread_db()
    extras = {"valid_rounds": air.valid_rounds, "power_spread_db": spread_db}
    spread = "unknown" if spread_db is None else f"{spread_db:.2f} dB"
    notes = [f"Power:      loudest less faintest sensor {spread}", resources_line(link.scheme)]
    notes[1:1] = _turnout_lines(air.turnout, flags.sensors - flags.dead)
    extras |= {
        "sensors_voting": air.turnout.sensors_voting,
        "majority_error_rate": air.turnout.majority_error_rate,
        **resources_of(link.scheme),
    }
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


def _report_air_time(flags: argparse.Namespace, time_s: float) -> int:
    """Only a coordinator knows what became of its rounds."""
    if flags.json:
        print_json({"air_time_s": time_s})
    else:
        print(f"Air time:   {time_s:.2f} s")
    return 0


def _turnout_lines(turnout: Turnout, num_alive: int) -> list[str]:
    line = f"Voting:     {turnout.sensors_voting:.2f} of {num_alive} sensors in a valid round"
    if (rate := turnout.majority_error_rate) is None:
        return [line]
    return [line, f"Majority:   {rate:.1%} differ from that of all living sensors, heard or not"]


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
