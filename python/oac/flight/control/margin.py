# SPDX-License-Identifier: GPL-3.0-or-later
"""Steering by the margin of the vote.

The share of sensors that vote +1 is Phi(offset / sigma), and margin over energy, the lean,
estimates twice that share less one. So each round measures the offset itself, if noisily.

How to filter it depends on the air. Calm air allows an average over many seconds, and gusts allow
a fraction of one. So a bank of Kalman filters runs side by side, one for each kind of air and of
vehicle, and their estimates are weighted by how well each has been predicting the votes.
"""

import math
from itertools import product
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ...checks import FloatArray, Point
from ..guidance import Guidance
from ..vectors import within
from .laws import Answer, WaypointLaw

# Each kind of air: the deviation of a steady wind and of gusts in m/s, and its prior weight.
_AIRS = ((0.0, 0.0, 0.4), (0.6, 0.0, 0.25), (0.6, 0.07, 0.1), (0.6, 0.2, 0.2), (0.6, 0.6, 0.05))
_GUST_TIME_S = 1.0
# Each kind of vehicle: the time constant of its velocity, and its prior weight.
_VEHICLES = ((0.0, 0.5), (0.1, 0.15), (0.2, 0.2), (0.45, 0.15))
# How often a second the air may turn into another kind.
_CHANGE_RATE = 0.002
_APPROACH_RATE = 8.0
_SLIP = 3e-4
# A strong lean says little but that the waypoint is far, and how strong it can get depends on the
# noise and on bad sensors. So the filters start at the first of these and give up at the second.
_NEAR, _FAR = 0.5, 0.75
_ARRIVAL_M = 0.15

_OFFSET, _WIND, _GUST, _VELOCITY = range(4)
_NORMAL = NormalDist()


