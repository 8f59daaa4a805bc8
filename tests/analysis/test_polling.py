# SPDX-License-Identifier: GPL-3.0-or-later
"""The digital rival, against sampling theory and the capacity of a fading channel."""

import math

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.analysis.polling import poll_of
from gnuradio.oac.figures.chart import Sample
from gnuradio.oac.figures.rival import wins_from
from scipy import stats

CLEAR = {"scheme": "polling", "votes": 3, "channel": "awgn", "snr_db": 20, "seed": 1}


@pytest.mark.parametrize(("sensors", "repeats", "asked"), [(1001, 1, 32), (9999, 8, 256)])
def test_its_majority_errs_as_a_sample_does(sensors, repeats, asked):
    """Three votes need one element and a pilot, and a symbol has 64."""
    (point,) = oac.sweep(sensors=sensors, repeats=repeats, plus=0.5, trials=6000, **CLEAR)
    assert point["polled"] == asked
    assert point["cer"] == pytest.approx(math.acos(math.sqrt(asked / sensors)) / math.pi, abs=0.012)


def test_with_fixed_counts_it_errs_as_the_hypergeometric_law_says():
    (point,) = oac.sweep(sensors=100, counts=(55, 45), trials=20_000, **CLEAR)
    ayes = stats.hypergeom(100, 55, 32)
    assert point["cer"] == pytest.approx(ayes.cdf(15) + ayes.pmf(16) / 2, abs=0.01)


@pytest.mark.parametrize("sensors", [1, 31])
def test_it_is_right_if_all_fit(sensors):
    assert oac.sweep(sensors=sensors, plus=0.5, trials=500, **CLEAR)["errors"] == [0]


def test_its_mean_errs_as_a_sample_does():
    """Three values of six bits need three elements and a pilot."""
    (point,) = oac.sweep(measure="mse", sensors=200, trials=3000, **CLEAR)
    assert point["polled"] == 16
    assert point["mse_of_mean"] == pytest.approx((1 / 16 - 1 / 200) / 3, rel=0.05)


@pytest.mark.parametrize("snr_db", [-12, -5, 3])
def test_a_packet_is_lost_when_rayleigh_fading_takes_the_capacity_below_its_size(snr_db):
    uplink = oac.Uplink(oac.ComplementaryScheme(), num_sensors=40, snr_db=snr_db, channel="flat")

    def loss(asked):
        share = 64 // asked
        snr = 10 ** (snr_db / 10) * 40 * 64 / (asked * share)
        return 1 - math.exp(-(2 ** (6 / (share - 1)) - 1) / snr)

    poll = poll_of(uplink, 2)
    assert poll.loss == pytest.approx(loss(poll.num_asked), abs=0.025)
    most = max(asked * (1 - loss(asked)) for asked in range(1, 33))
    assert poll.num_asked * (1 - poll.loss) == pytest.approx(most, rel=0.05)


def test_if_nobody_can_be_heard_it_guesses():
    (point,) = oac.sweep(sensors=5, plus=0.9, trials=2000, **CLEAR | {"snr_db": -60})
    assert point["polled"] == 0
    assert point["cer"] == pytest.approx(0.5, abs=0.03)


def test_the_air_wins_from_its_last_crossing():
    def curve(*errors):
        return list(map(Sample, np.arange(10, 60, 10), errors))

    assert wins_from(curve(2, 2, 2, 2, 2), curve(0, 3, 1, 3, 4)) == 35
    assert wins_from(curve(2, 2, 2, 2, 2), curve(0, 3, 3, 3, 1)) is None
