# SPDX-License-Identifier: GPL-3.0-or-later
"""A benchmark's baseline must do the same job as we do."""

from functools import partial

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.benchmarks import rivals
from gnuradio.oac.benchmarks.coordinator import numpy_sum

from support import plain

RIVALS = {
    "selective by shortcut": rivals.numpy_errors_by_shortcut,
    "flat by tones": partial(rivals.numpy_errors_by_tones, "flat"),
    "epa by tones": partial(rivals.numpy_errors_by_tones, "epa"),
}


def measured(scheme, channel, trials):
    point = oac.Experiment(oac.Uplink(scheme, channel=channel), plus=0.6, zero=0.1)
    return next(oac.measure_error_rates([point], trials=trials, seed=1))


@pytest.mark.parametrize("rival", RIVALS)
def test_the_engine_agrees_with_plain_numpy(rival):
    rate = measured(oac.ComplementaryScheme(6), rival.split()[0], 100_000)
    assert plain.within_chance(RIVALS[rival](4000, (0.6, 0.1), 0), 24_000, rate.cer)


def test_the_numpy_scheme_is_fsk():
    exact = oac.theory.error_rate_given_probabilities(
        oac.FskScheme(3, 1, repeats=8), 50, 10, plus=0.6, zero=0.1
    )
    assert plain.within_chance(measured(rivals.NumpyFsk(), "selective", 2000).errors, 6000, exact)


def test_the_simulated_coordinator_errs_as_plain_numpy_does():
    clients = np.random.default_rng(0).standard_normal((10, 50_000), np.float32)
    tally, (mean, error) = oac.SimulatedCoordinator(0).sum(clients), numpy_sum(clients, 0)
    exact = clients.mean(axis=0)
    assert np.std(tally.mean - exact) == pytest.approx(np.std(mean - exact), rel=0.05)
    assert tally.std_error.mean() == pytest.approx(error.mean(), rel=0.05)
