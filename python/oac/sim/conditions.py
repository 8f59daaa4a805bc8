# SPDX-License-Identifier: GPL-3.0-or-later
"""How kind the simulated world is. The defaults are the paper's."""

import math
from dataclasses import dataclass

from .. import checks
from ..checks import Point
from ..limits import MAX_SENSORS


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The air, the vehicle and the sensors of a simulated flight.

    Args:
        noise_variance: of each sensor's position estimate on each axis, in m^2.
        wind: steady drift in m/s.
        gust_speed: RMS of a random drift on each axis, in m/s.
        gust_time_s: how long a gust lasts: its correlation time.
        lag_s: time constant with which the vehicle takes up a commanded velocity.
        max_acceleration: on each axis, in m/s^2.
        delay_s: from a command to the vehicle, rounded to whole rounds.
        num_biased: sensors whose estimates are off by `bias_m` on every axis.
        num_backwards: sensors that vote the opposite of what they see.
        num_dead: sensors that send nothing.
    """

    noise_variance: float = 2.0
    wind: Point = (0.0, 0.0, 0.0)
    gust_speed: float = 0.0
    gust_time_s: float = 1.0
    lag_s: float = 0.0
    max_acceleration: float = math.inf
    delay_s: float = 0.0
    num_biased: int = 0
    bias_m: float = 1.0
    num_backwards: int = 0
    num_dead: int = 0

    def __post_init__(self) -> None:
        for name in ("noise_variance", "gust_speed", "lag_s"):
            checks.number(name, getattr(self, name), 0, 1e6)
        for name in ("num_biased", "num_backwards", "num_dead"):
            checks.settle(self, **{name: checks.integer(name, getattr(self, name), 0, MAX_SENSORS)})
        checks.number("delay_s", self.delay_s, 0, 60)
        checks.number("bias_m", self.bias_m)
        checks.positive("gust_time_s", self.gust_time_s)
        checks.positive("max_acceleration", self.max_acceleration, finite=False)
        checks.settle(self, wind=checks.point("wind", self.wind))
