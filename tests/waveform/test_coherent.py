# SPDX-License-Identifier: GPL-3.0-or-later
"""Truncated channel inversion, against its closed forms."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.waveform.coherent import CoherentScheme
from scipy import special, stats

from support import graphs, plain

THRESHOLD, LENGTH, ROUNDS = 0.5, 3, 20_000
HEARD, ETA = np.exp(-THRESHOLD), 1 / special.exp1(THRESHOLD)


def closed_form(ayes, noes, noise_power, fading):
    """Each gain passes the threshold by chance, and what passes arrives at amplitude sqrt(eta)."""
    draws = LENGTH if fading == "selective" else 1
    plus, minus = np.ogrid[: ayes * draws + 1, : noes * draws + 1]
    chance = stats.binom.pmf(plus, ayes * draws, HEARD) * stats.binom.pmf(
        minus, noes * draws, HEARD
    )
    total = np.sqrt(ETA) * (plus - minus) * LENGTH / draws
    return np.sum(chance * stats.norm.sf(total / np.sqrt(LENGTH * noise_power / 2)))


@pytest.mark.parametrize("fading", ["selective", "flat"])
def test_with_a_perfect_estimate_the_error_rate_is_the_closed_form(fading):
    scheme, exact = CoherentScheme(1, LENGTH, threshold=THRESHOLD), closed_form(4, 3, 1, fading)
    uplink = oac.Uplink(scheme, num_sensors=8, snr_db=0, channel=fading)
    point = oac.Experiment(uplink, plus=0, counts=(4, 3))
    counted = next(oac.measure_error_rates([point], trials=ROUNDS, seed=1)).errors
    ballots = np.tile(np.int8([[1]] * 4 + [[-1]] * 3 + [[0]]), (ROUNDS, 1))
    on_arrays = uplink.vote(ballots.reshape(ROUNDS, 8, 1), rng=1).votes
    in_blocks, _ = graphs.through(ballots, *graphs.link_chain(scheme, 8, snr_db=0, channel=fading))
    for errors in (counted, np.sum(on_arrays <= 0), np.sum(in_blocks <= 0)):
        assert plain.within_chance(errors, ROUNDS, exact)


@pytest.mark.parametrize(("phase_error_deg", "speed_m_s"), [(0, 0), (50, 0), (0, 3), (30, 6)])
def test_a_phase_error_and_an_old_estimate_shrink_and_spread_a_sum_as_predicted(
    phase_error_deg, speed_m_s
):
    faults = {"phase_error_deg": phase_error_deg, "speed_m_s": speed_m_s, "estimate_age_s": 0.01}
    scheme = CoherentScheme(1, 1, threshold=THRESHOLD, **faults)
    values = np.array([[0.9], [-0.3], [0.6], [1.0]])
    margin = oac.Uplink(scheme, num_sensors=4).add(np.tile(values, (ROUNDS, 1, 1)), rng=1).margin

    rho = special.j0(2 * np.pi * 0.01 * speed_m_s * 2.4e9 / 3e8)
    spread = np.radians(phase_error_deg) ** 2
    mean = rho * np.exp(-spread / 2)
    # The drift w / g has the power E(1 / |g|^2) = 1 / eta, half of it in the real part.
    square = rho**2 * (1 + np.exp(-2 * spread)) / 2 / HEARD + (1 - rho**2) / (2 * ETA * HEARD**2)
    variance = np.sum(values**2) * (square - mean**2) + 0.1 / (2 * ETA * HEARD**2)
    assert margin.mean() == pytest.approx(mean * values.sum(), abs=4.5 * np.sqrt(variance / ROUNDS))
    assert margin.var() == pytest.approx(variance, rel=0.06)


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (oac.Channel("rician"), "Rayleigh"),
        (oac.Channel(num_antennas=2), "one antenna"),
        (oac.Channel(backoff_db=3), "backoff_db"),
    ],
)
def test_a_channel_that_it_cannot_invert_fairly_is_refused(channel, cause):
    with pytest.raises(ValueError, match=cause):
        oac.Uplink(CoherentScheme(), channel=channel)
