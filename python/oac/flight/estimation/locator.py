# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the UAV by asking about its own estimate.

Sensors answer (reading - point) / scale, clipped to -1 and 1, so the normalised margin, the lean,
is a straight line in the estimate's error. Its slope depends on how much the readings scatter,
which is rarely known. So each question is put a little to one side, at random: how far the lean
follows gives the slope, and shows whether the answers can be trusted at all.
"""

import math

import numpy as np

from ...checks import FloatArray, Point
from ...limits import MAX_DISTANCE_M
from ..question import Question
from ..vectors import as_point, within
from .estimator import Estimator

# The scale is this share of the readings' scatter, unless the estimate's own error needs more.
_SHARE_OF_SCATTER, _DEVIATIONS, _LEAST_SCALE_M = 0.6, 4.0, 0.02
_FIRST_SEARCH_M, _WIDEST_SEARCH_M = 4.0, 1e4
# A search has ended when so many rounds in a row needed no wider and no narrower scale.
_ROUNDS_TO_LOCK = 20
_MOST_DEVIATION_M = 0.5
# Below this share of the expected slope, the answers do not follow the questions.
_LEAST_TRUST = 0.2


class Locator:
    """Each round takes one `advance`, at most one `hear`, and then one `ask`.

    Args:
        scatter_m: a first guess at the deviation of one sensor's error.

    Attributes:
        locked: the estimate may be steered by.
    """

    def __init__(self, period_s: float, start: Point, scatter_m: float) -> None:
        self.estimator = Estimator(period_s, np.array(start), _FIRST_SEARCH_M, steered=True)
        self.locked = False
        self._period_s = period_s
        self._random = np.random.default_rng(0)
        self._scatter_m = max(scatter_m, _LEAST_SCALE_M)
        self._most_scatter_m = max(3 * scatter_m, 4)
        self._asked: dict[Point, tuple[int, FloatArray]] = {}  # each point's round and side
        self._round = self._heard = self._steady_rounds = 0
        self._lead = 1  # rounds from asking to the answer
        self._noise = 0.05  # variance of the part of the lean that is fresh each round
        self._last_residual = np.zeros(3)
        self._bias = np.zeros(3)  # the residual's recent mean
        self._bias_variance = 0.0
        self._trust = 1.0
        self._search: FloatArray | None = np.array(start)
        self._search_m = _FIRST_SEARCH_M
        self._search_leans: list[FloatArray] = []

    @property
    def distrusts(self) -> bool:
        return self._trust < _LEAST_TRUST

    def set_steered(self, steered: bool) -> None:
        if steered != self.estimator.steered:
            deviation_m = float(self.estimator.deviation_m.max())
            self._restart(self.estimator.position, 2 * deviation_m, steered)

    def advance(self, command: FloatArray, velocity: FloatArray | None) -> None:
        self._round += 1
        self.estimator.predict(command)
        if velocity is not None:
            self.estimator.observe_velocity(velocity)

    def lose(self) -> None:
        """The UAV may be anywhere: search from the last estimate."""
        self.locked, self._steady_rounds = False, 0
        if self._search is None:
            self._search, self._search_m = self.estimator.position, _FIRST_SEARCH_M
            self._search_leans.clear()

    def ask(self) -> Question:
        estimator = self.estimator
        sides, signs = 2.0 * (self._random.random((2, 3)) < 0.5) - 1
        if self._search is None:
            travel = estimator.velocity * (self._lead * self._period_s)
            unsure_m = _DEVIATIONS * max(estimator.deviation_m.tolist()) + math.hypot(
                *travel.tolist()
            )
            centre, scale_m = estimator.position + travel, max(self._fine_scale_m, unsure_m)
        else:
            centre, scale_m = self._search, max(self._search_m, self._scatter_m)
        probe = min(max(0.7 * math.sqrt(self._noise), 0.1 if self.locked else 0.25), 0.4)
        offset = sides * (probe * scale_m / self._slope(scale_m))
        x, y, z = (
            round(1e3 * part) / 1e3 for part in within(centre + offset, MAX_DISTANCE_M).tolist()
        )
        # The link sends the point in millimetres, and this is how its answer will name it.
        self._asked[x, y, z] = (self._round, sides * probe)
        if len(self._asked) > 8:
            del self._asked[next(iter(self._asked))]
        return Question((x, y, z), float(scale_m), as_point(signs))

    def hear(self, lean: FloatArray, asked: Question) -> None:
        if asked.point not in self._asked:
            return
        asked_in, probe = self._asked[asked.point]
        self._lead = min(max(self._round - asked_in, 1), 4)
        point, lean = np.array(asked.point), within(lean, 1.5)
        metres = asked.scale_m / self._slope(asked.scale_m)
        if self._search is not None:
            self._go_on_searching((point - self._search) / metres + lean)
            return
        residual = lean - (self.estimator.position - point) / metres
        self._learn(residual, probe)
        self.estimator.observe(point + metres * lean, metres * math.sqrt(self._noise))
        self._judge(residual)

    @property
    def _fine_scale_m(self) -> float:
        return max(_SHARE_OF_SCATTER * self._scatter_m, _LEAST_SCALE_M)

    def _slope(self, scale_m: float) -> float:
        """The lean for an error of one scale, if it were a straight line so far."""
        return math.erf(scale_m / (math.sqrt(2) * self._scatter_m))

    def _restart(self, position: FloatArray, deviation_m: float, steered: bool) -> None:
        self.estimator = Estimator(self._period_s, position, deviation_m, steered=steered)

    def _go_on_searching(self, lean: FloatArray) -> None:
        """Step toward the UAV. The scale widens while it is out of range, and then narrows."""
        assert self._search is not None
        self._search_leans.append(lean)
        if len(self._search_leans) < 3:
            return
        mean = np.mean(self._search_leans, axis=0)
        self._search_leans.clear()
        place = within(self._search + mean * self._search_m, MAX_DISTANCE_M)
        self._search = place
        farthest = np.abs(mean).max()
        self._search_m = min(self._search_m * (2 if farthest > 0.6 else 0.5), _WIDEST_SEARCH_M)
        if self._search_m < _FIRST_SEARCH_M:
            self._restart(place, _FIRST_SEARCH_M / _DEVIATIONS, self.estimator.steered)
            self._search, self._heard = None, 0
            self._bias = np.zeros(3)

    def _learn(self, residual: FloatArray, probe: FloatArray) -> None:
        """How noisy the lean is, and how much the readings scatter."""
        self._heard += 1
        if self._heard > 1:
            step = residual - self._last_residual
            weight = max(1 / (self._heard + 3), 0.01) if self.locked else 0.1
            self._noise = max(self._noise + weight * (float(step @ step) / 6 - self._noise), 1e-4)
        self._last_residual = residual
        # Asking further out lowers the lean, so a slope above the expected one leaves a residual.
        excess = min(max(float((self._bias - residual) @ probe / (probe @ probe)), -4), 4)
        self._trust += (1 + excess - self._trust) / 30
        rate = max(2 / (self._heard + 10), 0.004) if self.locked else 0.15
        scatter_m = self._scatter_m * math.exp(-rate * excess)
        self._scatter_m = min(max(scatter_m, _LEAST_SCALE_M), self._most_scatter_m)

    def _judge(self, residual: FloatArray) -> None:
        """Lock once the estimate has settled, and search again if the answers leave it."""
        self._bias += (residual - self._bias) / 8
        usual = min(max(4.5 * math.sqrt(self._bias_variance + self._noise / 15), 0.5), 0.85)
        self._bias_variance += (float(self._bias @ self._bias) / 3 - self._bias_variance) / 200
        if max(map(abs, self._bias.tolist())) > usual:
            self.lose()
        elif self.distrusts:
            self.locked, self._steady_rounds = False, 0
        elif not self.locked:
            settled = (
                self.estimator.deviation_m.max() < _MOST_DEVIATION_M and 0.5 < self._trust < 1.5
            )
            self._steady_rounds = self._steady_rounds + 1 if settled else 0
            self.locked = self._steady_rounds >= _ROUNDS_TO_LOCK
