# SPDX-License-Identifier: GPL-3.0-or-later
"""Track control: know where the UAV is, and follow the straight legs."""

import math

import numpy as np

from ...checks import FloatArray, Point
from ..estimation.delay import DelayEstimator
from ..estimation.estimator import Estimate
from ..estimation.locator import Locator
from ..guidance import TESTING, Guidance
from ..question import Measurement, within
from ..tuning import Tuning
from .laws import ControlLaw
from .leg import Leg

# The filter took an unknown delay for drift. If it is this much, the UAV rests and starts afresh.
_NEW_DELAY_S = 0.3


class TrackLaw(ControlLaw):
    """Steers the point at which the vehicle would come to rest.

    Whatever the vehicle's lag, that point moves exactly as commanded, so one gain suits them all.
    A vehicle that is later than the filter can follow gets a Smith predictor: the filter is given
    each command when it takes effect, and the steering is gentler.

    Args:
        wait_s: hold the first position for at least this long before setting off.
    """

    def __init__(self, guidance: Guidance, start: Point, locator: Locator, wait_s: float) -> None:
        self._guidance, self._locator, self._wait_s = guidance, locator, wait_s
        self._tuning = guidance.tuning or Tuning()
        self._leg = Leg(np.array(start), np.array(start), 0, self._tuning)
        self._delay = DelayEstimator(self._tuning)
        self._speed = guidance.cruise_speed
        self._command, self._correction = np.zeros(3), np.zeros(3)
        self._steering_s = self._unheard_s = self._settling_s = self._resting_s = 0.0
        self._under_way = self._on_route = False
        self.question = locator.ask()

    def retarget(self, waypoint: Point, speed: float | None) -> None:
        self._speed = min(speed or self._guidance.cruise_speed, self._guidance.max_speed)
        self._on_route &= self._leg.finished
        origin = self._leg.end if self._leg.finished else self._locator.estimate.rest
        self._leg = Leg(origin, np.array(waypoint), self._speed, self._tuning)

    def steer(self, measurement: Measurement | None, elapsed_s: float) -> FloatArray:
        self._locate(measurement, elapsed_s)
        estimate, override = None if self.paused else self.estimate, self.constraints.override
        if estimate and override is None and self._resting_s <= 0:
            self._command = self._follow(estimate, elapsed_s)
        else:
            self._command, self._steering_s = np.zeros(3), 0
        if estimate and override is not None:
            self._command = within(override, self._guidance.max_speed)
            self.trouble = TESTING
        self._on_route &= bool(estimate)
        self.failure = self._why_astray(estimate.position) if estimate else None
        self.question = self._locator.ask()
        return self._command

    def arrived(self) -> bool:
        if not (self._steering_s and self._under_way and self._leg.finished):
            return False
        estimate, (least_m, growth, most_m) = self._locator.estimate, self._tuning.arrival_m
        near_m = min(least_m + growth * self._settling_s**2, most_m)
        near_m += 2 * max(estimate.deviation_m.tolist())
        places = (estimate.position, estimate.position + 0.3 * estimate.velocity)
        return all(math.dist(place, self._leg.end) < near_m for place in places)

    def _locate(self, measurement: Measurement | None, elapsed_s: float) -> None:
        locator, delay = self._locator, self._delay
        locator.set_steered(not self.paused)
        locator.advance(delay.command(self._command, elapsed_s), self.reported, elapsed_s)
        if 0 < self._resting_s <= elapsed_s:
            locator.lose()
        self._resting_s -= elapsed_s
        self._unheard_s += elapsed_s
        if measurement and measurement.margin is not None and measurement.asked.scale_m:
            self._unheard_s = 0
            locator.hear(measurement)
        elif self._unheard_s > max(self._tuning.coast_s, 2.5 * self._guidance.period_s):
            locator.lose()
        self.estimate, self.trouble = locator.estimate if locator.locked else None, locator.trouble
        delay.observe(self.estimate.position if self.estimate and not self.paused else None)
        if self.estimate and delay.delay_s:
            rest = self.estimate.rest + delay.distance_in_transit
            rest += delay.delay_s * self.estimate.drift
            lag_s = self.estimate.lag_s + delay.delay_s
            self.estimate = self.estimate._replace(rest=rest, lag_s=lag_s)
        if delay.delay_s > self.delay_s + _NEW_DELAY_S:
            self._resting_s = delay.delay_s + 3 * self._tuning.usual_lags_s[0]
        self.delay_s = delay.delay_s

    def _why_astray(self, position: FloatArray) -> str | None:
        """Why the route cannot be kept, if it cannot."""
        tuning, off_m = self._tuning, self._leg.distance_m(position)
        self._on_route |= self._under_way and off_m < tuning.tracking_error_m
        if self.delay_s > tuning.max_delay_s:
            late = f"it follows its commands over {tuning.max_delay_s:g} s later than a usual one"
            return f"the vehicle is too slow for the controller: {late}"
        if not self._on_route or off_m < min(tuning.max_off_route_m):
            return None
        if self._delay.seems_slow:
            return (
                f"the vehicle is too slow for the controller: it swung {off_m:.1f} m off its route"
            )
        if off_m > tuning.max_off_route_m[1]:
            return f"the UAV was carried {off_m:.1f} m off its route"
        return None

    def _follow(self, estimate: Estimate, period_s: float) -> FloatArray:
        tuning, agility = self._tuning, 1 / (1 + self._delay.delay_s / self._tuning.usual_lags_s[0])
        if not self._steering_s or self._steering_s < self._wait_s / 4:
            self._take_up_leg(estimate.position)
        self._steering_s += period_s
        self._settling_s = self._settling_s + period_s if self._leg.finished else 0
        if not self._under_way and self._steering_s >= self._wait_s:
            known = estimate.drift_deviation.max() < tuning.start_drift_deviation
            self._under_way = known or self._steering_s >= tuning.start_timeout_s

        # Leading each axis by its own lag keeps a sloping leg straight.
        leg, lag_s = self._leg, estimate.lag_s
        error = leg.position + self.constraints.nudge + lag_s * leg.velocity - estimate.rest
        error_m = math.hypot(*error.tolist())
        pace = min(max(2 - error_m / tuning.tracking_error_m, 0), 1)
        leg.advance(self._under_way * pace, agility, period_s)
        # A large error is closed no faster than the vehicle could stop.
        rate = min(agility * tuning.position_gain_hz, 0.4 / period_s, (error_m + 1e-9) ** -0.5)
        correction = self._without_rush(rate * error - estimate.drift, period_s)
        wanted = leg.velocity + lag_s * leg.acceleration + correction
        wanted = np.minimum(np.maximum(wanted, self.constraints.lowest), self.constraints.highest)
        change = within(wanted, self._guidance.max_speed) - self._command
        most = tuning.command_acceleration * period_s
        return self._command + change * (most / max(math.hypot(*change.tolist()), most))

    def _without_rush(self, correction: FloatArray, period_s: float) -> FloatArray:
        """Catch up only slowly when at speed, since falling behind may mean frozen sensors."""
        (most, memory_s), velocity = self._tuning.catch_up, self._leg.velocity
        self._correction += min(period_s / memory_s, 1) * (correction - self._correction)
        if (speed := math.hypot(*velocity.tolist())) < 2 * most:
            return correction
        excess = float((correction - self._correction) @ velocity) / speed - most
        return correction - max(excess, 0) / speed * velocity

    def _take_up_leg(self, position: FloatArray) -> None:
        """At the start, and after an outage or a pause."""
        self._leg.rejoin(position)
        # A UAV that is to wait does so where it is, or a poor estimate would move it unchecked.
        if self._wait_s or math.dist(self._leg.position, position) > self._tuning.tracking_error_m:
            self._leg = Leg(position, self._leg.end, self._speed, self._tuning)
        self._under_way = False
