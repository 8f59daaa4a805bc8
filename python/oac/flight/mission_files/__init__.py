# SPDX-License-Identifier: GPL-3.0-or-later
"""Mission files, told apart by their content."""

import re

from ...files.text import FilePath, read_text
from ..mission import Mission
from .plan import parse_plan
from .table import parse_waypoint_table
from .wpl import parse_wpl


def read_mission(path: FilePath) -> Mission:
    """Read a CSV, a QGroundControl plan or a Mission Planner waypoint file.

    Raises:
        ValueError: with the file, the row or item, and the cause.
    """
    text = read_text(path)
    start = text[:4096].lstrip()
    if start.startswith(("{", "[")):
        return parse_plan(text, path)
    if re.search(r'^"?QGC\s+WPL', start, re.I | re.M):
        return parse_wpl(text, path)
    return parse_waypoint_table(text, path)
