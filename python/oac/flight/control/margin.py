# SPDX-License-Identifier: GPL-3.0-or-later
"""Steering by the margin of the vote.

The share of sensors that vote +1 is Phi(offset / sigma), and the normalised margin estimates twice
that share less one. So each round measures the offset itself, if noisily. The bank has an extended
Kalman filter for each pair of a disturbance model and a vehicle's lag. On each axis:

    d offset / dt = velocity + drift + gust,  d velocity / dt = (command - velocity) / lag
"""

import math
from itertools import product
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ...checks import FloatArray, Point
from ..estimation.kalman import FilterBank
from ..guidance import Guidance
from ..question import Measurement, within
from ..tuning import Tuning
from .laws import WaypointLaw

# A large margin says little but that the waypoint is far, and how large it can get depends on the
# noise and on bad sensors. So the filters start at the first of these and give up at the second.
_NEAR, _FAR = 0.5, 0.75

_OFFSET, _DRIFT, _GUST, _VELOCITY = range(4)
_NORMAL = NormalDist()


class MarginLaw(WaypointLaw):
    """Estimates offset and drift from the margin and its commands, and steers to cancel both."""

    def __init__(self, guidance: Guidance, start: Point) -> None:
        super().__init__(start)
        self._tuning = tuning = guidance.tuning or Tuning()
        self._period_s, period_s = 0.0, guidance.period_s
        self._max_speed = guidance.max_speed
        self._sigma = max(math.sqrt(guidance.noise_variance), 0.05)
        self._arrival_rounds = guidance.arrival_rounds

        models = [a + b for a, b in product(tuning.margin_disturbances, tuning.margin_lags_s)]
        self._drift, self._gusts, prior, self._lag_s, lag_prior = np.array(models).T
        variances = np.zeros((len(models), 4))
        variances[:, _DRIFT], variances[:, _GUST] = self._drift**2, self._gusts**2
        change = tuning.model_change_hz * period_s
        self._bank = FilterBank(np.zeros((3, len(models), 4)), variances, prior * lag_prior, change)

        self._near: NDArray[np.bool_] = np.zeros(3, np.bool_)
        self._command = np.zeros(3)
        self._smooth_margin = np.zeros(3)
        self._last_margin = np.zeros(3)
        self._variance = 0.04
        self._rounds = 0
        self._settled_rounds = 0

    def _push(self, measurement: Measurement) -> FloatArray:
        assert measurement.margin is not None
        margin = within(measurement.margin, 2)
        self._follow(margin)
        self._predict()
        self._correct(margin)

        offset, drift, gust, velocity = self._bank.state.transpose(2, 0, 1)
        # A lagging vehicle coasts on, so steer by where it would come to rest.
        at_rest = offset + self._lag_s * (velocity + drift + gust)
        rate = min(self._tuning.margin_gain_hz, 0.3 / self._period_s)
        wanted = -(rate * at_rest + drift + gust) @ self._bank.weights
        homeward = -self._max_speed * np.sign(self._smooth_margin)
        self._command = np.where(self._near, wanted, homeward)
        self._command = within(self._command, self._max_speed)

        off_m = np.abs(offset @ self._bank.weights).max()
        there = self._near.all() and off_m < self._tuning.margin_arrival_m
        self._settled_rounds = self._settled_rounds + 1 if there else 0
        return self._command

    def _hold(self) -> None:
        self._predict()
        self._command = np.zeros(3)

    def _shift(self, shift: FloatArray) -> None:
        self._bank.state[..., _OFFSET] -= shift[:, None]
        far = np.abs(shift) > self._sigma
        self._near &= ~far
        self._smooth_margin[far] = -np.sign(shift[far])
        self._settled_rounds = 0

    def arrived(self) -> bool:
        return 2 * self._settled_rounds >= self._arrival_rounds

    def _follow(self, margin: FloatArray) -> None:
        """Learn how noisy the margin is, and on which axes the waypoint is near."""
        self._rounds += 1
        if self._rounds > 1 and self._near.any():
            scatter = float(np.mean((margin - self._last_margin)[self._near] ** 2)) / 2
            self._variance += (scatter - self._variance) * max(0.01, 1 / self._rounds)
            self._variance = max(self._variance, 1e-3)
        self._last_margin = margin

        # Smooth until noise cannot fake a far waypoint, but never over more than a short flight.
        quiet_enough = 0.012 / (self._variance + 0.006)
        quick_enough = 3 * self._max_speed * self._period_s / self._sigma
        share = min(max(quiet_enough, quick_enough, 1 / self._rounds), 1)
        self._smooth_margin += share * (margin - self._smooth_margin)

        near = np.abs(self._smooth_margin) < np.where(self._near, _FAR, _NEAR)
        for axis in np.flatnonzero(near & ~self._near):
            offset = self._sigma * _NORMAL.inv_cdf((1 + self._smooth_margin[axis]) / 2)
            self._bank.state[axis, :, _OFFSET] = offset
            covariance = self._bank.covariance[axis]
            covariance[:, _OFFSET, :] = covariance[:, :, _OFFSET] = 0
            covariance[:, _OFFSET, _OFFSET] = self._sigma**2 / 4
        self._near = near

    def _elapse(self, elapsed_s: float) -> None:
        if elapsed_s == self._period_s:
            return
        tuning, self._period_s, count = self._tuning, elapsed_s, len(self._lag_s)
        gust_kept = math.exp(-elapsed_s / tuning.gust_time_s)
        velocity_kept = np.exp(-elapsed_s / np.maximum(self._lag_s, 1e-9))
        self._transition = np.tile(np.diag([1, 1, gust_kept, 0]), (count, 1, 1))
        self._transition[:, _OFFSET, _DRIFT : _GUST + 1] = elapsed_s
        self._transition[:, _OFFSET, _VELOCITY] = elapsed_s * velocity_kept
        self._transition[:, _VELOCITY, _VELOCITY] = velocity_kept
        self._drive = np.outer(1 - velocity_kept, [elapsed_s, 0, 0, 1])
        self._noise = np.zeros((count, 4))
        self._noise[:, _OFFSET] = tuning.margin_process_noise[0] * elapsed_s
        self._noise[:, _DRIFT] = tuning.margin_process_noise[1] * elapsed_s * self._drift**2
        self._noise[:, _GUST] = self._gusts**2 * (1 - gust_kept**2)

    def _predict(self) -> None:
        self._bank.predict(
            self._transition, self._drive * self._command[:, None, None], self._noise
        )
        # The faster it flies, the more an error in sigma or in the vehicle's model costs.
        slip = self._tuning.margin_process_noise[2] * self._period_s * self._command**4
        self._bank.variances[..., _OFFSET] += slip[:, None]

    def _correct(self, margin: FloatArray) -> None:
        # Within the near zone the margin is all but a straight line, which this bends a little.
        slope, near = math.sqrt(2 / math.pi) / self._sigma, self._near[:, None, None]
        expected = np.tanh(slope * self._bank.state[..., _OFFSET, None])
        jacobian = (near * slope * np.maximum(1 - expected**2, 0.3))[..., None] * np.eye(1, 4)
        self._bank.update(near * (margin[:, None, None] - expected), jacobian, self._variance)
