# SPDX-License-Identifier: GPL-3.0-or-later
"""Position, drift and the vehicle's response, from late measurements that couple the axes.

The motion is that of `Estimator`. A measurement is of the position some time t ago, which is
linear in the present state, since the commands since then are known:

    position(-t) = position - t (drift + gust) - integral of v over the last t

Taking a late reading for a fresh one would make the loop diverge from about 80 ms on.
"""

import math
from bisect import bisect_left

import numpy as np

from ...checks import FloatArray
from ...sensing.query import MAX_AGE_S
from ..tuning import Tuning
from .estimator import Estimate
from .kalman import FilterBank
from .response import Response

# The state is x, y and z of each of these, and then of the response's a, b and k.
_POSITION, _DRIFT, _GUST, _RESPONSE, _KINDS = 0, 1, 2, slice(3, 6), 6
_AXES = np.tile(np.eye(3), _KINDS)


class DelayedEstimator:
    """Each round takes one `predict`, and any of `observe` and `observe_velocity`.

    Args:
        steered: the vehicle obeys our commands. Otherwise it moves as if by strong gusts.

    Attributes:
        age_s: of the measurements.
    """

    def __init__(self, tuning: Tuning, start: FloatArray, error_m: float, *, steered: bool) -> None:
        self.steered, self.age_s, self._tuning = steered, 0.0, tuning
        self._response = Response(tuning)
        models = tuning.site_disturbances if steered else tuning.site_manoeuvres
        drift, self._gusts, prior = np.array(models, float).T
        self._prior = prior / prior.sum()
        self._gust_time_s = tuning.gust_time_s if steered else tuning.manoeuvre_time_s
        state, variances = np.zeros((2, len(models), _KINDS, 3))
        state[:, _POSITION], variances[:, _POSITION] = start, error_m**2
        variances[:, _DRIFT] = drift[:, None] ** 2
        variances[:, _GUST] = np.minimum(self._gusts, 1)[:, None] ** 2
        variances[:, _RESPONSE] = np.square(tuning.response_deviation)[:, None]
        flat = (len(models), 3 * _KINDS)
        self._bank = FilterBank(state.reshape(1, *flat), variances.reshape(flat), prior, 0)
        # The variance that a second adds to each state.
        self._diffusion = np.zeros_like(variances)
        self._diffusion[:, _POSITION] = tuning.process_noise[0]
        self._diffusion[:, _DRIFT] = tuning.process_noise[1] * drift[:, None] ** 2
        self._diffusion[:, _RESPONSE] = np.array(tuning.response_noise)[:, None]
        # At each time: the usual vehicle's velocity and the response's terms, and their integrals.
        self._times_s = [0.0]
        self._history = [np.zeros((2, 4, 3))]
        self._estimate: Estimate | None = None

    @property
    def estimate(self) -> Estimate:
        if not self._estimate:
            mean, deviation = (part.reshape(_KINDS, 3) for part in self._bank.moments())
            position, drift = mean[_POSITION], mean[_DRIFT] + mean[_GUST]
            velocity, coast_m, lag_s = self._response.outlook(mean[_RESPONSE].T, drift)
            # No reading shows the gusts since the latest was captured.
            gusts = self._bank.weights @ self._gusts**2
            unseen = 2 * gusts / self._gust_time_s * self.age_s**3 / 3
            error_m, rest = np.sqrt(deviation[_POSITION] ** 2 + unseen), position + coast_m
            self._estimate = Estimate(
                position, error_m, velocity, drift, deviation[_DRIFT], rest, lag_s
            )
        return self._estimate

    def earlier(self, age_s: float) -> tuple[FloatArray, FloatArray]:
        """The position and the velocity so long ago. A negative age looks ahead."""
        mean = (self._bank.weights @ self._bank.state[0]).reshape(_KINDS, 3)
        rates, travel = self._since(age_s)
        drift = mean[_DRIFT] + mean[_GUST]
        velocity = drift + rates[0] + (rates[1:] * mean[_RESPONSE]).sum(axis=0)
        moved = age_s * drift + travel[0] + (travel[1:] * mean[_RESPONSE]).sum(axis=0)
        return mean[_POSITION] - moved, velocity

    def predict(self, command: FloatArray, elapsed_s: float) -> None:
        """So long has passed, in which the vehicle had this command."""
        bank, response = self._bank, self._response
        self._mix(self._tuning.site_model_change_hz * elapsed_s)
        response.follow(command, elapsed_s)
        self._remember(np.array([response.usual, *response.terms.T]), elapsed_s)
        kept = math.exp(-elapsed_s / self._gust_time_s)
        factors = np.full((_KINDS, 3), elapsed_s)
        factors[_POSITION], factors[_RESPONSE] = 1, elapsed_s * response.terms.T
        transition, drive = np.eye(3 * _KINDS), np.zeros(3 * _KINDS)
        transition[:3], drive[:3] = _AXES * factors.ravel(), elapsed_s * response.usual
        transition[3 * _GUST : 3 * _GUST + 3] *= kept
        noise = elapsed_s * self._diffusion
        # Where a prompt and a slow vehicle would differ, neither may be the true one.
        doubt = (response.terms[:, 0] - response.terms[:, 1]) ** 2
        noise[:, _POSITION] += self._tuning.process_noise[2] * elapsed_s * doubt
        bank.predict(transition, drive, noise.reshape(len(noise), -1))
        # A gust that the readings now show began when they were captured, and has acted since.
        effect = self.age_s * _AXES * np.repeat(np.eye(_KINDS)[_POSITION], 3)
        effect[:, 3 * _GUST : 3 * _GUST + 3] = np.eye(3)
        bank.covariance += ((1 - kept**2) * self._gusts**2)[:, None, None] * (effect.T @ effect)
        self._estimate = None

    def observe(self, measured: FloatArray, matrix: FloatArray, noise: FloatArray) -> None:
        """Take matrix @ position(-age_s), (k,), whose error has the covariance `noise`."""
        _, travel = self._since(self.age_s)
        factors = np.full((_KINDS, 3), -self.age_s)
        factors[_POSITION], factors[_RESPONSE] = 1, -travel[1:]
        self._update(measured + matrix @ travel[0], matrix @ (_AXES * factors.ravel()), noise)

    def observe_velocity(self, velocity: FloatArray, elapsed_s: float) -> None:
        """Take what an autopilot reports. The steady drift is then the bias of that report."""
        # The bias may wander, as on a poor GPS. Sensors this precise can follow the fastest.
        rate = max(rate for rate, _ in self._tuning.report_biases)
        self._bank.variances[..., 3 * _DRIFT : 3 * _DRIFT + 3] += elapsed_s * rate**2
        factors = np.zeros((_KINDS, 3))
        factors[_GUST], factors[_RESPONSE] = 1, self._response.terms.T
        noise = self._tuning.velocity_noise / elapsed_s * np.eye(3)
        self._update(velocity - self._response.usual, _AXES * factors.ravel(), noise)

    def _update(self, measured: FloatArray, jacobian: FloatArray, noise: FloatArray) -> None:
        self._bank.update(measured - self._bank.state @ jacobian.T, jacobian, noise)
        self._estimate = None

    def _mix(self, change: float) -> None:
        """The interacting multiple-model step: any model may just have turned into another."""
        bank = self._bank
        apart = bank.state[0] - bank.weights @ bank.state[0]
        spread = apart[:, :, None] * apart[:, None]
        whole = bank.weights @ (bank.covariance[0] + spread).reshape(len(apart), -1)
        bank.weights = (1 - change) * bank.weights + change * self._prior
        turned = (change * self._prior / bank.weights)[:, None, None]
        bank.state -= turned[:, 0] * apart
        bank.covariance += turned * (
            whole.reshape(spread.shape[1:]) - bank.covariance + (1 - turned) * spread
        )

    def _remember(self, rates: FloatArray, elapsed_s: float) -> None:
        self._times_s.append(self._times_s[-1] + elapsed_s)
        self._history.append(np.array([rates, self._history[-1][1] + elapsed_s * rates]))
        while self._times_s[0] < self._times_s[-1] - MAX_AGE_S:
            del self._times_s[0], self._history[0]

    def _since(self, age_s: float) -> tuple[FloatArray, FloatArray]:
        """The rates so long ago, and their integrals from then to now."""
        then_s = self._times_s[-1] - age_s
        index = min(bisect_left(self._times_s, then_s), len(self._times_s) - 1)
        rates, integrals = self._history[index]
        return rates, self._history[-1][1] - integrals + (self._times_s[index] - then_s) * rates
