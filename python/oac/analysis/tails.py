# SPDX-License-Identifier: GPL-3.0-or-later
"""The tail of a weighted sum of gamma variables, to full relative precision.

With M the moment generating function of D, P(D > x) is the integral of M(t) exp(-t x) / (2 pi i t)
up any line that lies between 0 and M's first pole. The paper's integral runs through 0, where the
answer is one half less nearly one half. On the line through the saddle point nothing cancels.
"""

import math

import numpy as np

from ..checks import FloatArray

_NODES_A_PASS = 16
_FACTORS_A_LOG = 8
_ELEMENTS_A_BATCH = 2**13


def upper_tail(weights: FloatArray, shape: int, x: float = 0) -> FloatArray:
    """P(sum_i weights[row, i] G_i > x) for each row, where each G_i is Gamma(shape, 1)."""
    rows = max(_ELEMENTS_A_BATCH // weights.shape[1], 1)
    tails = np.empty(len(weights))
    for first in range(0, len(weights), rows):
        batch, out = weights[first : first + rows], tails[first : first + rows]
        beyond_mean = shape * batch.sum(axis=1) <= x
        out[beyond_mean] = _smaller_tail(batch[beyond_mean], shape, x)
        out[~beyond_mean] = 1 - _smaller_tail(-batch[~beyond_mean], shape, -x)
    return tails.clip(0, 1)


def _smaller_tail(weights: FloatArray, shape: int, x: float) -> FloatArray:
    tails = np.zeros(len(weights))
    possible = (weights.max(axis=1) > 0) | (x < 0)
    if possible.any():
        tails[possible] = _invert(weights[possible], shape, x)
    return tails


def _saddle(weights: FloatArray, shape: int, x: float) -> FloatArray:
    """Minimise log M(t) - t x - log t. Any t nearby serves as well, so bisection is enough."""
    largest = weights.max(axis=1)
    # With no positive weight there is no pole, and x is negative.
    poleless = 2 * (shape * weights.shape[1] + 1) / abs(x or 1)
    bound = np.divide(1, largest, out=np.full(len(weights), poleless), where=largest > 0)
    low, high = np.full(len(weights), -40.0), np.full(len(weights), 25.0)
    for _ in range(20):
        logit = (low + high) / 2
        t = bound / (1 + np.exp(-logit))
        rising = shape * (weights / (1 - t[:, None] * weights)).sum(axis=1) > x + 1 / t
        low, high = np.where(rising, low, logit), np.where(rising, logit, high)
    return t


def _invert(weights: FloatArray, shape: int, x: float) -> FloatArray:
    saddle = _saddle(weights, shape, x)[:, None]
    tilted = weights / (1 - saddle * weights)
    width = 1 / np.sqrt(shape * (tilted**2).sum(axis=1, keepdims=True) + 1 / saddle**2)
    peak = -shape * np.log1p(-saddle * weights).sum(axis=1) - saddle[:, 0] * x
    tilted = np.pad(tilted, ((0, 0), (0, -weights.shape[1] % _FACTORS_A_LOG)))
    factors = tilted.reshape(len(weights), 1, -1, _FACTORS_A_LOG)

    # exp(-t x) would oscillate for ever on a straight line, so the line leans to where it decays.
    lean = math.copysign(1 / math.sqrt(8 + shape * weights.shape[1]), x) if x else 0
    step = abs(lean) / 5 if x else 0.12
    total = width[:, 0] / saddle[:, 0] / 2
    # The trapezoid rule in u, with height sinh u, converges geometrically.
    for first in range(1, round(40 / step), _NODES_A_PASS):
        u = step * np.arange(first, first + _NODES_A_PASS)
        z = width * (1j * np.sinh(u) + lean * (np.cosh(u) - 1))
        slope = width * (np.cosh(u) - 1j * lean * np.sinh(u))
        logs = np.log((1 - z[..., None, None] * factors).prod(axis=-1)).sum(axis=-1)
        terms = np.exp(-shape * logs - z * x) * slope / (saddle + z)
        total += terms.real.sum(axis=1)
        if (np.abs(terms[:, -1]) < 1e-15 * np.abs(total)).all():
            break
    return np.exp(peak) * total * step / np.pi
