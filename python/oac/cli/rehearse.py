# SPDX-License-Identifier: GPL-3.0-or-later
"""Fly over the radio link with no radio: a UAV and its sensors, as processes in a virtual air."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..files.iq.recording import check_recordable
from ..sim.air import Air
from . import _air_flags, _flight_flags, _link_flags, air, sensor, uav
from ._children import Children, Process, flags_for, how_it_ended
from ._output import progress_bar
from ._values import absence


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _link_flags.note_given_flags(parser)
    _flight_flags.add_mission_flags(parser)
    add = parser.add_argument
    add("--record", metavar="FILE", help="save what the UAV hears, as SigMF (default: not saved)")
    add(
        "--kill",
        type=absence,
        action="append",
        metavar="ID:START[:END]",
        help="kill a sensor's process at START seconds, and start it again at END (default: never)",
    )
    uav.add_quorum_flag(parser)
    sensor.add_loop_flags(parser)
    _flight_flags.add_guidance_flags(parser)
    _link_flags.add_link_flags(parser, with_votes=False)
    air.add_air_flags(parser)


def run(flags: argparse.Namespace) -> int:
    # Bad input is refused here, once, before any process starts.
    link = _link_flags.link_from(flags)
    # The UAV's process is not told of the autopilot, on which the default law depends.
    flags.control = _flight_flags.guidance_from(flags, link.scheme, link.period_s).control
    if any(not 1 <= node <= flags.sensors - flags.dead for node, _, _ in flags.kill or ()):
        raise ValueError(f"--kill needs the id of a sensor from 1 to {flags.sensors - flags.dead}")
    uav.check_quorum(flags)
    if flags.record is not None:
        check_recordable(flags.record)
    mission = _flight_flags.mission_from(flags, warnings=False)

    @contextmanager
    def nodes(address: str) -> Iterator[_Crew]:
        _air_flags.warn_if_outside(flags, mission)
        with Children() as children, progress_bar(len(mission.waypoints)) as show:
            yield _Crew(flags, children, address, show)

    return air.serve(flags, "0", nodes)


class _Crew:
    """The nodes' processes: started, killed on schedule, and watched."""

    def __init__(
        self,
        flags: argparse.Namespace,
        children: Children,
        address: str,
        show: Callable[[float, str], None],
    ) -> None:
        radio = ["--radio=virtual", f"--device={address}", "--quiet", "--quiet"]
        self._children, self._show = children, show
        self._sensor_words = [*flags_for(sensor, flags), *radio]
        # The air keeps the time, and flies the vehicle.
        own = argparse.Namespace(**vars(flags) | {"mavlink": None, "max_time": None})
        self._uav = children.start("uav", [*radio, *flags_for(uav, own)])
        self._sensors = {n: self._start_sensor(n) for n in range(1, flags.sensors - flags.dead + 1)}
        self._changes = sorted(
            (time_s, restart, node)
            for node, *times_s in flags.kill or ()
            for restart, time_s in enumerate(times_s)
        )

    def __call__(self, air: Air, time_s: float) -> str | None:
        waypoint = air.world.log.waypoint_index if air.world and air.world.log else 0
        self._show(waypoint, f"waypoint {waypoint + 1}, {time_s:.1f} s")
        while self._changes and self._changes[0][0] < time_s:
            _, restart, node = self._changes.pop(0)
            if restart:
                self._sensors[node] = self._start_sensor(node)
            elif node in self._sensors:
                self._sensors.pop(node).kill()
        for node, process in self._sensors.items():
            if process.poll() is not None:
                return f"the process of sensor {node} {how_it_ended(process)}"
        if self._uav.poll() is not None:
            return f"the UAV's process {how_it_ended(self._uav)}"
        return None

    def _start_sensor(self, node: int) -> Process:
        return self._children.start("sensor", [*self._sensor_words, f"--id={node}"])
