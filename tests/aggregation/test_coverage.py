# SPDX-License-Identifier: GPL-3.0-or-later
"""A result lies within two stated errors of NumPy's, or says that it cannot be trusted."""

import numpy as np
import pytest
from gnuradio import oac
from hypothesis import given, settings
from hypothesis import strategies as st

from support import ROOT, commands
from support.coverage import GRID, SCHEMES, Cell, covered


def least_share(count):
    """Three binomial deviations under 95 %."""
    return 0.95 - 3 * np.sqrt(0.95 * 0.05 / count)


@pytest.mark.slow
@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.sampled_from(GRID))
def test_stated_errors_are_true_in_any_cell_of_the_grid(cell):
    cheap = cell.function in ("sum", "mean")
    hits, precise = covered(cell, 4 if cell.sensors > 1000 else 300 if cheap else 12)
    assert not precise or hits.mean() >= least_share(len(hits))


@pytest.mark.slow
@pytest.mark.parametrize(("sensors", "results"), [(1, 400), (10_000, 60)])
def test_a_faint_minimum_on_its_bound_has_a_true_error(sensors, results):
    hits, precise = covered(Cell("min", "fsk", "-5 dB", sensors, "normal", 1), results)
    assert precise
    assert hits.mean() >= least_share(results)


@pytest.mark.parametrize("sensors", [100, 1000])
@pytest.mark.parametrize("q", [0, 0.95, 1])
def test_extremes_and_a_high_quantile_are_within_1_percent_of_the_bounds(sensors, q):
    random = np.random.default_rng(sensors)
    crowded, skewed = random.normal(21, 1.5, sensors), random.lognormal(3, 0.5, sensors)
    readings = np.c_[crowded, skewed, random.uniform(0, 100, sensors)].clip(0, 100)
    result = oac.aggregate(readings, "quantile", q=q, bounds=(0, 100), rng=1)
    assert result.precise
    assert result.value == pytest.approx(np.quantile(readings, q, axis=0), abs=1)


def test_the_maximum_of_a_hundred_readings_that_fill_little_of_their_bounds():
    line = f"aggregate {ROOT}/tests/cases/hundred_sensors.csv --function max --bounds 0:100"
    assert commands.result(f"{line} --seed 1")["value"] == pytest.approx([25], abs=0.005)


@pytest.mark.parametrize("function", ["mean", "sum", "histogram"])
def test_power_errors_leave_no_bias(function):
    readings = np.random.default_rng(0).normal(20, 3, (20, 60))
    uplink = oac.Uplink(SCHEMES["fsk"], channel=oac.Channel(power_error_db=3))
    options = {"precision": 0.1} if function == "mean" else {"rounds": 200}
    if function == "sum":
        readings[0] = np.nan
    result = oac.aggregate(
        readings, function, bounds=(0, 100), max_symbols=10**6, uplink=uplink, rng=1, **options
    )
    assert result.precise
    hits = abs(result.value - result.exact) <= 2 * result.std_error
    assert hits.mean() > least_share(hits.size)


def test_goldenbaums_noise_leaves_no_bias():
    uplink = oac.Uplink(SCHEMES["goldenbaum"], snr_db=-5)
    result = oac.aggregate(np.full((5, 200), 0.3), bounds=(0, 1), uplink=uplink, rng=1)
    assert result.value.mean() == pytest.approx(0.3, abs=3 * result.std_error.mean() / 200**0.5)


@pytest.mark.parametrize("function", ["mean", "median"])
@pytest.mark.parametrize("scheme", ["fsk", "complementary"])
def test_an_empty_column_gives_no_number_and_only_fsk_is_sure_of_that(function, scheme):
    uplink, readings = oac.Uplink(SCHEMES[scheme]), np.full((50, 50), np.nan)
    result = oac.aggregate(readings, function, bounds=(0, 1), uplink=uplink, rng=1)
    assert np.isnan(result.value).all()
    assert result.precise == (scheme == "fsk")
    assert result.precise or "could hide" in result.doubt


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (oac.Channel("flat", coherence="static"), "static fading"),
        (oac.Channel(power_error_db=[-3, 0, 3]), "fixed faults"),
        (oac.Channel(backoff_db=0), "amplifier"),
    ],
)
def test_an_error_that_is_the_same_in_every_round_is_not_precise(channel, cause):
    uplink = oac.Uplink(SCHEMES["fsk"], num_sensors=3, channel=channel)
    result = oac.aggregate([1, 2, 7], bounds=(0, 10), uplink=uplink, rng=1)
    assert not result.precise
    assert cause in result.doubt


def test_a_search_that_can_resolve_no_more_does_not_ask_for_more_symbols():
    options = {"precision": 1e-15, "max_symbols": 10**7, "rng": 1}
    result = oac.aggregate([1, 2, 7], "median", bounds=(0, 10), **options)
    assert (result.precise, result.value) == (False, pytest.approx(2))
    assert "finer than a search" in result.doubt
    assert "max_symbols" not in result.doubt


def test_a_search_reports_its_progress_after_each_column():
    done = []
    oac.aggregate(np.ones((3, 4)), "median", bounds=(0, 10), rng=1, progress=done.append)
    assert done == [0.25, 0.5, 0.75, 1]


def test_the_command_says_why_a_result_is_not_precise():
    line = (
        f"aggregate {ROOT}/examples/readings.csv --bounds 0:100 --channel flat --coherence static"
    )
    ended = commands.run(line)
    assert (ended.returncode, "not precise: static fading" in ended.stderr) == (1, True)


def test_groups_shrink_a_mean_so_it_is_not_called_precise():
    uplink = oac.Uplink(oac.ComplementaryScheme(3, m=6, groups=8))
    result = oac.aggregate(
        np.full(5, 25), "mean", bounds=(0, 100), uplink=uplink, rounds=900, rng=1
    )
    assert 25 + 2 * result.std_error < result.value < 30
    assert (result.precise, "groups" in result.doubt) == (False, True)
