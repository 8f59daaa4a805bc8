# SPDX-License-Identifier: GPL-3.0-or-later
"""Position, drift and the vehicle's response, from noisy measurements of the position.

Calm air allows an average over many seconds and gusts a fraction of one, while correlated sensor
errors look like motion and must not be followed. So the bank has a filter for each pair of a
disturbance model and an error model. On each axis, with v from `Response`:

    d position / dt = v + drift + gust
    measurement = position + noise (correlated error + white error)

The drift is nearly constant. The gust and the correlated error are first-order Markov processes.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ...checks import FloatArray
from ..tuning import Tuning
from .kalman import FilterBank
from .response import Response

_POSITION, _DRIFT, _GUST, _ERROR = range(4)
_RESPONSE, _STATES = slice(4, 7), 7
# This often, the filters of less weight start from the mean, so that they can win once more.
_RESEED_EVERY_S, _RESEED_WEIGHT = 0.5, 1e-3


class Estimate(NamedTuple):
    """The UAV's estimate of itself on each axis, in metres and seconds."""

    position: FloatArray
    deviation_m: FloatArray
    velocity: FloatArray
    drift: FloatArray  # what wind and gusts add to the velocity
    drift_deviation: FloatArray  # of its steady part
    rest: FloatArray  # where the vehicle would come to rest, were it told to stop now
    lag_s: FloatArray


class Estimator:
    """Each round takes one `predict`, and any of `observe` and `observe_velocity`.

    Args:
        steered: the vehicle obeys our commands. Otherwise it moves as if by strong gusts.
    """

    def __init__(
        self, tuning: Tuning, period_s: float, start: FloatArray, error_m: float, *, steered: bool
    ) -> None:
        self.steered, self._tuning, self._period_s = steered, tuning, period_s
        self._response = Response(tuning)
        disturbances = tuning.disturbances if steered else tuning.manoeuvres
        models = np.array([a + b for a, b in product(disturbances, tuning.correlated_errors)])
        self._drift, self._gusts, prior, self._errors, error_prior = models.T
        state, variances = np.zeros((3, len(models), _STATES)), np.zeros((len(models), _STATES))
        state[..., _POSITION] = start[:, None]
        variances[:, _POSITION], variances[:, _DRIFT] = error_m**2, self._drift**2
        variances[:, _GUST], variances[:, _ERROR] = np.minimum(self._gusts, 1) ** 2, self._errors
        variances[:, _RESPONSE] = np.square(tuning.response_deviation)
        change = tuning.model_change_hz * period_s
        self._bank = FilterBank(state, variances, prior * error_prior, change)
        self._estimate: Estimate | None = None
        self._bias_noise: FloatArray | None = None
        self._step_s = self._unseeded_s = 0.0

    @property
    def position(self) -> FloatArray:
        return self._bank.state[..., _POSITION] @ self._bank.weights

    @property
    def estimate(self) -> Estimate:
        if not self._estimate:
            mean, deviation = self._bank.moments()
            position, drift = mean[:, _POSITION], mean[:, _DRIFT] + mean[:, _GUST]
            velocity, coast_m, lag_s = self._response.outlook(mean[:, _RESPONSE], drift)
            error_m, drift_error = deviation[:, _POSITION], deviation[:, _DRIFT]
            rest = position + coast_m
            self._estimate = Estimate(position, error_m, velocity, drift, drift_error, rest, lag_s)
        return self._estimate

    def predict(self, command: FloatArray, elapsed_s: float) -> None:
        """So long has passed, in which the vehicle had this command."""
        if elapsed_s != self._step_s:
            self._discretise(elapsed_s)
        bank, response = self._bank, self._response
        mean = bank.weights @ bank.state
        response.follow(command, elapsed_s)
        self._transition[:, 0, _POSITION, _RESPONSE] = elapsed_s * response.terms
        bank.predict(self._transition, self._drive * response.usual[:, None, None], self._noise)
        # Where a prompt and a slow vehicle would differ, neither may be the true one.
        doubt = (response.terms[:, :1] - response.terms[:, 1:2]) ** 2
        bank.variances[..., _POSITION] += self._tuning.process_noise[2] * elapsed_s * doubt
        self._unseeded_s += elapsed_s
        if self._unseeded_s > _RESEED_EVERY_S - 1e-9:
            self._reseed(mean)
        self._estimate = None

    def observe(self, position: FloatArray, noise_m: float) -> None:
        """Take a measurement whose white error has this deviation."""
        jacobian = np.zeros((1, _STATES))
        jacobian[0, _POSITION], jacobian[0, _ERROR] = 1, noise_m
        self._update(position, jacobian, noise_m**2)

    def observe_velocity(self, velocity: FloatArray) -> None:
        """Take what an autopilot reports. The steady drift is then the bias of that report."""
        if self._bias_noise is None:
            self._bias_noise = self._split_by_bias()
        self._bank.variances[..., _DRIFT] += self._bias_noise
        jacobian = np.zeros((3, 1, 1, _STATES))
        jacobian[..., _GUST], jacobian[:, 0, 0, _RESPONSE] = 1, self._response.terms
        noise = self._tuning.velocity_noise / self._period_s
        self._update(velocity - self._response.usual, jacobian, noise)

    def _split_by_bias(self) -> FloatArray:
        """A bias may wander, as on GPS. Return the variance that a round adds in each model."""
        rates, priors = np.array(self._tuning.report_biases).T
        noise = np.repeat(self._period_s * rates**2, len(self._drift))
        self._bank.split(priors / priors.sum())
        models = np.tile([self._drift, self._gusts, self._errors], len(rates))
        (self._drift, self._gusts, self._errors), self._step_s = models, 0
        return noise

    def _update(self, measured: FloatArray, jacobian: FloatArray, noise: float) -> None:
        expected = (jacobian @ self._bank.state[..., None])[..., 0]
        self._bank.update(measured[:, None, None] - expected, jacobian, noise)
        self._estimate = None

    def _discretise(self, step_s: float) -> None:
        tuning, self._step_s = self._tuning, step_s
        gust_time_s = tuning.gust_time_s if self.steered else tuning.manoeuvre_time_s
        gust_kept = math.exp(-step_s / gust_time_s)
        error_kept = math.exp(-step_s / tuning.error_time_s)
        self._transition = np.tile(np.diag([1, 1, gust_kept, error_kept, 1, 1, 1]), (3, 1, 1, 1))
        self._transition[..., _POSITION, _DRIFT : _GUST + 1] = step_s
        self._drive = step_s * np.eye(_STATES)[_POSITION]
        self._noise = np.zeros((len(self._drift), _STATES))
        self._noise[:, _POSITION] = tuning.process_noise[0] * step_s
        self._noise[:, _DRIFT] = tuning.process_noise[1] * step_s * self._drift**2
        self._noise[:, _GUST] = self._gusts**2 * (1 - gust_kept**2)
        self._noise[:, _ERROR] = self._errors * (1 - error_kept**2)
        self._noise[:, _RESPONSE] = step_s * np.array(tuning.response_noise)

    def _reseed(self, mean: FloatArray) -> None:
        self._unseeded_s = 0
        state, astray = self._bank.state, self._bank.weights < _RESEED_WEIGHT
        state[:, astray, _POSITION] = mean[:, None, _POSITION]
        state[:, astray, _RESPONSE] = mean[:, None, _RESPONSE]
        state[:, astray & (self._drift > 0), _DRIFT] = mean[:, None, _DRIFT]
