# SPDX-License-Identifier: GPL-3.0-or-later
"""Track control: know where the UAV is, and follow the straight legs."""

import math

import numpy as np

from ...checks import FloatArray, Point
from ..estimation.locator import Locator
from ..guidance import Guidance
from ..vectors import within
from .laws import Answer, Fix, Leash
from .leg import Leg

# How fast an error is corrected, in 1/s, and how fast the command may change, in m/s^2.
_CORRECTION_RATE, _COMMAND_ACCELERATION = 2.0, 2.5
# A few lost rounds are flown through on the estimate. After more, it has to be found again.
_COAST_S = 0.2
# The reference slows when the UAV falls this far behind, and a UAV this far off gets a new leg.
_ASTRAY_M = 0.5
# It has arrived when it rests this near. A vehicle that cannot is allowed more with each second.
_ARRIVAL_M, _ARRIVAL_GROWTH, _MOST_ARRIVAL_M = 0.003, 0.02, 0.3
# It sets off when it knows the drift to this many m/s, or has waited so long.
_KNOWN_DRIFT, _MOST_WAIT_S = 0.15, 2.0


class TrackLaw:
    """Steers the point at which the vehicle would come to rest.

    Whatever the vehicle's lag, that point moves exactly as commanded, so one gain suits them all.

    Args:
        wait_s: hold the first position for at least this long before setting off.
    """

    def __init__(self, guidance: Guidance, start: Point, wait_s: float = 0) -> None:
        self._guidance, self._wait_s = guidance, wait_s
        self._locator = Locator(guidance.period_s, start, math.sqrt(guidance.noise_variance))
        self._leg = Leg(np.array(start), np.array(start), 0, guidance.period_s)
        self._speed = guidance.cruise_speed
        self._command = np.zeros(3)
        self._reported: FloatArray | None = None
        self._paused = False
        self._steering_s = self._unheard_s = self._settling_s = 0.0
        self._under_way = False
        self.leash = Leash()
        self.question = self._locator.ask()

    @property
    def fix(self) -> Fix | None:
        estimator = self._locator.estimator
        if not self._locator.locked:
            return None
        return Fix(estimator.position, estimator.deviation_m, estimator.rest)

    @property
    def trouble(self) -> str | None:
        if self._locator.distrusts:
            return "the sensors' answers do not follow the questions"
        return None if self._locator.locked else "looking for its position"

    def set_vehicle(self, paused: bool, velocity: FloatArray | None) -> None:
        self._paused, self._reported = paused, velocity
        self._locator.set_steered(not paused)

    def retarget(self, waypoint: Point, speed: float | None) -> None:
        guidance = self._guidance
        self._speed = min(speed or guidance.cruise_speed, guidance.max_speed)
        origin = self._leg.end if self._leg.finished else self._locator.estimator.rest
        self._leg = Leg(origin, np.array(waypoint), self._speed, guidance.period_s)

    def steer(self, answer: Answer | None) -> FloatArray:
        locator, period_s = self._locator, self._guidance.period_s
        locator.advance(self._command, self._reported)
        if answer and answer.lean is not None and answer.asked.scale_m:
            self._unheard_s = 0
            locator.hear(answer.lean, answer.asked)
        else:
            self._unheard_s += period_s
            if self._unheard_s > max(_COAST_S, 2.5 * period_s):
                locator.lose()
        if locator.locked and not self._paused:
            self._command = self._follow()
        else:
            self._command, self._steering_s = np.zeros(3), 0
        self.question = locator.ask()
        return self._command

    def arrived(self) -> bool:
        if not (self._steering_s and self._under_way and self._leg.finished):
            return False
        estimator = self._locator.estimator
        near_m = min(_ARRIVAL_M + _ARRIVAL_GROWTH * self._settling_s**2, _MOST_ARRIVAL_M)
        near_m += 2 * max(estimator.deviation_m.tolist())
        places = (estimator.position, estimator.position + 0.3 * estimator.velocity)
        return all(math.dist(place, self._leg.end) < near_m for place in places)

    def _follow(self) -> FloatArray:
        estimator, guidance = self._locator.estimator, self._guidance
        if not self._steering_s or self._steering_s < self._wait_s / 4:
            self._take_up_leg()
        self._steering_s += guidance.period_s
        self._settling_s = self._settling_s + guidance.period_s if self._leg.finished else 0
        if not self._under_way and self._steering_s >= self._wait_s:
            known = estimator.drift_deviation.max() < _KNOWN_DRIFT
            self._under_way = known or self._steering_s >= _MOST_WAIT_S

        # Leading each axis by its own lag keeps a sloping leg straight.
        leg, lag_s, rest = self._leg, estimator.lag_s, estimator.rest
        error = leg.position + self.leash.nudge + lag_s * leg.velocity - rest
        error_m = math.hypot(*error.tolist())
        leg.advance(self._under_way * min(max(2 - error_m / _ASTRAY_M, 0), 1))
        # A large error is closed no faster than the vehicle could stop.
        rate = min(_CORRECTION_RATE, 0.4 / guidance.period_s, (error_m + 1e-9) ** -0.5)
        wanted = leg.velocity + lag_s * leg.acceleration - estimator.drift + rate * error
        wanted = np.minimum(np.maximum(wanted, self.leash.lowest), self.leash.highest)
        change = within(wanted, guidance.max_speed) - self._command
        most = _COMMAND_ACCELERATION * guidance.period_s
        return self._command + change * (most / max(math.hypot(*change.tolist()), most))

    def _take_up_leg(self) -> None:
        """At the start, and after an outage or a pause."""
        position = self._locator.estimator.position
        self._leg.rejoin(position)
        # A UAV that is to wait does so where it is, or a poor estimate would move it unchecked.
        if self._wait_s or math.dist(self._leg.position, position) > _ASTRAY_M:
            self._leg = Leg(position, self._leg.end, self._speed, self._guidance.period_s)
        self._under_way = False
