# SPDX-License-Identifier: GPL-3.0-or-later
"""Position, drift and the vehicle's response, from noisy measurements of the position.

How long to average depends on the air and on the sensors. Calm air allows many seconds, and gusts
a fraction of one, while sensor errors that last look like motion and must not be followed. So a
bank of Kalman filters runs side by side, one for each kind of air and of error, and each counts as
much as it has lately been good at predicting the measurements.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ...checks import FloatArray
from .response import Response


class _Air(NamedTuple):
    wind: float  # deviation of a steady drift, in m/s
    gusts: float  # deviation of a passing one
    prior: float


_STEERED = (
    _Air(0, 0, 0.3),
    _Air(0.4, 0, 0.3),
    _Air(0.4, 0.015, 0.15),
    _Air(0.4, 0.05, 0.15),
    _Air(0.4, 0.16, 0.07),
    _Air(0.4, 0.5, 0.03),
)
# A vehicle that someone else flies moves as if by gusts.
_FREE = (_Air(0, 0.1, 0.3), _Air(0, 0.3, 0.3), _Air(0, 1, 0.3), _Air(0, 3, 0.1))
_GUST_TIME_S, _FREE_TIME_S = 1.0, 3.0
# The variance of the error that lasts, over that of the fresh one, and its prior.
_ERRORS = ((0, 0.5), (0.8, 0.3), (5, 0.2))
_ERROR_TIME_S = 0.12
# Variances of the response's a, b and k at the start, and their growth in a second.
_RESPONSE_PRIOR, _RESPONSE_GROWTH = (0.5**2, 0.6**2, 0.02**2), (1e-3, 1e-3, 1e-6)
# Variance that a second adds to the position, for each (m/s)^2 that the responses differ.
_SLIP = 3e-3
# How often a second one kind of air may turn into another.
_CHANGE_RATE = 0.002
_RESEED_EVERY_S = 0.5
# A reported velocity is good to about 0.05 m/s, and its error lasts about 0.3 s.
_VELOCITY_NOISE = 0.05**2 * 0.3

_POSITION, _WIND, _GUST, _ERROR = range(4)
_RESPONSE, _STATES = slice(4, 7), 7


class _Outlook(NamedTuple):
    deviation_m: FloatArray
    drift: FloatArray
    velocity: FloatArray
    rest: FloatArray
    lag_s: FloatArray


class Estimator:
    """Each round takes one `predict`, and any of `observe` and `observe_velocity`.

    Args:
        steered: the vehicle obeys our commands. Otherwise it may move in any way.
    """

    def __init__(
        self, period_s: float, position: FloatArray, deviation_m: float, *, steered: bool
    ) -> None:
        self.steered = steered
        self._period_s = period_s
        self._response = Response(period_s)
        models = list(product(_STEERED if steered else _FREE, _ERRORS))
        wind, gusts, self._lasting = np.array([(a.wind, a.gusts, e[0]) for a, e in models]).T
        self._prior = np.array([air.prior * error[1] for air, error in models])
        self._weights = self._prior.copy()
        self._has_wind = wind > 0

        # (axis, model, state) and (axis, model, state, state)
        self._state = np.zeros((3, len(models), _STATES))
        self._state[..., _POSITION] = position[:, None]
        self._covariance = np.zeros((3, len(models), _STATES, _STATES))
        variances = _diagonal(self._covariance)
        variances[..., _POSITION], variances[..., _WIND] = deviation_m**2, wind**2
        variances[..., _GUST], variances[..., _ERROR] = np.minimum(gusts, 1) ** 2, self._lasting
        variances[..., _RESPONSE] = _RESPONSE_PRIOR

        gust_kept = math.exp(-period_s / (_GUST_TIME_S if steered else _FREE_TIME_S))
        error_kept = math.exp(-period_s / _ERROR_TIME_S)
        self._step = np.tile(np.diag([1, 1, gust_kept, error_kept, 1, 1, 1]), (3, 1, 1))
        self._step[..., _POSITION, _WIND : _GUST + 1] = period_s
        self._growth = np.zeros((len(models), _STATES))
        self._growth[:, _POSITION] = 1e-7 * period_s
        self._growth[:, _WIND] = 1e-5 * period_s * wind**2
        self._growth[:, _GUST] = gusts**2 * (1 - gust_kept**2)
        self._growth[:, _ERROR] = self._lasting * (1 - error_kept**2)
        self._growth[:, _RESPONSE] = period_s * np.array(_RESPONSE_GROWTH)
        self._rounds = 0
        self._blend()

    @property
    def position(self) -> FloatArray:
        return self._mean[:, _POSITION]

    @property
    def deviation_m(self) -> FloatArray:
        """Of the position on each axis, counting the filters' disagreement."""
        return self._outlook.deviation_m

    @property
    def drift(self) -> FloatArray:
        """What wind and gusts add to the velocity."""
        return self._outlook.drift

    @property
    def drift_deviation(self) -> FloatArray:
        return self._deviation_of(_WIND)

    @property
    def velocity(self) -> FloatArray:
        return self._outlook.velocity

    @property
    def rest(self) -> FloatArray:
        """Where the vehicle would come to rest, were it told to stop now."""
        return self._outlook.rest

    @property
    def lag_s(self) -> FloatArray:
        return self._outlook.lag_s

    def predict(self, command: FloatArray) -> None:
        """A period passed in which the vehicle had this command."""
        response, period_s = self._response, self._period_s
        response.follow(command)
        self._step[:, _POSITION, _RESPONSE] = period_s * response.terms
        transposed = self._step.swapaxes(1, 2)
        self._state = self._state @ transposed
        self._state[..., _POSITION] += period_s * response.usual[:, None]
        # The covariances are symmetric, so F P F' is (P F')' F', and each axis takes two products.
        half = (self._covariance.reshape(3, -1, _STATES) @ transposed).reshape(
            self._covariance.shape
        )
        self._covariance = (half.swapaxes(2, 3).reshape(3, -1, _STATES) @ transposed).reshape(
            half.shape
        )
        variances = _diagonal(self._covariance)
        variances += self._growth
        unsure = response.terms[:, 0] - response.terms[:, 1]
        variances[..., _POSITION] += (_SLIP * period_s * unsure**2)[:, None]
        self._rounds += 1
        if self._rounds * period_s >= _RESEED_EVERY_S:
            self._reseed()
        self._blend()

    def observe(self, position: FloatArray, noise_m: float) -> None:
        """Take a measurement whose fresh error has this deviation."""
        covariance, state = self._covariance, self._state
        cross = covariance[..., _POSITION] + noise_m * covariance[..., _ERROR]
        variance = cross[..., _POSITION] + noise_m * cross[..., _ERROR] + noise_m**2
        expected = state[..., _POSITION] + noise_m * state[..., _ERROR]
        self._correct(position[:, None] - expected, cross, variance)

    def observe_velocity(self, velocity: FloatArray) -> None:
        """Take what an autopilot reports. The steady drift is then the bias of that report."""
        seen = np.zeros((3, 1, _STATES))
        seen[..., _GUST], seen[:, 0, _RESPONSE] = 1, self._response.terms
        cross = (self._covariance @ seen[..., None])[..., 0]
        variance = (cross * seen).sum(axis=2) + _VELOCITY_NOISE / self._period_s
        surprise = (velocity - self._response.usual)[:, None] - (self._state * seen).sum(axis=2)
        self._correct(surprise, cross, variance)

    def _correct(self, surprise: FloatArray, cross: FloatArray, variance: FloatArray) -> None:
        gain = cross / variance[..., None]
        self._state += gain * surprise[..., None]
        self._covariance -= gain[..., None] * cross[..., None, :]
        evidence = -(surprise**2 / variance + np.log(variance)).sum(axis=0) / 2
        weights = self._weights * np.exp(evidence - evidence.max())
        change = _CHANGE_RATE * self._period_s
        self._weights = (1 - change) / weights.sum() * weights + change * self._prior
        self._blend()

    def _blend(self) -> None:
        self._mean: FloatArray = self._weights @ self._state
        self._known: _Outlook | None = None

    @property
    def _outlook(self) -> _Outlook:
        if not self._known:
            drift = self._mean[:, _WIND] + self._mean[:, _GUST]
            velocity, coast_m, lag_s = self._response.outlook(self._mean[:, _RESPONSE], drift)
            rest = self.position + coast_m
            self._known = _Outlook(self._deviation_of(_POSITION), drift, velocity, rest, lag_s)
        return self._known

    def _deviation_of(self, state: int) -> FloatArray:
        spread = (self._state[..., state] - self._mean[:, state, None]) ** 2
        return np.sqrt((self._covariance[..., state, state] + spread) @ self._weights)

    def _reseed(self) -> None:
        """A filter that has gone astray starts from the others, so that it can win once more."""
        self._rounds = 0
        astray = self._weights < 1e-3
        self._state[:, astray, _POSITION] = self._mean[:, None, _POSITION]
        self._state[:, astray, _RESPONSE] = self._mean[:, None, _RESPONSE]
        self._state[:, astray & self._has_wind, _WIND] = self._mean[:, None, _WIND]
        self._covariance[:] = (self._covariance + self._covariance.swapaxes(2, 3)) / 2


def _diagonal(matrices: FloatArray) -> FloatArray:
    """A view that can be written to."""
    return matrices.reshape(*matrices.shape[:2], -1)[..., :: _STATES + 1]
