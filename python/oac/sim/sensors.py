# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated sensors, and how they fail."""

import math

import numpy as np

from .. import checks
from ..checks import FloatArray, Point, Randomness
from .conditions import Conditions


class Sensors:
    """Sensors that each see the position plus Gaussian noise.

    The biased ones come first, then those that vote backwards. The dead are the last.
    """

    def __init__(self, num_sensors: int, conditions: Conditions, rng: Randomness) -> None:
        self.count = checks.sensor_count(num_sensors)
        self.num_alive = self.count - conditions.num_dead
        biased, backwards = conditions.num_biased, conditions.num_backwards
        if biased + backwards > self.num_alive:
            raise ValueError(
                f"num_biased, num_backwards and num_dead add up to more than {self.count} sensors"
            )
        self._random = checks.generator(rng)
        self.deviation = math.sqrt(conditions.noise_variance)
        self._bias = np.zeros((self.count, 3))
        self._bias[:biased] = conditions.bias_m
        self._sense = np.ones((self.count, 3))
        self._sense[biased : biased + backwards] = -1

    def read(self, position: FloatArray, asked: Point) -> FloatArray:
        """Where each reports the UAV, (count, 3). The backwards ones mirror it in `asked`."""
        noise = self._random.normal(0, self.deviation, (self.count, 3))
        readings: FloatArray = self._sense * (noise + self._bias + (position - asked)) + asked
        return readings
