# SPDX-License-Identifier: GPL-3.0-or-later
import mpmath
import numpy as np
import pytest
from gnuradio import oac

from support import plain, reference

# 50 sensors at 10 dB, of which 10 abstain: the scheme, the chances that other votes are +1 and 0,
# and the error rate when 25, 30 and 35 vote +1.
TABLE = [
    (oac.ComplementaryScheme(3, 3), (0, 1), (0.290, 0.127, 0.0337), 0.005),
    (oac.ComplementaryScheme(5, 5), (0, 1), (0.129, 9.67e-3, 9.15e-5), 0.005),
    (oac.ComplementaryScheme(7, 7), (0, 1), (1.14e-2, 1.27e-6, 2.64e-14), 0.005),
    (oac.ComplementaryScheme(7, 7), (0.5, 0), (0.10, 5.0e-3, 3e-5), 0.17),
    (oac.ComplementaryScheme(5, 5), (1, 0), (0.40, 0.30, 0.20), 0.03),
    (oac.GoldenbaumScheme(7, 18), (0, 1), (0.249, 0.101, 0.0382), 0.005),
    (oac.FskScheme(7, 9), (0, 1), (0.145, 0.0126, 7.43e-5), 0.005),
]


@pytest.mark.parametrize("case", reference("error_rates"))
def test_error_rates_match_the_reference(case):
    scheme = oac.ComplementaryScheme(len(case["votes"][0]), case["m"], scaling=case["scaling"])
    rates = oac.theory.error_rate(scheme, case["votes"], case["snr_db"])
    np.testing.assert_allclose(rates, case["error_rates"], rtol=1e-6)


@pytest.mark.parametrize(("scheme", "others", "expected", "tolerance"), TABLE)
def test_error_rates_given_counts_match_the_table(scheme, others, expected, tolerance):
    rates = [
        oac.theory.error_rate_given_counts(
            scheme, (ayes, 40 - ayes, 10), 10, plus=others[0], zero=others[1], draws=1500
        )
        for ayes in (25, 30, 35)
    ]
    np.testing.assert_allclose(rates, expected, rtol=tolerance)


@pytest.mark.parametrize(("m", "repeats"), [(7, 1), (8, 1), (5, 16)])
def test_the_deep_tail_keeps_its_digits(m, repeats):
    """With one vote a symbol, each side is a gamma variable, so the rate is an incomplete beta."""
    votes = np.repeat([1, -1, 0], [35, 5, 10])[:, None]
    looks, ayes, noes = 2 ** (m - 1) * repeats, 80.1, 20.1
    expected = float(mpmath.betainc(looks, looks, 0, noes / (ayes + noes), regularized=True))
    (rate,) = oac.theory.error_rate(oac.ComplementaryScheme(1, m, repeats=repeats), votes, 10)
    assert expected < 1e-13
    assert rate == pytest.approx(expected, rel=1e-9, abs=0)


def test_energies_and_their_distribution_match_a_plain_simulation():
    random = np.random.default_rng(0)
    votes, permutation = random.integers(-1, 2, (7, 3)), (3, 2, 1)
    scheme = oac.ComplementaryScheme(3, 3, scaling=0.8, repeats=2)
    sent = np.array([plain.sequence(v, permutation, [0] * 3, 0, 2, 0.8) for v in votes])
    faded = (sent * plain.noise(random, (40_000, 2, 7, 8))).sum(axis=2)
    power = np.mean(np.abs(faded + plain.noise(random, faded.shape, 0.1)) ** 2, axis=1)
    sides = plain.sides(permutation)
    ayes, noes = oac.theory.mean_energies(scheme, votes, 10)
    np.testing.assert_allclose(ayes, power.mean(axis=0) @ (sides > 0).T, rtol=0.01)
    np.testing.assert_allclose(ayes - noes, 8 * np.tanh(0.8) * votes.sum(axis=0), atol=1e-4)
    for x in (-30, -5, 0, 12):
        chance = oac.theory.difference_cdf(scheme, votes, 10, x, question=1)
        assert plain.within_chance(np.sum(power @ sides[1] < x), len(power), chance)


@pytest.mark.parametrize(
    ("m", "plus", "zero", "rate"), [(4, 0.6, 0.1, 0.175), (6, 0.3, 0.6, 0.116)]
)
def test_error_rates_given_probabilities_match_the_table(m, plus, zero, rate):
    scheme = oac.ComplementaryScheme(m, m)
    found = oac.theory.error_rate_given_probabilities(scheme, 50, 10, plus=plus, zero=zero)
    assert found == pytest.approx(rate, abs=0.002)


def test_resources():
    assert oac.theory.resource_ratio(7, 50) == pytest.approx(0.3657, abs=5e-5)
    assert oac.theory.computation_rate(3) == 3 / 16


@pytest.mark.parametrize(
    ("feedback", "hover_m"),
    [
        ("continuous", 0.035),
        ("ideal-mv", 0.093),
        (oac.ComplementaryScheme(3, 6), 0.113),
        (oac.ComplementaryScheme(3, 3), 0.163),
        (oac.GoldenbaumScheme(3, 11), 0.196),
    ],
)
def test_predicted_hover_matches_the_flown_one(feedback, hover_m):
    loop = oac.theory.Convergence(feedback)
    assert loop.hover_error() == pytest.approx(hover_m, rel=0.06)
    assert 0 < loop.ultimate_bound() < 1.5 * hover_m
    assert loop.expected_drift(-1) > 0 > loop.expected_drift(1)
