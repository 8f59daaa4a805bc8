# SPDX-License-Identifier: GPL-3.0-or-later
"""Fly over the radio link with no radio: start the air, a UAV and its sensors as processes."""

import argparse
import json
import os
import subprocess
from collections.abc import Iterator
from typing import Any

from ..files.recording import check_recordable
from ..flight.mission import Mission
from . import _flight_flags, _flight_report, _link_flags, air, sensor, uav
from ._children import Children, flags_for
from ._output import progress_bar
from ._values import absence


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _flight_flags.add_mission_flags(parser)
    add = parser.add_argument
    add("--record", metavar="FILE", help="what the UAV hears, as SigMF")
    add(
        "--kill",
        type=absence,
        action="append",
        metavar="ID:START[:END]",
        help="kill a sensor's process at START, and start it again at END",
    )
    sensor.add_loop_flags(parser)
    _flight_flags.add_guidance_flags(parser)
    _link_flags.add_link_flags(parser, with_votes=False)
    air.add_air_flags(parser)


def _checked_mission(flags: argparse.Namespace) -> Mission:
    """Refuse bad input here, once, before any process starts."""
    link = _link_flags.link_from(flags)
    _flight_flags.guidance_from(flags, link.scheme, link.period_s)
    air.medium_from(flags, link)
    if any(not 1 <= node <= flags.sensors - flags.dead for node, _, _ in flags.kill or ()):
        raise ValueError(f"--kill needs the id of a sensor from 1 to {flags.sensors - flags.dead}")
    if flags.record is not None:
        check_recordable(flags.record)
    _flight_report.prepare_outputs(flags)
    return _flight_flags.mission_from(flags, warnings=False)


def run(flags: argparse.Namespace) -> int:
    mission = _checked_mission(flags)
    reading, writing = os.pipe()
    with Children() as children, open(reading) as events:
        words = [*flags_for(air, flags), "--address=0", f"--events-fd={writing}"]
        server = children.start("air", words, pass_fds=[writing])
        os.close(writing)
        try:
            _supervise(flags, children, map(json.loads, events), len(mission.waypoints))
            status = server.wait()
        except KeyboardInterrupt:
            server.terminate()
            server.wait()
            return 1
    if status < 0:
        raise RuntimeError(f"the air was killed by signal {-status}")
    return status


def _supervise(
    flags: argparse.Namespace, children: Children, events: Iterator[Any], num_waypoints: int
) -> None:
    first = next(events, None)
    if first is None:
        return
    radio = ["--radio=virtual", f"--device={first['address']}", "--quiet"]

    def start_sensor(node: int) -> "subprocess.Popen[bytes]":
        return children.start("sensor", [*flags_for(sensor, flags), *radio, f"--id={node}"])

    words = [*radio, *flags_for(uav, flags, leave_out="mavlink")]
    leader = children.start("uav", words, stdout=subprocess.DEVNULL)
    sensors = {node: start_sensor(node) for node in range(1, flags.sensors - flags.dead + 1)}
    changes = sorted(
        (time_s, restart, node)
        for node, *times_s in flags.kill or ()
        for restart, time_s in enumerate(times_s)
    )
    with progress_bar(num_waypoints) as show:
        for event in events:
            show(event["waypoint"], f"waypoint {event['waypoint'] + 1}, {event['time_s']:.1f} s")
            while changes and changes[0][0] < event["time_s"]:
                _, restart, node = changes.pop(0)
                if restart:
                    sensors[node] = start_sensor(node)
                elif node in sensors:
                    sensors.pop(node).kill()
            if not event["time_s"] and any(p.poll() for p in (leader, *sensors.values())):
                raise RuntimeError("a node failed to start")
