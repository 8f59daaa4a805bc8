# SPDX-License-Identifier: GPL-3.0-or-later
"""Fly over the radio link with no radio: a UAV and its sensors, as processes in a virtual air.

With --votes, measure the link on random ballots instead. In a --room the UAV then circles.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from .. import checks
from ..files.iq.recording import check_recordable
from ..flags import Flag, Group
from ..flight.missions.mission import Mission
from ..link.settings import Link
from ..sim.air import Air
from ..sim.ballots import measure_link
from ..sim.conditions import Conditions, check_site, site_of
from . import _flight, _flight_report, _link, air, sensor, uav
from ._children import Children, Process, how_it_ended
from ._output import progress_bar, report, warn
from ._settings import Settings
from ._values import absence

_KILL = Flag(
    "--kill ID:START[:END]",
    "kill a sensor's process at START seconds, and start it again at END. By default never.",
    (),
    repeated=True,
    parse=absence,
)
_ROUNDS = Flag("--rounds N", "the rounds of --votes to count, once the sensors have aligned", 1000)
_VOTES = "measure the link on N random votes a round, and fly nothing. By default a flight."
FLAGS = [
    Group("options", uav.RECORD, _KILL, uav.QUORUM, _ROUNDS),
    _flight.MISSION,
    _flight.POSITIONS,
    _flight.CONTROLLER,
    sensor.LOOPS,
    _link.LINK.changing("votes", meaning=_VOTES),
    _link.SCHEME,
    *air.AIR,
]
COMMON = ["to", "hover", "control", "sensors", "link", "key", "room", "kill", "seed"]
COMMON += ["record", "track", "plot", "json", "votes"]
_WITHOUT_A_FLIGHT = {"quorum", "rounds", "speed", "dead", "outage", "json", "quiet", "settings"}
_WITHOUT_A_FLIGHT |= {"interference", "interference_db", "interference_rate"}


def run(settings: Settings) -> int:
    # Bad input is refused here, once, before any process starts.
    link = _link.link_from(settings)
    uav.check_quorum(settings)
    if settings.votes is not None:
        return _measure(settings, link)
    if "rounds" in settings.given:
        raise ValueError("--rounds needs --votes. To end a flight early, give --max-time.")
    conditions = settings.make(Conditions)
    guidance = _flight.guidance_from(
        settings, link.scheme, link.period_s, fusion=conditions.has_site
    )
    # The UAV's process is not told of the autopilot, on which the default law depends.
    settings = settings.changed(control=guidance.control)
    if any(not 1 <= node <= settings.sensors - settings.dead for node, _, _ in settings.kill):
        raise ValueError(
            f"--kill needs the id of a sensor from 1 to {settings.sensors - settings.dead}"
        )
    if settings.record is not None:
        check_recordable(settings.record)
    mission = _flight.mission_from(settings, guidance, warnings=False)
    check_site(conditions, mission)

    @contextmanager
    def nodes(address: str) -> Iterator[_Crew]:
        _warn_if_outside(settings, mission)
        with Children() as children, progress_bar(len(mission.waypoints)) as show:
            yield _Crew(settings, children, address, show)

    return air.serve(settings, "0", nodes)


def _measure(settings: Settings, link: Link) -> int:
    groups = (sensor.LOOPS, _link.LINK, _link.SCHEME, *air.AIR[:2])
    usable = _WITHOUT_A_FLIGHT | {flag.key for group in groups for flag in group}
    if needless := sorted(settings.given.keys() - usable):
        name = settings.flags[needless[0]].usage.split()[0].strip("[]")
        raise ValueError(f"--votes measures the link without a flight, so leave out {name}")
    impairments = air.impairments_from(settings)
    with progress_bar(checks.integer("--rounds", settings.rounds)) as show:
        result = measure_link(
            link,
            settings.sensors,
            impairments,
            settings.rounds,
            num_dead=settings.dead,
            quorum=settings.quorum,
            speed_m_s=settings.speed,
            seed=settings.seed,
            on_round=lambda rounds: show(rounds, f"round {rounds:,}"),
            **settings.arguments(sensor.LOOPS),
        )
    facts, lines = air.link_report(settings, link, result.turnout, result.power_spread_db)
    if result.status.advice:
        lines.append(f"Advice:     {result.status.advice}")
    counts = ("rounds", "valid_rounds", "startup_rounds")
    first = _flight_report.rounds_line(result.rounds, result.valid_rounds)
    return report(
        settings,
        {key: getattr(result, key) for key in counts} | facts,
        [f"{first}, after {result.startup_rounds} to align", *lines],
        None if result.valid_rounds else f"no round was valid: {result.cause}",
    )


def _warn_if_outside(settings: Settings, mission: Mission) -> None:
    route = np.array([mission.start, *mission.waypoints])
    if settings.room is not None and ((route < 0) | (route > settings.room)).any():
        corner = ",".join(f"{side:g}" for side in settings.room)
        warn(f"the route leaves the room, which spans 0,0,0 to {corner}. Its walls stop nothing.")


class _Crew:
    """The nodes' processes: started, killed on schedule, and watched."""

    def __init__(
        self,
        settings: Settings,
        children: Children,
        address: str,
        show: Callable[[float, str], None],
    ) -> None:
        self._start = partial(children.start, settings=settings, radio="virtual", device=address)
        self._show, conditions = show, settings.make(Conditions)
        # Without a file, a sensor's process must be told how good it is.
        site = None if conditions.site else site_of(conditions, settings.sensors)
        self._deviation_m = site[1].deviation if site else None
        # The air flies the vehicle, ends the flight, and saves it.
        self._uav = self._start(
            "uav",
            fusion=conditions.has_site,
            mavlink=None,
            max_time=None,
            rounds=None,
            track=None,
            plot=None,
        )
        self._sensors = {
            n: self._start_sensor(n) for n in range(1, settings.sensors - settings.dead + 1)
        }
        self._changes = sorted(
            (time_s, restart, node)
            for node, *times_s in settings.kill
            for restart, time_s in enumerate(times_s)
        )

    def __call__(self, air: Air, time_s: float) -> str | None:
        waypoint = air.world.log.waypoint_index if air.world and air.world.log else 0
        self._show(waypoint, f"waypoint {waypoint + 1}, {time_s:.1f} s")
        while self._changes and self._changes[0][0] < time_s and not air.awaits_node:
            _, restart, node = self._changes.pop(0)
            if restart:
                self._sensors[node] = self._start_sensor(node)
                air.await_node()
            elif node in self._sensors:
                self._sensors.pop(node).kill()
        for node, process in self._sensors.items():
            if process.poll() is not None:
                return f"the process of sensor {node} {how_it_ended(process)}"
        if self._uav.poll() is not None:
            return f"the UAV's process {how_it_ended(self._uav)}"
        return None

    def _start_sensor(self, node: int) -> Process:
        # --units is the mission file's here. The air gives positions in metres.
        return self._start("sensor", id=node, units=None, deviation=self._deviation_m)
