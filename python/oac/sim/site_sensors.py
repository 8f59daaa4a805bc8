# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated sensors of a site: slow, late, sometimes blind and sometimes wrong."""

import heapq
from typing import NamedTuple

import numpy as np

from .. import checks
from ..checks import FloatArray, Randomness
from ..sensing.coverage import is_hidden
from ..sensing.sensor import checked_reading
from ..sensing.site import Site
from .conditions import Conditions

_USUAL_RATE_HZ = 30.0
# An outlier is a reading of a place this far from the UAV, evenly on a logarithmic scale.
_OUTLIER_M = (0.3, 30.0)


class Frame(NamedTuple):
    """A reading as its sensor gets it. It knows the usual latency, and not the jitter."""

    arrived_s: float
    place: int  # of the sensor, in the order of the ids
    values: list[float]


class SiteSensors:
    """Each has its own phase. The biased ones come first, then the frozen, and the dead last."""

    def __init__(self, site: Site, conditions: Conditions, rng: Randomness) -> None:
        self.site, self.count = site, len(site)
        self.num_alive = self.count - conditions.num_dead
        self.latency_s = conditions.latency_s
        self._frozen = range(conditions.num_biased, conditions.num_biased + conditions.num_frozen)
        if self._frozen.stop > self.num_alive:
            raise ValueError(
                f"num_biased, num_frozen and num_dead add up to more than {self.count} sensors"
            )
        for number, *_ in conditions.blind:
            site.sensor(number)
        self._conditions, self._random = conditions, checks.generator(rng)
        self._sensors = list(site.items())
        self._frame_time_s = 1 / (conditions.sensor_rate_hz or _USUAL_RATE_HZ)
        self._due_s = (self._frame_time_s * self._random.random(self.count)).tolist()
        self._errors = conditions.calibration_error_m * self._random.standard_normal(
            (self.count, 3)
        )
        self._errors[: conditions.num_biased] += conditions.bias_m
        self._stuck: dict[int, FloatArray | None] = {}
        self._in_transit: list[Frame] = []
        self._before: tuple[float, FloatArray] | None = None

    def look(self, position: FloatArray, time_s: float) -> list[Frame]:
        """The UAV is now here. Returns the readings that arrived since the last call."""
        before_s, before = self._before or (time_s - 1, position)
        self._before, conditions = (time_s, np.array(position)), self._conditions
        for index in range(self.num_alive):
            while (captured_s := self._due_s[index]) <= time_s:
                self._due_s[index] += self._frame_time_s
                share = (captured_s - before_s) / (time_s - before_s)
                values = self._read(index, before + share * (position - before), captured_s)
                if values is not None:
                    late_s = self.latency_s + conditions.jitter_s * self._random.standard_normal()
                    frame = Frame(captured_s + max(late_s, 0), index, values.tolist())
                    heapq.heappush(self._in_transit, frame)
        arrived = []
        while self._in_transit and self._in_transit[0].arrived_s <= time_s:
            arrived.append(heapq.heappop(self._in_transit))
        return arrived

    def _read(self, index: int, position: FloatArray, time_s: float) -> FloatArray | None:
        conditions, random = self._conditions, self._random
        number, sensor = self._sensors[index]
        if index in self._stuck:
            return self._stuck[index]
        if any(n == number and start <= time_s < end for n, start, end in conditions.blind):
            return None
        if is_hidden(sensor, position, conditions.obstacles):
            return None
        seen = position + self._errors[index]
        if random.random() < conditions.outlier_share:
            way = random.standard_normal(3)
            seen += np.exp(random.uniform(*np.log(_OUTLIER_M))) * way / np.linalg.norm(way)
        reading = sensor.read(seen, random)
        if reading is not None:
            reading = checked_reading(sensor, reading)
        if index in self._frozen and time_s >= conditions.fault_time_s:
            self._stuck[index] = reading
        return reading
