# SPDX-License-Identifier: GPL-3.0-or-later
import mpmath
import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.analysis.tails import upper_tail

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


FEEDBACKS = {
    "continuous": 0.035,
    "ideal-mv": 0.093,
    oac.ComplementaryScheme(3, 6): 0.113,
    oac.ComplementaryScheme(3, 3): 0.163,
    oac.GoldenbaumScheme(3, 11): 0.196,
}


@pytest.mark.parametrize(("feedback", "hover_m"), FEEDBACKS.items())
def test_predicted_hover_matches_the_table(feedback, hover_m):
    loop = oac.theory.Convergence(feedback)
    assert loop.hover_error() == pytest.approx(hover_m, rel=0.06)
    assert 0 < loop.ultimate_bound() < 1.5 * hover_m
    assert loop.expected_drift(-1) > 0 > loop.expected_drift(1)


@pytest.mark.slow
@pytest.mark.parametrize("feedback", FEEDBACKS)
def test_predicted_hover_matches_the_flown_one(feedback):
    """Over 8 s the RMS strays by up to 10 % from seed to seed, and so over 80 s by about 3 %."""
    link = {"feedback": feedback} if isinstance(feedback, str) else {"uplink": oac.Uplink(feedback)}
    flight = oac.fly(
        oac.Mission([(0, 0, 1)]),
        guidance=oac.Guidance(hover_s=np.inf),
        failsafe=False,
        flowgraph=False,
        max_time_s=83,
        seed=1,
        **link,
    )
    predicted = oac.theory.Convergence(feedback).hover_error()
    assert flight.hover_rms_m(3) == pytest.approx(predicted, rel=0.1)


def test_a_subclass_with_an_override_has_no_theory():
    class Renamed(oac.FskScheme):
        pass

    class Inverted(oac.FskScheme):
        def encode(self, votes, *, rng=None):
            return super().encode(-np.asarray(votes), rng=rng)

    plain_one, renamed, inverted = (
        oac.Experiment(oac.Uplink(kind()), plus=0.7).theory()
        for kind in (oac.FskScheme, Renamed, Inverted)
    )
    assert plain_one == renamed > 0
    assert inverted is None
    with pytest.raises(ValueError, match="no theory"):
        oac.theory.error_rate(Inverted(), np.ones((5, 3)), 10)


def test_merging_equal_weights_changes_no_tail():
    """Weights that differ by a part in 10^12 are not merged."""
    random = np.random.default_rng(0)
    weights = random.choice([-3, -0.1, 0.1, 2.5], (6, 512), p=[0.3, 0.2, 0.25, 0.25])
    apart = weights * (1 + 1e-12 * random.random(weights.shape))
    for x in (0, -400, 90):
        np.testing.assert_allclose(upper_tail(weights, 2, x), upper_tail(apart, 2, x), rtol=1e-7)


@pytest.mark.parametrize("scheme", ["complementary", "goldenbaum", "fsk"])
def test_two_antennas_match_the_theory(scheme):
    settings = {"m": 4, "sensors": 15, "snr_db": 0, "plus": 0.7, "trials": 10_000, "seed": 1}
    one, two = oac.sweep(scheme=scheme, antennas=[1, 2], **settings)
    assert two["theory"] < 0.85 * one["theory"]
    assert plain.within_chance(two["errors"], two["decisions"], two["theory"])


def test_two_antennas_add_their_energies_as_an_incomplete_beta_says():
    votes = np.repeat([1, -1], [12, 8])[:, None]
    expected = float(mpmath.betainc(8, 8, 0, 16.1 / 40.2, regularized=True))
    rate = oac.theory.error_rate(oac.ComplementaryScheme(1, 3), votes, 10, num_antennas=2)
    assert rate == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "scheme",
    [
        oac.ComplementaryScheme(7, 4, votes_per_symbol=3, repeats=2, scaling=0.8),
        oac.GoldenbaumScheme(5, 4, votes_per_symbol=3),
        oac.FskScheme(5, 2, votes_per_symbol=2, repeats=3),
    ],
    ids=repr,
)
def test_sums_have_the_bias_and_the_variance_of_the_theory(scheme):
    values, rounds = np.random.default_rng(0).uniform(-0.6, 1, (9, scheme.num_votes)), 20_000
    uplink = oac.Uplink(scheme, num_sensors=9, snr_db=0, channel=oac.Channel(num_antennas=2))
    margins = uplink.add(np.broadcast_to(values, (rounds, *values.shape)), rng=1).margin
    variance = oac.theory.sum_variance(scheme, values, 0, num_antennas=2)
    bias = margins.mean(axis=0, dtype=float) - values.sum(axis=0) - oac.theory.sum_bias(scheme, 0)
    assert (np.abs(bias) < 4.5 * np.sqrt(variance / rounds)).all()
    np.testing.assert_allclose(margins.var(axis=0), variance, rtol=4.5 * np.sqrt(3 / rounds))


@pytest.mark.parametrize(
    ("values", "centre", "spread", "expected"),
    [
        ("uniform", 0, 1, (0.017, 0.025, 0.095)),
        ("normal", 0, 0.2, (0.016, 0.0026, 0.094)),
        ("normal", 0.5, 0.1, (0.060, 0.047, 0.21)),
    ],
)
def test_squared_errors_of_the_mean_match_the_table(values, centre, spread, expected):
    """The table gives every scheme 64 / 6 subcarriers a value, where whole ones must be used."""
    schemes, drawn = ["complementary", "fsk", "goldenbaum"], {"centre": centre, "spread": spread}
    result = oac.sweep(measure="mse", scheme=schemes, values=values, trials=2000, seed=1, **drawn)
    at_equal_share = result["theory"] / 50**2 * result["subcarriers"] / 64
    np.testing.assert_allclose(at_equal_share, expected, rtol=0.04)
    assert (np.abs(result["mse"] - result["theory"]) < 2 * (result["high"] - result["mse"])).all()
