# SPDX-License-Identifier: GPL-3.0-or-later
"""How kind the simulated world is. The defaults are the paper's."""

import math
from dataclasses import dataclass
from typing import Annotated

from .. import checks
from ..checks import Point
from ..flags import Flag
from ..limits import MAX_SENSORS

VEHICLES = ("point", "copter", "rotorpy")


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The air, the vehicle and the sensors of a simulated flight.

    Args:
        noise_variance: the variance of a sensor's position error on each axis, in m^2.
        wind: the vehicle's steady drift, in m/s.
        gust_speed: RMS of a random drift on each axis, in m/s.
        gust_time_s: how long a gust lasts: its correlation time.
        lag_s: time constant with which the point vehicle takes up a commanded velocity.
        max_acceleration: the point vehicle's limit on each axis, in m/s^2.
        delay_s: how long a command takes to reach the vehicle, rounded to whole rounds.
        num_biased: sensors whose estimates are off by `bias_m` on every axis.
        bias_m: the biased sensors' error.
        num_backwards: sensors that vote the opposite of what they see.
        num_dead: sensors that send nothing.
        num_frozen: sensors that repeat one reading for ever.
        fault_time_s: when the backwards sensors turn, and the frozen ones freeze.
        noise_time_s: how long a sensor's error lasts: its correlation time. 0 is fresh each round.
        vehicle: "point" changes speed at once, as in the paper. "copter" responds as ArduCopter's
            firmware does in its simulator. "rotorpy" is RotorPy's Crazyflie, and needs that extra.
        agility: how many times faster than ArduCopter the copter responds.
    """

    noise_variance: Annotated[float, Flag("--noise-variance M2")] = 2.0
    wind: Point = (0.0, 0.0, 0.0)
    gust_speed: Annotated[float, Flag("--gusts M/S")] = 0.0
    gust_time_s: float = 1.0
    lag_s: float = 0.0
    max_acceleration: Annotated[float, Flag("--max-acceleration M/S2")] = math.inf
    delay_s: float = 0.0
    num_biased: int = 0
    bias_m: float = 1.0
    num_backwards: int = 0
    num_dead: int = 0
    num_frozen: int = 0
    fault_time_s: float = 0.0
    noise_time_s: float = 0.0
    vehicle: Annotated[str, Flag(choices=VEHICLES)] = "point"
    agility: Annotated[float, Flag("--agility FACTOR")] = 1.0

    def __post_init__(self) -> None:
        for name in ("noise_variance", "gust_speed", "lag_s", "noise_time_s", "fault_time_s"):
            checks.number(name, getattr(self, name), 0, 1e6)
        for name in ("num_biased", "num_backwards", "num_dead", "num_frozen"):
            checks.settle(self, **{name: checks.integer(name, getattr(self, name), 0, MAX_SENSORS)})
        checks.number("delay_s", self.delay_s, 0, 60)
        checks.number("bias_m", self.bias_m)
        checks.positive("gust_time_s", self.gust_time_s)
        checks.positive("max_acceleration", self.max_acceleration, finite=False)
        checks.settle(self, wind=checks.point("wind", self.wind))
        checks.number("agility", self.agility, 0.1, 10)
        is_point = checks.choice("vehicle", self.vehicle, VEHICLES) == "point"
        if not is_point and (self.lag_s or self.max_acceleration < math.inf):
            raise ValueError(f"vehicle {self.vehicle} has its own lag and acceleration: give none")
        if self.vehicle != "copter" and self.agility != 1:
            raise ValueError(f"agility is for vehicle copter, not {self.vehicle}")
