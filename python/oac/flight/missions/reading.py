# SPDX-License-Identifier: GPL-3.0-or-later
"""Mission files, told apart by their content."""

import re

from ...files.positions.columns import Hints
from ...files.text import FilePath, read_bytes, text_of
from .geodesy import Heights
from .maps import kml_within, parse_map
from .mission import Mission
from .stations import WPL_MARK, parse_plan, parse_wpl
from .table import parse_waypoint_table


def read_mission(
    path: FilePath,
    *,
    units: str | None = None,
    axes: str | None = None,
    body: str | None = None,
    home_altitude_m: float | None = None,
    height_m: float | None = None,
    yaw_deg: float = 0,
) -> Mission:
    """Read a table, a position log, a ground station's plan or waypoint file, KML, KMZ or GPX.

    The arguments supply what a file does not say.

    Args:
        units: of a table's x, y and z: "m", "cm", "mm", "km", "ft" or "in". With "deg", x is the
            longitude and y the latitude.
        axes: where a table's x, y and z point, such as "ned" for north, east and down.
        body: part of the name of the body or marker to follow, in a log that has several.
        home_altitude_m: how far home lies above sea level.
        height_m: above home, of each point on a map that has none.
        yaw_deg: the direction of the x axis, anticlockwise from east, as for `Autopilot`. Latitudes
            and longitudes are turned into those axes, and so keep their place on the map.

    Raises:
        ValueError: with the file, the row or item, and the cause.
    """
    hints, heights = Hints(units, axes, body), Heights(home_altitude_m, height_m, yaw_deg)
    data = read_bytes(path)
    text = text_of(kml_within(data) or data, path)
    # Text that is copied from a web page may come in its code fence, and JSON with comments.
    text = re.sub(r"(?m)^(```\w*|//.*)$", "", text)
    start = text[:4096].lstrip()
    if start.startswith(("{", "[")):
        return parse_plan(text, path, heights)
    if start.startswith("<"):
        return parse_map(text, path, heights)
    if WPL_MARK.search(start):
        return parse_wpl(text, path, heights)
    if re.search(r"^ *x: \S+\n *y: ", start, re.M):
        raise ValueError(f"{path}: YAML, as ROS prints it. For a table, add -p to rostopic echo.")
    return parse_waypoint_table(text, path, hints, heights)
