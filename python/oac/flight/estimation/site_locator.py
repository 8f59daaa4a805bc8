# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the UAV from bearings, ranges and positions, summed in the air.

A Kalman update is a sum over the sensors. Each answers with its weighted residual from the UAV's
own prediction q, and with the UAV truly at x when the readings were captured,

    sum of w e = J (x - q) + noise,    J = sum of w W,    covariance = reference^2 J + the air's

The UAV needs no map: other rounds sum J, and the readings' mean age. See `sensing.query`.
"""

import math

import numpy as np

from ...checks import FloatArray, Point
from ...limits import MAX_DISTANCE_M
from ...sensing.query import SERIALS, Query, Topic
from ..question import Measurement, Question, as_point, within
from ..tuning import Tuning
from .delayed import DelayedEstimator
from .estimator import Estimate
from .geometry import Geometry

# What a tape measure and a careful calibration leave.
CALIBRATION_ERROR_M = 0.02

_SLOW = (Topic.AXES, Topic.DIAGONALS, Topic.LEVELS, Topic.RANGES, Topic.ERRORS)
_TRACKING = tuple(topic for slow in _SLOW for topic in (Topic.RESIDUAL, Topic.RESIDUAL, slow))
_SEARCHING = (*_SLOW[:3], *(Topic.RESIDUAL, Topic.RANGES) * 2, Topic.ERRORS)
# The scale is set so that the mean residual is this share of it. At the second share most answers
# are clipped, and the UAV is not where it thinks.
_FILL, _LOST_FILL = 0.4, 0.85
# With a lock it stays within so many times its usual value, which follows it at this rate.
_MAX_WIDENING, _USUAL_SCALE_GAIN = 2.0, 0.02
_MIN_SCALE_M, _MIN_REFERENCE_M, _SCALE_PER_DEVIATION = 0.002, 0.001, 2.0
# The reference is set so that the best sensors have this weight, give or take the second factor.
_WEIGHT, _WEIGHT_SLACK = 0.7, 1.6
# Coarser sensors are given more than their due while the weakest direction is not this many times
# above its threshold, or the air's noise would hide it. That ends at this mean weight.
_MIN_CONDITION, _MAX_MEAN_WEIGHT = 2.0, 0.5
_MAX_GAIN = 4.0
# A search ends after so many steps that needed no narrower scale.
_CALM_STEPS = 3
# A lock is gained only at this share of the deviation at which it is lost.
_RELOCK_SHARE = 0.8
# Part of a calibration's error moves the estimate, and leaves no residual to show it.
_ERROR_PER_BIAS = 1.5


class SiteLocator:
    """A `Locator` for the sensors of a site.

    Args:
        calibration_error_m: how far each sensor's readings may be off for good, on each axis.
    """

    def __init__(
        self,
        tuning: Tuning,
        period_s: float,
        start: Point,
        calibration_error_m: float | None,
        *,
        steered: bool = True,
    ) -> None:
        self.locked = False
        self._tuning, self._period_s = tuning, period_s
        self._calibration_error_m = (
            CALIBRATION_ERROR_M if calibration_error_m is None else calibration_error_m
        )
        self._random = np.random.default_rng(0)
        self._geometry = Geometry()
        self._estimator = DelayedEstimator(tuning, np.array(start), 1, steered=steered)
        self._serial = self._turn = self._steady_rounds = self._lost_rounds = 0
        self._lead = 1  # rounds from asking to the answer
        # A search gives every sensor the weight 1.
        self._scale_m, self._reference_m = tuning.search_scale_m
        self._search: FloatArray | None = np.array(start)
        self._usual_scale_m, self._is_tuned = self._scale_m, False
        self._calm_steps = 0
        self._bias_m = 0.0
        self._estimate: Estimate | None = None

    @property
    def estimate(self) -> Estimate:
        """Its deviation includes what the filter cannot average away: calibration and timing."""
        if not self._estimate:
            estimate, geometry = self._estimator.estimate, self._geometry
            strengths = np.maximum(geometry.strengths, 1e-3)
            dilution = geometry.directions**2 @ (min(strengths[2], 1) / strengths)
            stated_m = self._calibration_error_m
            error_m = max(stated_m, _ERROR_PER_BIAS * self._bias_m - stated_m)
            timing_m = self._tuning.timing_error_s * estimate.velocity
            variance = estimate.deviation_m**2 + error_m**2 * dilution + timing_m**2
            self._estimate = estimate._replace(deviation_m=np.sqrt(variance))
        return self._estimate

    @property
    def trouble(self) -> str | None:
        if self.locked:
            return None
        if self._geometry.is_known and not self._geometry.observed:
            return self._geometry.unseen
        if self._search is None and self._bias_m > self._tuning.lock_deviation_m / 4:
            return f"the sensors disagree by {self._bias_m:.1f} m: check the site"
        return "looking for its position"

    def set_steered(self, steered: bool) -> None:
        if steered != self._estimator.steered:
            estimate = self._estimator.estimate
            self._restart(estimate.position, 2 * estimate.deviation_m.max(), steered)

    def advance(self, command: FloatArray, velocity: FloatArray | None, elapsed_s: float) -> None:
        self._estimator.predict(command, elapsed_s)
        if velocity is not None:
            self._estimator.observe_velocity(velocity, elapsed_s)
        self._estimate = None

    def lose(self) -> None:
        """The UAV may be anywhere: search from the last estimate."""
        self.locked, self._steady_rounds = False, 0
        if self._search is None:
            self._search, self._turn = self._estimator.estimate.position, 0
            self._scale_m, self._reference_m = self._tuning.search_scale_m
            self._calm_steps, self._is_tuned = 0, False
            self._geometry.forget()

    def ask(self) -> Question:
        geometry, scale_m, gain = self._geometry, self._scale_m, 1.0
        if self._search is None:
            age_s = self._estimator.age_s
            then, velocity = self._estimator.earlier(age_s - self._lead * self._period_s)
            point, topics = then + age_s * velocity, _TRACKING
            weakest, _, best = geometry.strengths.tolist()
            if weakest:
                gain = min(math.sqrt(best / weakest), _MAX_GAIN)
            unsure_m = min(self._estimator.estimate.deviation_m.tolist())
            scale_m = max(scale_m, _SCALE_PER_DEVIATION * unsure_m)
        else:
            point, velocity, topics = self._search, np.zeros(3), _SEARCHING
        topic = topics[self._turn % len(topics)]
        if not geometry.is_fresh and self._search is None:
            topic = _SLOW[self._turn % 3]
        self._serial, self._turn = self._serial + 1, self._turn + 1
        query = Query(
            as_point(within(point, MAX_DISTANCE_M)),
            as_point(velocity),
            scale_m,
            self._reference_m,
            as_point(geometry.directions[:, 0]),
            gain,
            topic,
            self._serial,
            self.locked,
        )
        return Question.of(query.pack(), as_point(2.0 * (self._random.random(3) < 0.5) - 1))

    def hear(self, measurement: Measurement) -> None:
        query, margin, energy = measurement.asked.query, measurement.margin, measurement.energy
        if query is None or margin is None:
            return
        geometry, self._estimate = self._geometry, None
        self._lead = min((self._serial - query.serial) % SERIALS + 1, 4)
        if abs(math.log2(query.reference_m / self._reference_m)) > 0.06:
            return  # A beacon is queued ahead, and this one had other weights.
        if query.topic == Topic.RESIDUAL:
            geometry.hear_energy(energy)
            if self._search is not None:
                self._go_on_searching(query, margin, energy)
            elif geometry.is_fresh:
                self._correct(query, margin, energy)
        else:
            sums = energy * np.maximum(1 + margin, 0) / 2
            geometry.hear(query.topic, sums)
            self._estimator.age_s = geometry.age_s
            if query.topic == Topic.RANGES:
                self._adjust(query, geometry.fill(sums))
            elif query.topic == Topic.ERRORS and self._search is None:
                self._bias_m = geometry.bias * query.scale_m
        self._judge()

    def _restart(self, position: FloatArray, error_m: float, steered: bool) -> None:
        self._estimator = DelayedEstimator(self._tuning, position, error_m, steered=steered)
        self._estimator.age_s, self._estimate = self._geometry.age_s, None

    def _correct(self, query: Query, margin: FloatArray, energy: float) -> None:
        geometry, estimator = self._geometry, self._estimator
        if not (is_seen := geometry.strengths > 0).any():
            return
        strengths, ways = geometry.strengths[is_seen], geometry.directions.T[is_seen]
        lowered = np.eye(3) - (1 - 1 / query.gain) * np.outer(query.weakest, query.weakest)
        to_metres = energy * query.scale_m * ways @ lowered
        noise = np.diag(query.reference_m**2 * strengths)
        noise += geometry.air_noise**2 * to_metres @ to_metres.T
        matrix = strengths[:, None] * ways
        asked = query.point - estimator.age_s * np.array(query.velocity)
        estimator.observe(to_metres @ margin + matrix @ asked, matrix, noise)

    def _go_on_searching(self, query: Query, margin: FloatArray, energy: float) -> None:
        """One Levenberg-Marquardt step, damped by as much as the air's noise needs."""
        geometry = self._geometry
        damped = geometry.strengths / energy + 0.15 + 40 * geometry.air_noise**2
        step = geometry.directions / damped @ geometry.directions.T @ margin
        step *= query.scale_m / max(math.hypot(*step.tolist()), 1)
        self._search = within(query.point + step, MAX_DISTANCE_M)

    def _adjust(self, query: Query, fill: float | None) -> None:
        """Keep the residuals and the weights within what an answer can carry."""
        widest_m = self._tuning.search_scale_m[1]
        if fill is None:
            self._set_reference(min(4 * self._reference_m, widest_m))
            return
        ratio = 3 if fill > _LOST_FILL else max(fill / _FILL, 0.3)
        if self._search is None:
            # Quick to widen and slow to narrow, since clipped answers mislead.
            ratio *= query.scale_m / self._scale_m
            self._scale_m *= ratio ** ((0.3 if ratio > 1 else 0.2) if self.locked else 0.6)
            self._limit_scale()
            self._lost_rounds = (self._lost_rounds + 1) * (fill > _LOST_FILL)
            is_scaled = 0.5 < ratio < 2 or self._scale_m < _MIN_SCALE_M
            self._is_tuned = self._adjust_reference() and is_scaled
        else:
            self._scale_m = query.scale_m * ratio
            is_calm = ratio > 0.8 or self._scale_m < _MIN_SCALE_M
            self._calm_steps = (self._calm_steps + is_calm) * (fill < _LOST_FILL)
        self._scale_m = min(max(self._scale_m, _MIN_SCALE_M), widest_m)

    def _limit_scale(self) -> None:
        """Or it would keep pace with one sensor that drifts off, and never gate that one out."""
        if self.locked:
            limit_m = _MAX_WIDENING * (self._usual_scale_m + self._calibration_error_m)
            self._scale_m = min(self._scale_m, limit_m)
        share = _USUAL_SCALE_GAIN if self.locked else 1
        self._usual_scale_m *= (self._scale_m / self._usual_scale_m) ** share

    def _adjust_reference(self) -> bool:
        """Return whether it can stay as it is."""
        geometry = self._geometry
        if not geometry.is_fresh:
            return False
        precision, error = geometry.precision
        factor = _WEIGHT / precision  # on the weights
        if geometry.mean_weight < _MAX_MEAN_WEIGHT:
            wanted = _MIN_CONDITION / max(geometry.condition, 1e-3)
            factor = max(factor, min(wanted, 4) if wanted > 1 else min(2 * wanted, 1))
        reference_m = max(self._reference_m * math.sqrt(factor), _MIN_REFERENCE_M)
        if 2 * abs(math.log(reference_m / self._reference_m)) < math.log(_WEIGHT_SLACK) + 2 * error:
            return True
        self._set_reference(reference_m)
        return False

    def _set_reference(self, reference_m: float) -> None:
        if reference_m != self._reference_m:
            self._reference_m = reference_m
            self._geometry.forget()

    def _judge(self) -> None:
        """End a search, lock once the estimate has settled, and search again if it is lost."""
        tuning = self._tuning
        most_m = tuning.lock_deviation_m * (1 if self.locked else _RELOCK_SHARE)
        if self._search is not None:
            if self._calm_steps >= _CALM_STEPS and self._geometry.is_known:
                # No sensor is coarser than the residuals that all of them leave.
                self._set_reference(2 * self._scale_m)
                self._restart(self._search, self._scale_m, self._estimator.steered)
                self._search, self._turn, self._lost_rounds, self._bias_m = None, 0, 0, 0
        elif self._lost_rounds >= 4:
            self.lose()
        elif not self._geometry.observed or self.estimate.deviation_m.max() > most_m:
            self.locked, self._steady_rounds = False, 0
        elif not self.locked:
            self._steady_rounds += 1
            self.locked = self._steady_rounds >= tuning.lock_rounds and self._is_tuned
