# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import oac

from support import plain

OFDM = oac.Ofdm()


def gains(channel, rounds=4000, symbols=1):
    """What one sensor's all-ones symbols become, (rounds, symbols, subcarriers)."""
    bursts = OFDM.modulate(np.ones((rounds, 1, symbols, 64)))
    return OFDM.demodulate(channel.apply(bursts, OFDM, snr_db=np.inf, rng=1))


def correlation(first, second):
    return np.mean(first * second.conj())


@pytest.mark.parametrize(
    ("fading", "fourth_moment"),
    [("selective", 2), ("flat", 2), ("phase", 1), ("etu", 2), ("rician", 2 - (1 + 10**-0.6) ** -2)],
)
def test_gains_have_unit_power_and_the_right_spread(fading, fourth_moment):
    power = np.abs(gains(oac.Channel(fading), 20_000)) ** 2
    assert power.mean() == pytest.approx(1, abs=0.03)
    assert (power**2).mean() == pytest.approx(fourth_moment, rel=0.07)


@pytest.mark.parametrize(
    ("coherence", "within", "between"), [("symbol", 0, 0), ("round", 1, 0), ("static", 1, 1)]
)
def test_coherence_says_when_fading_is_drawn_anew(coherence, within, between):
    h = gains(oac.Channel("selective", coherence=coherence), 500, 2)
    h /= np.sqrt(np.mean(np.abs(h) ** 2))
    assert correlation(h[:, 0], h[:, 1]) == pytest.approx(within, abs=0.03)
    assert correlation(h[1:], h[:-1]) == pytest.approx(between, abs=0.03)


def test_subcarriers_correlate_as_the_delay_profile_says():
    h = gains(oac.Channel(oac.DelayProfile([0, 2000], [0, -3]), sample_rate=2e6), 20_000)[:, 0]
    for apart in (4, 16):
        expected = (1 + 10**-0.3 * np.exp(-2j * np.pi * 4 * apart / 128)) / (1 + 10**-0.3)
        assert correlation(h[:, apart], h[:, 0]) == pytest.approx(expected, abs=0.03)


def test_noise_is_gaussian_at_the_stated_snr():
    from scipy import stats

    noise = oac.Channel().apply(np.zeros((500, 1, 160)), OFDM, snr_db=7, rng=0).ravel()
    assert stats.kstest(np.abs(noise) ** 2, "expon", (0, 10**-0.7)).pvalue > 1e-3
    assert stats.kstest(noise.real, "norm", (0, np.sqrt(10**-0.7 / 2))).pvalue > 1e-3


def test_each_fault_does_what_it_says():
    burst = OFDM.modulate(plain.noise(np.random.default_rng(0), (1, 2, 64)))

    def through(**fault):
        return oac.Channel("phase", **fault).apply(burst, OFDM, snr_db=np.inf, rng=3)

    clean, rms = through(), np.sqrt(0.5)
    squeezed = clean / (1 + (np.abs(clean) / (rms * 10**0.1)) ** 4) ** 0.25
    turning = np.exp(2j * np.pi * 0.3 * np.arange(320) / 128)
    np.testing.assert_allclose(through(timing_offset=[5])[5:], clean[:-5], atol=1e-5)
    np.testing.assert_allclose(through(power_error_db=[20]), 10 * clean, atol=1e-4)
    np.testing.assert_allclose(through(carrier_offset=[0.3]), clean * turning, atol=1e-4)
    np.testing.assert_allclose(through(backoff_db=2, smoothness=2), squeezed, atol=1e-5)


def test_any_timing_within_the_prefix_leaves_the_error_rate_as_it_was():
    def rate(bound):
        channel = oac.Channel("phase", timing_offset=bound)
        point = oac.Experiment(
            oac.Uplink(oac.ComplementaryScheme(6), channel=channel), plus=0.6, zero=0.1
        )
        return next(oac.measure_error_rates([point], trials=10_000, seed=1)).cer

    assert rate(32) == pytest.approx(0.063, abs=0.005)
    assert rate(160) > 0.08


def test_measured_responses_keep_their_shape_at_unit_power():
    ramp = np.linspace(1, 3, 64)
    np.save("measured.npy", 100j * ramp[None])
    expected = ramp / np.sqrt(np.mean(ramp**2))
    np.testing.assert_allclose(
        np.abs(gains(oac.Channel("measured.npy"), 1))[0, 0], expected, rtol=1e-4
    )


def test_real_measured_responses_have_unit_power(outside):
    power = np.abs(gains(oac.Channel(outside / "csi/atheros_20MHz_56sc.npy"), 300)) ** 2
    np.testing.assert_allclose(power.mean(axis=-1), 1, rtol=1e-3)


@pytest.mark.parametrize(
    "array", [np.ones(56, complex), np.ones((4, 56)), np.array([{}]), np.full((2, 8), np.nan + 0j)]
)
def test_a_channel_file_of_the_wrong_kind_is_refused(array):
    np.save("wrong.npy", array)
    with pytest.raises(ValueError, match=r"wrong\.npy"):
        oac.Channel("wrong.npy")


def test_the_papers_scheme_leaks_least_and_less_with_back_off():
    votes = np.random.default_rng(0).choice([-1, 0, 1], (300, 6))
    ours, theirs = (
        s.encode(votes, rng=0) for s in (oac.ComplementaryScheme(6), oac.GoldenbaumScheme(6))
    )
    assert oac.leakage_db(ours, 9) < oac.leakage_db(ours, 4) < oac.leakage_db(theirs, 4) - 5


@pytest.mark.parametrize("coherence", ["symbol", "round"])
@pytest.mark.parametrize("fading", ["selective", "rician", "etu"])
@pytest.mark.parametrize(
    "scheme",
    [
        oac.ComplementaryScheme(5, 3, repeats=2, phase_order=3),
        oac.GoldenbaumScheme(5, 3, votes_per_symbol=3, repeats=2),
        oac.FskScheme(5, 2, votes_per_symbol=3, repeats=2),
    ],
    ids=lambda scheme: type(scheme).__name__,
)
def test_the_engines_table_gives_the_error_rate_of_real_samples(scheme, fading, coherence):
    channel, ofdm = oac.Channel(fading, coherence=coherence), oac.Ofdm.for_scheme(scheme, cp_len=8)
    uplink = oac.Uplink(scheme, num_sensors=3, snr_db=5, channel=channel, ofdm=ofdm)
    rate = next(oac.measure_error_rates([oac.Experiment(uplink, plus=0.7)], trials=20_000, seed=1))
    votes = np.random.default_rng(0).choice([1, -1], (4000, 3, 5), p=[0.7, 0.3])
    received = channel.apply(ofdm.modulate(scheme.encode(votes, rng=1)), ofdm, snr_db=5, rng=2)
    read = scheme.detect(ofdm.demodulate(received), num_sensors=3).votes
    by_round = np.mean(read != np.sign(votes.sum(axis=1)), axis=1)
    assert rate.cer == pytest.approx(by_round.mean(), abs=5 * by_round.std() / np.sqrt(4000))
