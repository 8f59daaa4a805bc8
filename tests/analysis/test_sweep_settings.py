# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts, groups, the baselines' sizes, Goldenbaum's noise and AWGN, against their theory."""

import json

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from scipy import special, stats


def points_of(line, capsys):
    settings = cli.parse(f"cer {line} --seed 1 --json".split())
    assert settings.run(settings) == 0
    return json.loads(capsys.readouterr().out)["points"]


def assert_rate(point, expected):
    deviation = np.sqrt(expected * (1 - expected) / point["decisions"])
    assert point["cer"] == pytest.approx(expected, abs=4 * deviation)
    assert point["theory"] == pytest.approx(expected, rel=1e-4)


def test_counts_and_tones_give_the_exact_rates_of_fsk(capsys):
    line = "--scheme fsk --tones 2,9 --counts 25,15 --counts 30:10 --trials 20000"
    points = points_of(line, capsys)
    assert [(p["tones"], p["ayes"], p["noes"]) for p in points] == [
        (tones, *counts) for tones in (2, 9) for counts in ((25, 15), (30, 10))
    ]
    for point in points:
        tones, share = point["tones"], (2 * point["noes"] + 0.1) / 80.2
        assert point["subcarriers"] == 12 * tones
        assert_rate(point, special.betainc(tones, tones, share))


def test_the_complementary_scheme_has_no_tones_and_no_bias_to_remove(capsys):
    (point,) = points_of("--tones 2,9 --detector energy,unbiased --plus 0.7 --trials 1", capsys)
    assert (point["tones"], point["detector"]) == (None, "energy")


@pytest.mark.parametrize("counts", [(30, 30), (1, 2, 3), (-1, 4), (1.5, 2), "many"])
def test_impossible_counts_are_refused(counts):
    with pytest.raises(ValueError, match="counts"):
        oac.sweep(counts=counts)


def test_goldenbaums_threshold_moves_by_the_noise_that_is_taken_off(capsys):
    """The mean power of 11 subcarriers is Gamma distributed, about 50 - 20 + 10."""
    line = "--scheme goldenbaum --detector energy,unbiased --snr -10 --counts 10,30 --trials 20000"
    for point, threshold in zip(points_of(line, capsys), (50, 60), strict=True):
        assert_rate(point, stats.gamma(11, scale=40 / 11).sf(threshold))


def test_goldenbaums_sums_lose_their_bias(capsys):
    line = "--measure mse --scheme goldenbaum --detector energy,unbiased --snr -10 --trials 1000"
    for point, bias in zip(points_of(line, capsys), (10, 0), strict=True):
        assert point["bias"] == pytest.approx(bias, abs=4 * np.sqrt(point["mse"] / point["sums"]))
        assert point["mse"] == pytest.approx(point["theory"], rel=0.08)


def test_awgn_only_adds_the_bursts_and_the_noise():
    ofdm, random = oac.Ofdm(), np.random.default_rng(0)
    bursts = ofdm.modulate(np.exp(2j * np.pi * random.random((100, 3, 1, 64))))
    heard = oac.Channel("awgn").apply(bursts, ofdm, snr_db=20, rng=1)
    noise = ofdm.demodulate(heard - bursts.sum(axis=1))
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(0.01, rel=0.06)


def test_one_fsk_sensor_in_awgn_errs_as_noncoherent_fsk_does(capsys):
    """exp(-E / 2N) / 2, where the lit tone has the power 2."""
    line = "--scheme fsk --tones 1 --sensors 1 --channel awgn --snr 3 --plus 0.5 --trials 10000"
    (point,) = points_of(line, capsys)
    assert point["cer"] == pytest.approx(np.exp(-(10**0.3)) / 2, abs=0.004)


def test_a_group_for_each_sensor_undoes_unequal_levels(capsys):
    line = "--groups 1,8 --votes 3 --sensors 7 --channel awgn --power-error 9 --snr 40 --plus 0.5"
    added, divided = points_of(f"{line} --trials 500", capsys)
    assert (added["groups"], divided["groups"], divided["errors"]) == (1, 8, 0)
    assert added["cer"] > 0.1
