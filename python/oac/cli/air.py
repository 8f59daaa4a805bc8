# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the virtual air, which joins a UAV and its sensors through impaired samples alone.

Give it the nodes' link flags. It starts when all have joined, and reports when the UAV leaves.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from typing import Any

from .. import checks, interrupts
from ..channels.channel import Channel
from ..channels.profiles import PROFILES, paths_of
from ..channels.room import Room
from ..devices.radios import wire
from ..flags import Flag, Group, flags_of
from ..link.settings import Link
from ..link.vectors.layout import vector_link
from ..sim.air import Air
from ..sim.conditions import Conditions
from ..sim.medium import DEFAULT_CHANNEL, MAX_NODES, NOISE_POWER, Impairments, Medium
from ..sim.outages import Outages
from ..sim.turnout import Turnout
from ..sim.world import Scene, sensors_of
from . import _flight, _flight_report, _link, _uplink, _world
from ._output import report, resources_line, resources_of, warn
from ._settings import Settings

# Called with the air and its time at each step. It returns why the air must end, if it must.
Watcher = Callable[[Air, float], str | None]

_OUT_OF_TIME = "time ran out"
_REMIND_AFTER_S = 10

_FADINGS = f"flat, phase, awgn, rician, {', '.join(PROFILES)} or a delay profile's file"


def _vector_layout(settings: Settings) -> dict[str, Any]:
    """The scheme and the OFDM layout of `vector_link`."""
    link = vector_link(timing=settings.timing or "timed")
    layout = {
        "scheme": "fsk",
        "m": 1,
        "votes": link.scheme.num_votes,
        "votes_per_symbol": link.scheme.num_subcarriers // 2,
        "repeats": 1,
        "fft_len": link.ofdm.fft_len,
        "cp_len": link.ofdm.cp_len,
    }
    if clash := sorted(settings.given.keys() & {*layout, "link"}):
        flag = settings.flags[clash[0]].spellings[0]
        raise ValueError(f"--vectors sets the scheme and its layout, so leave out {flag}")
    return layout


AIR = (
    Group(
        "virtual air",
        Flag("--sensors N", "the number of sensors, whose ids are 1 to N", 5),
        *flags_of(Impairments),
        Flag(
            "--room X,Y,Z",
            "put the sensors on the walls of a room from the origin to this corner, in metres. "
            "Path loss and fading then follow the UAV",
        ),
        Flag(
            "--channel NAME",
            f"the fading: {_FADINGS}. By default epa that stays static, or in a room rician.",
        ),
        Flag(
            "--coherence NAME",
            "draw the fading anew each round, or keep it. By default round if --channel is given.",
            choices=("round", "static"),
        ),
        _uplink.CHANNEL["k_factor"],
    ),
    _uplink.CHANNEL_FILE,
    _world.WORLD,
    _flight.AUTOPILOT.without("send", "ekf_origin"),
    _flight_report.REPORT,
)
FLAGS = [
    Group(
        "options",
        Flag("--address HOST:PORT", "where the air listens for nodes", wire.DEFAULT_ADDRESS),
        Flag(
            "--vectors",
            "use the scheme of oac.vector_link(), to join an oac.Coordinator and its responders",
            False,
            implies=_vector_layout,
        ),
    ),
    _link.LINK,
    _link.SCHEME,
    *AIR,
]
COMMON = ["address", "sensors", "link", "key", "votes", "vectors", "room", "channel", "seed"]
COMMON += ["track", "plot", "json"]


def impairments_from(settings: Settings) -> Impairments:
    """Check all of the air's flags on the way."""
    count = checks.integer("--sensors", settings.sensors, 1, MAX_NODES)
    conditions = settings.make(Conditions)
    if conditions.site and len(conditions.site) != count:
        raise ValueError(f"{settings.site}: the air needs ids that count from 1 without a gap")
    sensors_of(count, conditions, None)
    if settings.max_time is not None:
        checks.positive("--max-time", settings.max_time, finite=False)
    return settings.make(
        Impairments,
        channel=_channel_from(settings),
        outages=Outages(settings.outage),
        interference=_world.interference_from(settings, NOISE_POWER),
    )