class MarginLaw(WaypointLaw):
    """Estimates offset and drift from the lean and its own commands, and steers to cancel both."""

    def __init__(self, guidance: Guidance, start: Point) -> None:
        super().__init__(start)
        self._period_s = period_s = guidance.period_s
        self._max_speed = guidance.max_speed
        self._sigma = max(math.sqrt(guidance.noise_variance), 0.05)
        self._rate = min(_APPROACH_RATE, 0.3 / period_s)
        self._arrival_rounds = guidance.arrival_rounds

        models = list(product(_AIRS, _VEHICLES))
        wind, gust, lag = np.array([(air[0], air[1], car[0]) for air, car in models]).T
        prior = np.array([air[2] * car[1] for air, car in models])
        self._lag_s = lag
        self._prior = prior / prior.sum()
        self._weights = self._prior.copy()

        gust_kept = math.exp(-period_s / _GUST_TIME_S)
        velocity_kept = np.exp(-period_s / np.maximum(lag, 1e-9))
        self._step = np.tile(np.eye(4), (len(models), 1, 1))
        self._step[:, _OFFSET, _WIND : _GUST + 1] = period_s
        self._step[:, _OFFSET, _VELOCITY] = period_s * velocity_kept
        self._step[:, _GUST, _GUST] = gust_kept
        self._step[:, _VELOCITY, _VELOCITY] = velocity_kept
        self._step_transposed = self._step.transpose(0, 2, 1).copy()
        self._drive = np.zeros((len(models), 4))
        self._drive[:, _VELOCITY] = 1 - velocity_kept
        self._drive[:, _OFFSET] = period_s * (1 - velocity_kept)
        self._noise = np.zeros_like(self._step)
        self._noise[:, _OFFSET, _OFFSET] = 1e-5 * period_s
        self._noise[:, _WIND, _WIND] = 1e-4 * period_s * wind**2
        self._noise[:, _GUST, _GUST] = gust**2 * (1 - gust_kept**2)

        # (axis, model, state) and (axis, model, state, state)
        self._state = np.zeros((3, len(models), 4))
        self._covariance = np.zeros((3, len(models), 4, 4))
        self._covariance[..., _WIND, _WIND] = wind**2
        self._covariance[..., _GUST, _GUST] = gust**2
        self._near: NDArray[np.bool_] = np.zeros(3, np.bool_)
        self._command = np.zeros(3)
        self._smooth_lean = np.zeros(3)
        self._last_lean = np.zeros(3)
        self._lean_variance = 0.04
        self._rounds = 0
        self._settled_rounds = 0

    def _push(self, answer: Answer) -> FloatArray:
        assert answer.lean is not None
        lean = within(answer.lean, 2)
        self._follow(lean)
        self._predict()
        self._correct(lean)

        offset, wind, gust, velocity = self._state.transpose(2, 0, 1)
        # A lagging vehicle coasts on, so steer by where it would come to rest.
        at_rest = offset + self._lag_s * (velocity + wind + gust)
        wanted = -(self._rate * at_rest + wind + gust) @ self._weights
        homeward = -self._max_speed * np.sign(self._smooth_lean)
        self._command = np.where(self._near, wanted, homeward)
        self._command = within(self._command, self._max_speed)

        there = self._near.all() and np.abs(offset @ self._weights).max() < _ARRIVAL_M
        self._settled_rounds = self._settled_rounds + 1 if there else 0
        return self._command

    def _hold(self) -> None:
        self._predict()
        self._command = np.zeros(3)

    def _shift(self, shift: FloatArray) -> None:
        self._state[..., _OFFSET] -= shift[:, None]
        far = np.abs(shift) > self._sigma
        self._near &= ~far
        self._smooth_lean[far] = -np.sign(shift[far])
        self._settled_rounds = 0

    def arrived(self) -> bool:
        return 2 * self._settled_rounds >= self._arrival_rounds

    def _follow(self, lean: FloatArray) -> None:
        """Learn how noisy the lean is, and on which axes the waypoint is near."""
        self._rounds += 1
        if self._rounds > 1 and self._near.any():
            scatter = float(np.mean((lean - self._last_lean)[self._near] ** 2)) / 2
            self._lean_variance += (scatter - self._lean_variance) * max(0.01, 1 / self._rounds)
            self._lean_variance = max(self._lean_variance, 1e-3)
        self._last_lean = lean

        # Smooth until noise cannot fake a far waypoint, but never over more than a short flight.
        quiet_enough = 0.012 / (self._lean_variance + 0.006)
        quick_enough = 3 * self._max_speed * self._period_s / self._sigma
        share = min(max(quiet_enough, quick_enough, 1 / self._rounds), 1)
        self._smooth_lean += share * (lean - self._smooth_lean)

        near = np.abs(self._smooth_lean) < np.where(self._near, _FAR, _NEAR)
        for axis in np.flatnonzero(near & ~self._near):
            offset = self._sigma * _NORMAL.inv_cdf((1 + self._smooth_lean[axis]) / 2)
            self._state[axis, :, _OFFSET] = offset
            self._covariance[axis, :, _OFFSET, :] = self._covariance[axis, :, :, _OFFSET] = 0
            self._covariance[axis, :, _OFFSET, _OFFSET] = self._sigma**2 / 4
        self._near = near

    def _predict(self) -> None:
        moved: FloatArray = (self._step @ self._state[..., None])[..., 0]
        self._state = moved + self._drive * self._command[:, None, None]
        self._covariance = self._step @ self._covariance @ self._step_transposed + self._noise
        # The faster it flies, the more an error in sigma or in the vehicle's model costs.
        slip = _SLIP * self._period_s * self._command**4
        self._covariance[..., _OFFSET, _OFFSET] += slip[:, None]

    def _correct(self, lean: FloatArray) -> None:
        # Within the near zone the lean is all but a straight line, which this bends a little.
        scaled = self._state[..., _OFFSET] * (math.sqrt(2 / math.pi) / self._sigma)
        expected = np.tanh(scaled)
        slope = np.maximum(1 - expected**2, 0.3) * (math.sqrt(2 / math.pi) / self._sigma)
        slope *= self._near[:, None]
        surprise = (lean[:, None] - expected) * self._near[:, None]

        cross = self._covariance[..., _OFFSET] * slope[..., None]
        variance = cross[..., _OFFSET] * slope + self._lean_variance
        gain = cross / variance[..., None]
        self._state += gain * surprise[..., None]
        self._covariance -= gain[..., None] * cross[..., None, :]

        evidence = -(surprise**2 / variance + np.log(variance)).sum(axis=0) / 2
        weights = self._weights * np.exp(evidence - evidence.max())
        change = _CHANGE_RATE * self._period_s
        self._weights = (1 - change) * weights / weights.sum() + change * self._prior
