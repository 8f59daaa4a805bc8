# SPDX-License-Identifier: GPL-3.0-or-later
"""A bank of Kalman filters, for multiple-model adaptive estimation.

Each model has its own state x with covariance P, and a weight w, the probability that it is true.

    predict:  x = F x + u,  P = F P F' + Q
    update:   S = H P H' + R,  K = P H' S^-1,  x = x + K y,  P = P - K S K'
    weigh:    w = w exp(-(y' S^-1 y + log det S) / 2), scaled to sum to 1
              w = (1 - c) w + c prior

The innovation y is the measurement less what the model expects, so H may be a Jacobian. The
chance c that the true model has changed keeps every model able to win again.
"""

import numpy as np

from ...checks import FloatArray


class FilterBank:
    """A model's state comes in independent blocks, such as one for each axis, which is cheaper.

    Axes that a measurement couples must share a block. Arguments broadcast over (blocks, models).

    Args:
        state: x at the start, (blocks, models, n).
        variances: the diagonal of P at the start, (..., n).
        prior: of each model, in any scale.
        change: c, for each update.
    """

    def __init__(
        self, state: FloatArray, variances: FloatArray, prior: FloatArray, change: float
    ) -> None:
        self.state = state
        self.covariance: FloatArray = np.zeros((*state.shape, state.shape[-1]))
        self.variances[:] = variances
        self.weights: FloatArray = prior / prior.sum()
        self._prior, self._change = self.weights, change

    @property
    def variances(self) -> FloatArray:
        """The diagonal of P, as a view that can be written to."""
        return self.covariance.reshape(*self.state.shape[:2], -1)[..., :: self.state.shape[2] + 1]

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """The mean over the models, (blocks, n), and its deviation, with their disagreement."""
        mean = self.weights @ self.state
        return mean, np.sqrt(self.weights @ (self.variances + (self.state - mean[:, None]) ** 2))

    def split(self, priors: FloatArray) -> None:
        """Give every model a variant for each of these priors, which sum to 1, in turn."""
        self.state = np.tile(self.state, (1, len(priors), 1))
        self.covariance = np.tile(self.covariance, (1, len(priors), 1, 1))
        self.weights, self._prior = np.kron(priors, self.weights), np.kron(priors, self._prior)

    def predict(self, transition: FloatArray, drive: FloatArray, process_noise: FloatArray) -> None:
        """Step by F (..., n, n) and u (..., n). `process_noise` is Q's diagonal, (..., n)."""
        transposed = transition.swapaxes(-1, -2).copy()
        self.state = (self.state[..., None, :] @ transposed)[..., 0, :] + drive
        self.covariance = transition @ self.covariance @ transposed
        self.variances[:] += process_noise

    def update(
        self, innovation: FloatArray, jacobian: FloatArray, noise: FloatArray | float
    ) -> None:
        """Take k measurements a block: y (blocks, models, k), H (..., k, n), R (..., k, k)."""
        cross = jacobian @ self.covariance
        covariance = cross @ jacobian.swapaxes(-1, -2) + noise
        if innovation.shape[-1] == 1:  # The same, several times sooner.
            gain, whitened = cross / covariance, innovation / covariance[..., 0]
            log_determinant = np.log(covariance[..., 0, 0])
        else:
            gain = np.linalg.solve(covariance, cross)
            whitened = np.linalg.solve(covariance, innovation[..., None])[..., 0]
            log_determinant = np.linalg.slogdet(covariance)[1]
        self.state += (innovation[..., None] * gain).sum(axis=2)
        reduced = self.covariance - gain.swapaxes(2, 3) @ cross
        self.covariance = (reduced + reduced.swapaxes(2, 3)) / 2

        log_likelihood = -((innovation * whitened).sum(axis=2) + log_determinant).sum(axis=0) / 2
        weights = self.weights * np.exp(log_likelihood - log_likelihood.max())
        self.weights = (1 - self._change) / weights.sum() * weights + self._change * self._prior
