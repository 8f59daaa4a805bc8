# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that supply what a mission file or a sensor's input does not say."""

import argparse

from ..files.positions.columns import UNITS, Hints
from ..flight.missions.mission import Mission
from ..flight.missions.reading import read_mission


def add_position_flags(parser: argparse.ArgumentParser, *, mission: bool) -> None:
    """For a mission file, or else for a sensor's input."""
    add = parser.add_argument_group("positions that the input leaves open").add_argument
    degrees = "; deg makes x the longitude and y the latitude" if mission else ""
    add(
        "--units",
        choices=UNITS if mission else UNITS[:-1],
        help=f"the unit of x, y and z where their column titles give none{degrees} "
        "(default: the format's, or m)",
    )
    add(
        "--axes",
        metavar="LETTERS",
        help="where x, y and z point, out of e, w, n, s, u and d: ned is north, east, down "
        "(default: the format's, or enu)",
    )
    add(
        "--body",
        metavar="NAME",
        help="the body or marker to follow in a log of several (default: the only one)",
    )
    if mission:
        add(
            "--home-altitude",
            type=float,
            metavar="METRES",
            help="how far home lies above sea level (default: what the file says)",
        )
        add(
            "--height",
            type=float,
            metavar="METRES",
            help="the height above home for a point of a KML or GPX route that has none (default: "
            "refuse such a point)",
        )


def hints_from(flags: argparse.Namespace) -> Hints:
    return Hints(flags.units, flags.axes, flags.body)


def mission_in(path: str, flags: argparse.Namespace) -> Mission:
    return read_mission(
        path,
        units=flags.units,
        axes=flags.axes,
        body=flags.body,
        home_altitude_m=flags.home_altitude,
        height_m=flags.height,
    )
