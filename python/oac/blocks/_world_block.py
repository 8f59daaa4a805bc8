# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks that hold a simulated world share."""

from typing import Any

import numpy as np

from .. import checks
from ..checks import Point
from ..runtime.python_block import PythonBlock
from ..sim.world import World


class WorldBlock(PythonBlock):
    def __init__(self, name: str, in_sig: Any, out_sig: Any, world: World) -> None:
        super().__init__(name, in_sig, out_sig)
        self._world = world

    def position(self) -> Point:
        """Where the UAV truly is."""
        return checks.point("position", self._world.vehicle.position)

    def set_wind(self, wind: Point) -> None:
        """Change the steady wind, also while the flowgraph runs."""
        self._world.vehicle.wind = np.array(checks.point("wind", wind))  # type: ignore[attr-defined]

    def set_noise_variance(self, noise_variance: float) -> None:
        """Change the sensors' noise, also while the flowgraph runs."""
        variance = checks.number("noise_variance", noise_variance, 0, 1e6)
        self._world.sensors.deviation = variance**0.5
