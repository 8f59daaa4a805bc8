# SPDX-License-Identifier: GPL-3.0-or-later
"""The tail of a weighted sum of gamma variables, to full relative precision.

With M the moment generating function of D, P(D > x) is the integral of M(t) exp(-t x) / (2 pi i t)
up any line that lies between 0 and M's first pole. The paper's integral runs through 0, where the
answer is one half less nearly one half. On the line through the saddle point nothing cancels.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray

_NODES_PER_PASS = 16
_FACTORS_PER_LOG = 8
_ELEMENTS_PER_BATCH = 2**13


def upper_tail(weights: FloatArray, shape: int, x: float = 0) -> FloatArray:
    """P(sum_i weights[row, i] G_i > x) for each row, where each G_i is Gamma(shape, 1)."""
    weights, counts = _merged(weights)
    rows = max(_ELEMENTS_PER_BATCH // weights.shape[1], 1)
    tails = np.empty(len(weights))
    for first in range(0, len(weights), rows):
        batch, shapes = weights[first : first + rows], shape * counts[first : first + rows]
        # The tail on the far side of the mean is the one that loses no digits.
        side = np.where((shapes * batch).sum(axis=1) <= x, 1, -1)
        for sign in (1, -1):
            chosen = np.flatnonzero(side == sign)
            tail = _smaller_tail(sign * batch[chosen], shapes[chosen], sign * x)
            tails[first + chosen] = tail if sign > 0 else 1 - tail
    return tails.clip(0, 1)


def _merged(weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each row's distinct weights and how often each occurs, if that saves work.

    Equal weights add their shapes. Of 4,096 subcarriers, 50 sensors leave some tens of levels.
    """
    ordered = np.sort(weights, axis=1)
    rank = np.cumsum(np.diff(ordered, prepend=ordered[:, :1]) != 0, axis=1)
    width = int(rank[:, -1].max()) + 1
    if width * _FACTORS_PER_LOG >= weights.shape[1]:
        return weights, np.ones(weights.shape)
    places = (rank + width * np.arange(len(weights))[:, None]).ravel()
    distinct = np.zeros(len(weights) * width)
    distinct[places] = ordered.ravel()
    counts = np.bincount(places, minlength=len(distinct)).astype(float)
    return distinct.reshape(-1, width), counts.reshape(-1, width)


def _smaller_tail(weights: FloatArray, shapes: FloatArray, x: float) -> FloatArray:
    tails = np.zeros(len(weights))
    possible = (weights.max(axis=1) > 0) | (x < 0)
    if possible.any():
        tails[possible] = _invert(weights[possible], shapes[possible], x)
    return tails


def _saddle(weights: FloatArray, shapes: FloatArray, x: float) -> FloatArray:
    """Minimise log M(t) - t x - log t. Any t nearby serves as well, so bisection is enough."""
    largest, means = weights.max(axis=1), shapes * weights
    # With no positive weight there is no pole, and x is negative.
    poleless = 2 * (shapes.sum(axis=1) + 1) / abs(x or 1)
    bound = np.divide(1, largest, out=poleless, where=largest > 0)
    low, high = np.full(len(weights), -40.0), np.full(len(weights), 25.0)
    for _ in range(20):
        logit = (low + high) / 2
        t = bound / (1 + np.exp(-logit))
        rising = (means / (1 - t[:, None] * weights)).sum(axis=1) > x + 1 / t
        low, high = np.where(rising, low, logit), np.where(rising, logit, high)
    return t


def _log_product(z: NDArray[Any], tilted: FloatArray, shapes: FloatArray) -> NDArray[Any]:
    """The sum over i of shapes[i] log(1 - z tilted[i]), at each node z of each row."""
    if shapes.min() < shapes.max():
        real, imaginary = (part[..., None] * tilted[:, None] for part in (z.real, z.imag))
        size, angle = np.log((1 - real) ** 2 + imaginary**2) / 2, np.arctan2(-imaginary, 1 - real)
        return (size @ shapes[..., None] + 1j * (angle @ shapes[..., None]))[..., 0]
    # A logarithm costs as much as many products. Shapes are whole, so its branch does not matter.
    padded = np.pad(tilted, ((0, 0), (0, -tilted.shape[1] % _FACTORS_PER_LOG)))
    factors = padded.reshape(len(tilted), 1, -1, _FACTORS_PER_LOG)
    return shapes[0, 0] * np.log((1 - z[..., None, None] * factors).prod(axis=-1)).sum(axis=-1)


def _invert(weights: FloatArray, shapes: FloatArray, x: float) -> FloatArray:
    saddle = _saddle(weights, shapes, x)[:, None]
    tilted = weights / (1 - saddle * weights)
    width = 1 / np.sqrt((shapes * tilted**2).sum(axis=1, keepdims=True) + 1 / saddle**2)
    peak = -(shapes * np.log1p(-saddle * weights)).sum(axis=1) - saddle[:, 0] * x

    # exp(-t x) would oscillate for ever on a straight line, so the line leans to where it decays.
    lean = math.copysign(1 / math.sqrt(8 + shapes[0].sum()), x) if x else 0
    step = abs(lean) / 5 if x else 0.12
    total = width[:, 0] / saddle[:, 0] / 2
    # The trapezoid rule in u, with height sinh u, converges geometrically.
    for first in range(1, round(40 / step), _NODES_PER_PASS):
        u = step * np.arange(first, first + _NODES_PER_PASS)
        z = width * (1j * np.sinh(u) + lean * (np.cosh(u) - 1))
        slope = width * (np.cosh(u) - 1j * lean * np.sinh(u))
        terms = np.exp(-_log_product(z, tilted, shapes) - z * x) * slope / (saddle + z)
        total += terms.real.sum(axis=1)
        if (np.abs(terms[:, -1]) < 1e-15 * np.abs(total)).all():
            break
    return np.exp(peak) * total * step / np.pi