def _channel_from(settings: Settings) -> Channel | Room:
    if settings.room is not None and settings.coherence:
        raise ValueError(
            "in a --room the fading follows the UAV's flight, so leave out --coherence"
        )
    if settings.channel is None and settings.room is None and not settings.coherence:
        return DEFAULT_CHANNEL
    name = settings.channel or ("epa" if settings.room is None else "rician")
    fading = _uplink.fading_in(name, settings)
    channel = Channel(fading, coherence=settings.coherence, k_factor_db=settings.k_factor)
    if paths_of(channel.fading, channel.k_factor_db) is None:
        raise ValueError(
            f"--channel {name} gives each subcarrier its own gain, but the virtual air needs paths "
            f"with delays: {_FADINGS}. The most selective is etu."
        )
    if settings.room is None:
        return channel
    return settings.make(Room, settings.room, fading=channel.fading)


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


def run(settings: Settings) -> int:
    @contextmanager
    def announce(address: str) -> Iterator[Watcher]:
        warn(f"the air is at {address}, and waits for a UAV and {settings.sensors} sensors")
        yield _Reminder(settings.sensors - settings.dead)

    return serve(settings, settings.address, announce)


def serve(
    settings: Settings, address: str, nodes: Callable[[str], AbstractContextManager[Watcher]]
) -> int:
    """Run the air, save and report.

    Args:
        nodes: is given the air's address, and lasts while the air runs.
    """
    link = _link.link_from(settings)
    impairments = impairments_from(settings)
    medium = Medium(link, settings.sensors, impairments, settings.seed)
    settings = _flight_report.prepare_outputs(settings)
    with _flight.autopilot_from(settings) as autopilot, interrupts.deferred():
        scene = Scene(
            num_sensors=settings.sensors,
            conditions=settings.make(Conditions),
            outages=Outages(settings.outage),
            vehicle=autopilot,
            seed=None if settings.seed is None else settings.seed + 1,
        )
        with closing(Air(address, link, medium, scene)) as air, nodes(air.address) as watch:
            cause = _run_air(settings, air, medium, watch)
        log = air.world.log if air.world else None
        flight = log.flight(cause) if log else None
        if log and flight and flight.stopped_by == _OUT_OF_TIME:
            flight = replace(flight, stopped_by=log.out_of_time())
        saved = _flight_report.save_flight(settings, flight) if flight else None
    if settings.get("vectors"):
        # Only a coordinator knows what became of its rounds.
        line = f"Air time:   {medium.time_s:.2f} s"
        return report(settings, {"air_time_s": medium.time_s}, [line])
    extras, notes = link_report(settings, link, air.turnout, air.power_spread_db())
    extras = {"valid_rounds": air.valid_rounds, **extras}
    if flight and saved:
        facts = _flight_report.facts_of(flight, air.hover_s) | extras
        return _flight_report.report_flight(settings, flight, facts, saved, notes)
    # Without a mission there is nothing to complete, unless a rehearsal never got to fly.
    failure = cause if settings.command == "rehearse" else None
    facts = {"completed": False, "cause": failure} if failure else {}
    lines = [_flight_report.rounds_line(air.rounds, air.valid_rounds), *notes]
    return report(settings, facts | {"rounds": air.rounds, **extras}, lines, failure)


def link_report(
    settings: Settings, link: Link, turnout: Turnout, spread_db: float | None
) -> tuple[dict[str, Any], list[str]]:
    """How well the link did, as facts and as lines."""
    voting, rate = turnout.sensors_voting, turnout.majority_error_rate
    facts = {"power_spread_db": spread_db, "sensors_voting": voting, "majority_error_rate": rate}
    spread = "unknown" if spread_db is None else f"{spread_db:.2f} dB"
    alive = settings.sensors - settings.dead
    lines = [
        f"Power:      loudest less faintest sensor {spread}",
        f"Voting:     {voting:.2f} of {alive} sensors in a valid round",
    ]
    if rate is not None:
        lines.append(f"Majority:   {rate:.1%} differ from that of all living sensors, heard or not")
    return facts | resources_of(link.scheme), [*lines, resources_line(link.scheme)]


def _run_air(settings: Settings, air: Air, medium: Medium, watch: Watcher) -> str:
    """Return why it ended, in case that was before the mission did."""
    time_lost_s = Outages(settings.outage).time_lost_s
    cause = None

    def go_on() -> bool:
        nonlocal cause
        interrupts.check()
        late = medium.time_s >= (settings.max_time or air.time_allowed_s + time_lost_s)
        cause = cause or watch(air, medium.time_s) or (_OUT_OF_TIME if late else None)
        return not cause

    try:
        air.run(settings.sensors - settings.dead, go_on)
    except KeyboardInterrupt:
        return "interrupted"
    except RuntimeError as error:
        return str(error)
    return cause or "the UAV node left, or stopped answering, before the end of its mission"
