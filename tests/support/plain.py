# SPDX-License-Identifier: GPL-3.0-or-later
"""The mathematics in plain NumPy, written from the paper's equations, to check the kernels by."""

import numpy as np


def _bits(permutation):
    m = len(permutation)
    return np.array([np.arange(2**m) >> (m - place) & 1 for place in permutation])


def sides(permutation):
    """2 y_n - 1, (m, 2^m)."""
    x = _bits(permutation)
    return 2 * (x ^ np.vstack([x[1:], 0 * x[:1]])) - 1


def sequence(votes, permutation, phases, offset, order, scaling):
    x = _bits(permutation)
    power = np.prod(1 + np.tanh(scaling) * np.array(votes)[:, None] * sides(permutation), axis=0)
    steps = order / 2 * (x[:-1] * x[1:]).sum(axis=0) + np.dot(phases, x) + offset
    return np.sqrt(power) * np.exp(2j * np.pi * steps / order)


def bins(width, dc_gap=0):
    centred = np.arange(width) - width // 2
    return centred + np.where(centred < 0, -(dc_gap // 2), (dc_gap + 1) // 2)


def modulate(grid, fft_len, cp_len, dc_gap):
    time = np.arange(-cp_len, fft_len)
    tones = np.exp(2j * np.pi * np.outer(bins(grid.shape[-1], dc_gap), time) / fft_len)
    return (grid @ tones).ravel() / np.sqrt(fft_len)


def noise(random, shape, power=1):
    parts = random.standard_normal((2, *np.atleast_1d(shape))) * np.sqrt(power / 2)
    return (parts[0] + 1j * parts[1]).astype(np.complex64)


def within_chance(count, trials, chance, deviations=4.5):
    """At 4.5 deviations, a family of 100 true checks fails less than once in 1,000 seeds."""
    return abs(count - trials * chance) <= deviations * np.sqrt(trials * chance * (1 - chance)) + 1
