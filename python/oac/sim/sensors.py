# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated sensors, and how they fail."""

import math

import numpy as np

from .. import checks
from ..checks import FloatArray, Point, Randomness
from .conditions import Conditions


class Sensors:
    """Sensors that each see the position plus Gaussian noise.

    The biased ones come first, then the backwards, then the frozen. The dead are the last.
    """

    def __init__(self, num_sensors: int, conditions: Conditions, rng: Randomness) -> None:
        self.count = checks.sensor_count(num_sensors)
        self.num_alive = self.count - conditions.num_dead
        biased = conditions.num_biased
        self._backwards = slice(biased, biased + conditions.num_backwards)
        self._frozen = slice(self._backwards.stop, self._backwards.stop + conditions.num_frozen)
        if self._frozen.stop > self.num_alive:
            raise ValueError(
                "num_biased, num_backwards, num_frozen and num_dead add up to more than "
                f"{self.count} sensors"
            )
        self.deviation = math.sqrt(conditions.noise_variance)
        self._conditions = conditions
        self._random = checks.generator(rng)
        self._bias = np.zeros((self.count, 3))
        self._bias[:biased] = conditions.bias_m
        self._errors = np.zeros((self.count, 3))  # in deviations
        self._read_at_s = -math.inf
        self._stuck: FloatArray | None = None

    def read(self, position: FloatArray, asked: Point, time_s: float) -> FloatArray:
        """Where each reports the UAV, (count, 3). The backwards ones mirror it in `asked`."""
        conditions = self._conditions
        errors = self._random.standard_normal((self.count, 3))
        if conditions.noise_time_s:
            kept = math.exp((self._read_at_s - time_s) / conditions.noise_time_s)
            errors = self._errors = kept * self._errors + math.sqrt(1 - kept**2) * errors
            self._read_at_s = time_s
        readings: FloatArray = self.deviation * errors + (self._bias + position)
        if conditions.num_backwards and time_s >= conditions.fault_time_s:
            readings[self._backwards] = 2 * np.array(asked) - readings[self._backwards]
        if conditions.num_frozen and time_s >= conditions.fault_time_s:
            if self._stuck is None:
                self._stuck = readings[self._frozen].copy()
            readings[self._frozen] = self._stuck
        return readings
