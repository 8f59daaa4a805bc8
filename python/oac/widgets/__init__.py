# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt halves of the display blocks. Only the modules in here import pyqtgraph."""

from typing import NamedTuple

from ..checks import FloatArray
from ..flight.guidance import Command
from ..flight.missions.mission import Box


class Snapshot(NamedTuple):
    """What `live_view` gives its widget to draw."""

    power: FloatArray  # of each subcarrier, in the latest symbol
    margin: FloatArray
    tally: FloatArray | None  # the true one
    errors: str
    # Each is rows of time, x, y, z. An estimate is NaN while the controller has none.
    positions: FloatArray
    waypoints: FloatArray
    estimates: FloatArray
    route: FloatArray  # rows of x, y, z
    fence: Box | None
    command: Command | None  # the latest
