# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the waypoints of a mission file, in metres east, north and up from home."""

import argparse

from ..flight.mission_files import read_mission
from ._output import add_json_flag, print_json, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, QGroundControl .plan or QGC WPL 110")
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    mission = read_mission(flags.file)
    for warning in mission.warnings:
        warn(f"{flags.file}: {warning}")
    if flags.json:
        keys = ("start", "waypoints", "skipped", "warnings")
        print_json({key: getattr(mission, key) for key in keys})
        return 0
    print(f"{'':>6} {'x east':>11} {'y north':>11} {'z up':>11}")
    for label, (x, y, z) in [("start", mission.start), *enumerate(mission.waypoints, 1)]:
        print(f"{label:>6} {x:11.2f} {y:11.2f} {z:11.2f}")
    for item in mission.skipped:
        print("skipped", item)
    return 0
