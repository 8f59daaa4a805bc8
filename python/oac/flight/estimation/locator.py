# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the UAV by asking about its own estimate.

Sensors answer (reading - point) / scale, clipped to -1 and 1, so the normalised margin is a
straight line in the estimate's error. Its slope depends on how much the readings scatter, which is
rarely known. So each question is dithered, or put a little to one side at random: how far the
margin follows gives the slope, and shows whether the answers can be trusted at all.
"""

import math
from typing import Protocol

import numpy as np

from ...checks import FloatArray, Point
from ...limits import MAX_DISTANCE_M
from ..question import Measurement, Question, as_point, within
from ..tuning import Tuning
from .estimator import Estimate, Estimator


class Locator(Protocol):
    """Each round takes one `advance`, at most one `hear`, and then one `ask`."""

    locked: bool  # the estimate may be steered by

    @property
    def estimate(self) -> Estimate: ...
    @property
    def trouble(self) -> str | None: ...
    def set_steered(self, steered: bool) -> None: ...
    def advance(
        self, command: FloatArray, velocity: FloatArray | None, elapsed_s: float
    ) -> None: ...
    def hear(self, measurement: Measurement) -> None: ...
    def lose(self) -> None: ...
    def ask(self) -> Question: ...


class PositionLocator:
    """For sensors that each read x, y and z. `scatter_m` is a first guess at their error."""

    def __init__(self, tuning: Tuning, period_s: float, start: Point, scatter_m: float) -> None:
        self.locked = False
        self._tuning, self._period_s, self._elapsed_s = tuning, period_s, period_s
        self._random = np.random.default_rng(0)
        self._scatter_m = max(scatter_m, tuning.min_scale_m)
        self._max_scatter_m = max(3 * scatter_m, tuning.search_scale_m[0])
        self._asked: dict[Point, tuple[int, FloatArray]] = {}  # each point's round and dither
        self._round = self._heard = self._steady_rounds = 0
        self._lead = 1  # rounds from asking to the answer
        self._noise = tuning.noise_variance[0]  # of the margin's white part
        self._last_innovation = np.zeros(3)
        self._bias = np.zeros(3)  # the innovation's recent mean
        self._bias_variance = 0.0
        self._slope_ratio = 1.0  # the measured slope over the expected one
        self._search: FloatArray | None = np.array(start)
        self._search_m = tuning.search_scale_m[0]
        self._search_margins: list[FloatArray] = []
        self._restart(np.array(start), self._search_m, steered=True)

    @property
    def estimate(self) -> Estimate:
        return self._estimator.estimate

    @property
    def trouble(self) -> str | None:
        if self._slope_ratio < self._tuning.min_slope:
            return "the sensors' answers do not follow the questions"
        return None if self.locked else "looking for its position"

    def set_steered(self, steered: bool) -> None:
        if steered != self._estimator.steered:
            self._restart(self.estimate.position, 2 * self.estimate.deviation_m.max(), steered)

    def advance(self, command: FloatArray, velocity: FloatArray | None, elapsed_s: float) -> None:
        self._round, self._elapsed_s = self._round + 1, elapsed_s
        self._estimator.predict(command, elapsed_s)
        if velocity is not None:
            self._estimator.observe_velocity(velocity)

    def lose(self) -> None:
        """The UAV may be anywhere: search from the last estimate."""
        self.locked, self._steady_rounds = False, 0
        if self._search is None:
            self._search, self._search_m = self.estimate.position, self._tuning.search_scale_m[0]
            self._search_margins.clear()

    def ask(self) -> Question:
        estimate, tuning = self.estimate, self._tuning
        sides, signs = 2.0 * (self._random.random((2, 3)) < 0.5) - 1
        if self._search is None:
            travel = estimate.velocity * (self._lead * self._elapsed_s)
            unsure_m = tuning.scale_per_deviation * max(estimate.deviation_m.tolist())
            fine_m = max(tuning.scale_per_scatter * self._scatter_m, tuning.min_scale_m)
            centre, scale_m = (
                estimate.position + travel,
                max(fine_m, unsure_m + math.hypot(*travel)),
            )
        else:
            centre, scale_m = self._search, max(self._search_m, self._scatter_m)
        least, most = tuning.dither[0 if self.locked else 1], tuning.dither[2]
        dither = sides * min(max(tuning.dither_per_noise * math.sqrt(self._noise), least), most)
        # The link sends the point in millimetres, and this is how its answer will name it.
        point = within(centre + dither * self._metres(scale_m), MAX_DISTANCE_M).round(3) + 0.0
        self._asked[as_point(point)] = (self._round, dither)
        if len(self._asked) > 8:
            del self._asked[next(iter(self._asked))]
        return Question(as_point(point), float(scale_m), as_point(signs))

    def hear(self, measurement: Measurement) -> None:
        asked = measurement.asked
        if measurement.margin is None or asked.point not in self._asked:
            return
        asked_in, dither = self._asked[asked.point]
        self._lead = min(max(self._round - asked_in, 1), 4)
        point, margin = np.array(asked.point), within(measurement.margin, 1.5)
        metres = self._metres(asked.scale_m)
        if self._search is not None:
            self._go_on_searching(self._search, (point - self._search) / metres + margin)
            return
        innovation = margin - (self._estimator.position - point) / metres
        self._learn(innovation, dither)
        self._estimator.observe(point + metres * margin, metres * math.sqrt(self._noise))
        self._judge(innovation)

    def _metres(self, scale_m: float) -> float:
        """The error that would give a margin of 1, if the margin were a straight line so far."""
        return scale_m / math.erf(scale_m / (math.sqrt(2) * self._scatter_m))

    def _restart(self, start: FloatArray, error_m: float, steered: bool) -> None:
        self._estimator = Estimator(self._tuning, self._period_s, start, error_m, steered=steered)

    def _go_on_searching(self, centre: FloatArray, margin: FloatArray) -> None:
        """Step toward the UAV. The scale widens while it is out of range, and then narrows."""
        tuning, (first_m, widest_m) = self._tuning, self._tuning.search_scale_m
        self._search_margins.append(margin)
        if len(self._search_margins) < tuning.search_rounds:
            return
        mean = np.mean(self._search_margins, axis=0)
        self._search_margins.clear()
        self._search = place = within(centre + mean * self._search_m, MAX_DISTANCE_M)
        out_of_range = np.abs(mean).max() > tuning.search_margin
        self._search_m = min(self._search_m * (2 if out_of_range else 0.5), widest_m)
        if self._search_m < first_m:
            self._restart(place, first_m / tuning.scale_per_deviation, self._estimator.steered)
            self._search, self._heard, self._bias = None, 0, np.zeros(3)

    def _learn(self, innovation: FloatArray, dither: FloatArray) -> None:
        """Adapt to the margin's noise and the readings' scatter, quickly while there is no lock."""
        tuning = self._tuning
        self._heard += 1
        rounds, gain = tuning.noise_rounds[1], tuning.scatter_gain[1]
        if self.locked:
            rounds = min(self._heard + 3, tuning.noise_rounds[0])
            gain = max(2 / (self._heard + 10), tuning.scatter_gain[0])
        if self._heard > 1:
            step = innovation - self._last_innovation
            noise = self._noise + (float(step @ step) / 6 - self._noise) / rounds
            self._noise = max(noise, tuning.noise_variance[1])
        self._last_innovation = innovation
        # Asking further out lowers the margin, so too steep a slope leaves an innovation.
        excess = min(max(float((self._bias - innovation) @ dither / (dither @ dither)), -4), 4)
        self._slope_ratio += (1 + excess - self._slope_ratio) / tuning.slope_rounds
        scatter_m = self._scatter_m * math.exp(-gain * excess)
        self._scatter_m = min(max(scatter_m, tuning.min_scale_m), self._max_scatter_m)

    def _judge(self, innovation: FloatArray) -> None:
        """Lock once the estimate has settled, and search again if the answers leave it."""
        tuning = self._tuning
        (short, long), (deviations, least, most) = tuning.innovation_rounds, tuning.innovation_gate
        self._bias += (innovation - self._bias) / short
        gate = deviations * math.sqrt(self._bias_variance + self._noise / (2 * short - 1))
        self._bias_variance += (float(self._bias @ self._bias) / 3 - self._bias_variance) / long
        if max(map(abs, self._bias.tolist())) > min(max(gate, least), most):
            self.lose()
        elif self._slope_ratio < tuning.min_slope:
            self.locked, self._steady_rounds = False, 0
        elif not self.locked:
            settled = self.estimate.deviation_m.max() < tuning.lock_deviation_m
            settled &= abs(self._slope_ratio - 1) < tuning.lock_slope_error
            self._steady_rounds = self._steady_rounds + 1 if settled else 0
            self.locked = self._steady_rounds >= tuning.lock_rounds
