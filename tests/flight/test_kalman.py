# SPDX-License-Identifier: GPL-3.0-or-later
"""The filter bank, against the textbook's information form and against the theory."""

import numpy as np
import pytest
from gnuradio.oac.flight.estimation.kalman import FilterBank


def textbook(x, p, f, u, q, z, h, r):
    """One step of one filter: its state, its covariance and the density of the measurement."""
    inv = np.linalg.inv
    x, p = f @ x + u, f @ p @ f.T + q
    s, y = h @ p @ h.T + r, z - h @ x
    density = np.exp(-y @ inv(s) @ y / 2) / np.sqrt(np.linalg.det(2 * np.pi * s))
    posterior = inv(inv(p) + h.T @ inv(r) @ h)
    return posterior @ (inv(p) @ x + h.T @ inv(r) @ z), posterior, density


@pytest.mark.parametrize(("blocks", "n", "k"), [(3, 4, 1), (1, 6, 3), (2, 3, 2), (1, 1, 1)])
def test_each_filter_and_weight_follows_the_textbook(blocks, n, k):
    random, models, change = np.random.default_rng(0), 3, 0.01
    x, variances = random.normal(size=(blocks, models, n)), random.uniform(1, 2, n)
    p = np.tile(np.diag(variances), (blocks, models, 1, 1))
    weights = prior = np.array([0.5, 0.3, 0.2])
    bank = FilterBank(x.copy(), variances, 10 * prior, change)
    for _ in range(20):
        f = 0.9 * np.eye(n) + random.normal(0, 0.1, (models, n, n))
        u, q = random.normal(size=(blocks, 1, n)), random.uniform(0.1, 1, (models, n))
        z, h = random.normal(size=(blocks, k)), random.normal(size=(k, n))
        root = random.normal(size=(k, k))
        r = root @ root.T + np.eye(k)
        bank.predict(f, u, q)
        bank.update(z[:, None] - bank.state @ h.T, h, r)

        densities = np.zeros((blocks, models))
        for b, m in np.ndindex(blocks, models):
            step = (x[b, m], p[b, m], f[m], u[b, 0], np.diag(q[m]), z[b], h, r)
            x[b, m], p[b, m], densities[b, m] = textbook(*step)
        weights = weights * densities.prod(axis=0)
        weights = (1 - change) * weights / weights.sum() + change * prior
        assert bank.state == pytest.approx(x)
        assert bank.covariance == pytest.approx(p)
        assert bank.weights == pytest.approx(weights)


def test_the_moments_are_those_of_the_mixture():
    bank = FilterBank(np.array([[[0.0], [4.0]]]), np.array([[1.0], [5.0]]), np.array([3, 1]), 0)
    mean, deviation = bank.moments()
    assert mean.item() == 1
    assert deviation.item() ** 2 == pytest.approx(0.75 * 1 + 0.25 * (5 + 16) - 1)


def test_the_true_model_of_a_random_walk_wins_and_settles_where_riccati_says():
    random, q = np.random.default_rng(0), np.array([[1e-4], [0.04], [4]])
    bank = FilterBank(np.zeros((1, 3, 1)), np.ones(1), np.ones(3), 1e-6)
    for z in random.normal(0, 0.2, 500).cumsum() + random.normal(size=500):
        bank.predict(np.eye(1), np.zeros(1), q)
        bank.update(z - bank.state, np.eye(1), 1.0)
    assert bank.weights[1] > 0.99
    assert bank.variances[0, 1, 0] == pytest.approx((np.sqrt(0.04**2 + 4 * 0.04) - 0.04) / 2)
