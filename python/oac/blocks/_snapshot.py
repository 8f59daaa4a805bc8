# SPDX-License-Identifier: GPL-3.0-or-later
"""What `live_view` gives its widget to draw."""

from typing import NamedTuple

from ..checks import FloatArray
from ..flight.guidance import Command
from ..flight.missions.mission import Box


class Snapshot(NamedTuple):
    energy: FloatArray  # of each subcarrier
    margin: FloatArray
    # Each is rows of time, x, y, z. An estimate is NaN while the controller has none.
    positions: FloatArray
    waypoints: FloatArray
    estimates: FloatArray
    route: FloatArray  # rows of x, y, z
    fence: Box | None
    command: Command | None  # the latest
