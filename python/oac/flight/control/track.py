# SPDX-License-Identifier: GPL-3.0-or-later
"""Track control: know where the UAV is, and follow the straight legs."""

import math

import numpy as np

from ...checks import FloatArray, Point
from ..estimation.locator import Locator
from ..guidance import Guidance
from ..question import Measurement, within
from ..tuning import Tuning
from .laws import ControlLaw
from .leg import Leg


class TrackLaw(ControlLaw):
    """Steers the point at which the vehicle would come to rest.

    Whatever the vehicle's lag, that point moves exactly as commanded, so one gain suits them all.

    Args:
        wait_s: hold the first position for at least this long before setting off.
    """

    def __init__(self, guidance: Guidance, start: Point, locator: Locator, wait_s: float) -> None:
        self._guidance, self._locator, self._wait_s = guidance, locator, wait_s
        self._tuning = guidance.tuning or Tuning()
        self._leg = Leg(np.array(start), np.array(start), 0, self._tuning)
        self._speed = guidance.cruise_speed
        self._command = np.zeros(3)
        self._steering_s = self._unheard_s = self._settling_s = 0.0
        self._under_way = False
        self.question = locator.ask()

    def retarget(self, waypoint: Point, speed: float | None) -> None:
        self._speed = min(speed or self._guidance.cruise_speed, self._guidance.max_speed)
        origin = self._leg.end if self._leg.finished else self._locator.estimate.rest
        self._leg = Leg(origin, np.array(waypoint), self._speed, self._tuning)

    def steer(self, measurement: Measurement | None) -> FloatArray:
        locator, period_s = self._locator, self._guidance.period_s
        locator.set_steered(not self.paused)
        locator.advance(self._command, self.reported, period_s)
        if measurement and measurement.margin is not None and measurement.asked.scale_m:
            self._unheard_s = 0
            locator.hear(measurement)
        else:
            self._unheard_s += period_s
            if self._unheard_s > max(self._tuning.coast_s, 2.5 * period_s):
                locator.lose()
        self.estimate, self.trouble = locator.estimate if locator.locked else None, locator.trouble
        if self.estimate and not self.paused:
            self._command = self._follow(period_s)
        else:
            self._command, self._steering_s = np.zeros(3), 0
        self.question = locator.ask()
        return self._command

    def arrived(self) -> bool:
        if not (self._steering_s and self._under_way and self._leg.finished):
            return False
        estimate, (least_m, growth, most_m) = self._locator.estimate, self._tuning.arrival_m
        near_m = min(least_m + growth * self._settling_s**2, most_m)
        near_m += 2 * max(estimate.deviation_m.tolist())
        places = (estimate.position, estimate.position + 0.3 * estimate.velocity)
        return all(math.dist(place, self._leg.end) < near_m for place in places)

    def _follow(self, period_s: float) -> FloatArray:
        estimate, tuning = self._locator.estimate, self._tuning
        if not self._steering_s or self._steering_s < self._wait_s / 4:
            self._take_up_leg(estimate.position)
        self._steering_s += period_s
        self._settling_s = self._settling_s + period_s if self._leg.finished else 0
        if not self._under_way and self._steering_s >= self._wait_s:
            known = estimate.drift_deviation.max() < tuning.start_drift_deviation
            self._under_way = known or self._steering_s >= tuning.start_timeout_s

        # Leading each axis by its own lag keeps a sloping leg straight.
        leg, lag_s = self._leg, estimate.lag_s
        error = leg.position + self.limits.nudge + lag_s * leg.velocity - estimate.rest
        error_m = math.hypot(*error.tolist())
        pace = min(max(2 - error_m / tuning.tracking_error_m, 0), 1)
        leg.advance(self._under_way * pace, period_s)
        # A large error is closed no faster than the vehicle could stop.
        rate = min(tuning.position_gain_hz, 0.4 / period_s, (error_m + 1e-9) ** -0.5)
        wanted = leg.velocity + lag_s * leg.acceleration - estimate.drift + rate * error
        wanted = np.minimum(np.maximum(wanted, self.limits.lowest), self.limits.highest)
        change = within(wanted, self._guidance.max_speed) - self._command
        most = tuning.command_acceleration * period_s
        return self._command + change * (most / max(math.hypot(*change.tolist()), most))

    def _take_up_leg(self, position: FloatArray) -> None:
        """At the start, and after an outage or a pause."""
        self._leg.rejoin(position)
        # A UAV that is to wait does so where it is, or a poor estimate would move it unchecked.
        if self._wait_s or math.dist(self._leg.position, position) > self._tuning.tracking_error_m:
            self._leg = Leg(position, self._leg.end, self._speed, self._tuning)
        self._under_way = False
