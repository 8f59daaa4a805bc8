# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the waypoints of a mission file, in metres east, north and up from home."""

import argparse
from dataclasses import fields

from ..flight.missions.mission import Mission
from ..limits import MAX_DISTANCE_M
from ._output import add_json_flag, print_json, warn
from ._position_flags import add_position_flags, mission_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a table, a position log, a .plan, QGC WPL 110, KML or GPX"
    )
    add_position_flags(parser, mission=True)
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    mission = mission_in(flags.file, flags)
    for warning in mission.warnings:
        warn(f"{flags.file}: {warning}")
    if flags.json:
        print_json({field.name: getattr(mission, field.name) for field in fields(mission)})
        return 0
    _print_route(mission)
    if mission.fence:
        sides = zip("xyz", mission.fence, strict=True)
        print("fence:", ", ".join(f"{axis} {_span(*ends)}" for axis, ends in sides))
    for item in mission.skipped:
        print("skipped", item)
    return 0


def _print_route(mission: Mission) -> None:
    """Holds and speeds get their columns only if the mission has any."""
    optional = {"hold, s": mission.holds_s, "speed, m/s": mission.speeds}
    columns = {title: values for title, values in optional.items() if any(values)}
    print(f"{'':>6}", *(f"{title:>11}" for title in ("x east", "y north", "z up", *columns)))
    print(f"{'start':>6}", *(f"{value:11.2f}" for value in mission.start))
    for index, point in enumerate(mission.waypoints):
        extras = (f"{v[index]:11.2f}" if v[index] else f"{'-':>11}" for v in columns.values())
        print(f"{index + 1:>6}", *(f"{value:11.2f}" for value in point), *extras)


def _span(low: float, high: float) -> str:
    start = f"from {low:.2f} m " if low > -MAX_DISTANCE_M else ""
    end = f"up to {high:.2f} m" if high < MAX_DISTANCE_M else ""
    return (start + end).strip() or "unlimited"
