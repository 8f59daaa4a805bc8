# SPDX-License-Identifier: GPL-3.0-or-later
"""Functions of real readings. Exact values come from NumPy, and variances from the theory."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac

from support import ROOT, commands

FSK, PAPER = oac.FskScheme(6, 5), oac.ComplementaryScheme(6, 6)
EXACT = {
    "sum": np.nansum,
    "mean": np.nanmean,
    "median": np.nanmedian,
    "min": np.nanmin,
    "max": np.nanmax,
    "quantile": lambda readings, axis: np.nanquantile(readings, 0.8, axis=axis),
}


def skewed(sets, sensors=41, seed=0):
    return np.random.default_rng(seed).lognormal(3, 0.5, (sensors, sets)).clip(0, 100)


def run(readings, function, **options):
    options = {"bounds": (0, 100), "rng": 1, "q": 0.8 if function == "quantile" else None} | options
    return oac.aggregate(readings, function, **options)


def assert_errors_are_true(result, exact, *, understates_only=False):
    """Within three binomial deviations of 95 %, and not bought with errors twice too wide."""
    deviations = np.abs(result.value - exact).ravel() / result.std_error.ravel()
    assert np.mean(deviations <= 2) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(deviations))
    assert understates_only or np.sqrt(np.mean(deviations**2)) > 0.5


@pytest.mark.parametrize(
    "function",
    [
        name if name in ("sum", "mean") else pytest.param(name, marks=pytest.mark.slow)
        for name in EXACT
    ],
)
def test_stated_errors_are_true(function):
    readings = skewed(2000 if function in ("sum", "mean") else 100) * 0.9
    result = run(readings, function)
    np.testing.assert_allclose(result.exact, EXACT[function](readings, axis=0))
    assert_errors_are_true(result, EXACT[function](readings, axis=0))


@pytest.mark.slow
@pytest.mark.parametrize("function", ["mean", "median", "max"])
@pytest.mark.parametrize(
    ("uplink", "gaps"),
    [
        (oac.Uplink(FSK), 0.3),
        (oac.Uplink(FSK, channel="flat"), 0),
        (oac.Uplink(FSK, snr_db=-5), 0),
        (oac.Uplink(PAPER), 0),
    ],
    ids=["gaps", "flat", "noisy", "complementary"],
)
def test_stated_errors_are_true_on_other_links_and_with_gaps(function, uplink, gaps):
    function = "quantile" if function == "max" and uplink.scheme == PAPER else function
    readings = skewed(1500 if function == "mean" else 50)
    readings[np.random.default_rng(1).random(readings.shape) < gaps] = np.nan
    result = run(readings, function, uplink=uplink)
    assert_errors_are_true(result, EXACT[function](readings, axis=0), understates_only=True)


@pytest.mark.slow
def test_the_median_of_41_skewed_readings_is_within_2_percent_in_25_symbols():
    readings = skewed(30)
    result = run(readings, "median", bounds=(readings.min(axis=0), readings.max(axis=0)))
    errors = (result.value - np.median(readings, axis=0)) / np.ptp(readings, axis=0)
    assert np.sqrt(np.mean(errors**2)) < 0.02
    assert result.symbols <= 25 * 30


@pytest.mark.slow
@pytest.mark.parametrize("function", ["mean", "median"])
def test_bounds_ten_times_too_wide_cost_less_than_twice_the_error(function):
    readings = skewed(12)
    tight, wide = (run(readings, function, bounds=(0, high), rounds=32) for high in (100, 1000))
    assert np.median(wide.std_error) < 2 * np.median(tight.std_error)


def test_an_empty_bin_holds_only_the_receivers_noise_and_one_outlier_shows():
    readings = np.tile(np.r_[np.full(999, 15.0), 95][:, None], 20)
    result = run(readings, "histogram")
    np.testing.assert_array_equal(result.exact[0], np.histogram(readings[:, 0], 10, (0, 100))[0])
    np.testing.assert_allclose(result.edges[0], np.arange(0, 101, 10))
    # Each side of 5 subcarriers has noise of power 0.1, in each of 24 rounds.
    noise = np.sqrt(2 * 0.1**2 / 4 / 5 / 24)
    assert result.value[result.exact == 0].std() == pytest.approx(noise, rel=0.2)
    assert result.value[:, -1] == pytest.approx(1, abs=0.4)
    assert_errors_are_true(result, result.exact)
    assert run(readings[:, 0], "max").value == pytest.approx(95, abs=0.01)


@pytest.mark.parametrize(("function", "sets"), [("mean", 120), ("sum", 12), ("median", 3)])
def test_a_precision_is_reached_or_said_not_to_be(function, sets):
    readings, goal = skewed(sets), 8 if function == "sum" else 0.1
    result = run(readings, function, precision=goal, max_symbols=10**6)
    assert result.precise
    assert result.std_error.max() <= goal
    assert_errors_are_true(result, result.exact, understates_only=True)
    short = run(readings[:, 0], function, precision=1e-9, max_symbols=60)
    assert (short.precise, short.symbols) == (False, 60)


def test_readings_are_clipped_and_counted_and_missing_ones_abstain():
    readings = np.array([[-50, np.nan, np.nan], [40, 20, np.nan], [np.inf, 60, np.nan]])
    for function, exact in {"mean": [140 / 3, 40], "max": [100, 60], "median": [40, 40]}.items():
        result = run(readings, function, rounds=100)
        assert (result.clipped.tolist(), result.missing.tolist()) == ([2, 0, 0], [0, 1, 3])
        np.testing.assert_allclose(result.value, [*exact, np.nan], atol=4)
    masked = run(np.ma.masked_invalid([10, np.nan, 30]), "sum", rounds=200)
    assert masked.value == pytest.approx(40, abs=3 * masked.std_error)
    assert "1 missing" in repr(masked)


@pytest.mark.slow
def test_the_median_with_gaps_does_not_take_six_readings_for_seven():
    readings = np.tile(np.array([71, 83, np.nan, 55, 43, 47, 66])[:, None], 15)
    assert_errors_are_true(run(readings, "median"), 60.5, understates_only=True)


@pytest.mark.parametrize("sensors", [1, 2, 3000])
def test_the_median_of_very_few_and_of_very_many(sensors):
    readings = skewed(1, sensors)[:, 0]
    result = run(readings, "median")
    assert abs(result.value - np.median(readings)) <= min(3 * result.std_error, 1.5)
    assert result.std_error < 1.5


def test_static_fading_stays_static_and_so_is_not_in_the_stated_error():
    uplink = oac.Uplink(FSK, channel=oac.Channel("flat", coherence="static"))
    options = {"uplink": uplink, "bins": 1, "precision": 0.1}
    counts = np.array(
        [run(np.ones((5, 6)), "histogram", rng=n, **options).value for n in range(20)]
    )
    # Five Rayleigh powers add up to 5 +- 2.2.
    assert counts.std(axis=1).mean() < 0.12
    assert counts.mean(axis=1).std() == pytest.approx(np.sqrt(5), rel=0.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"function": "mode"}, "function must be"),
        ({"bounds": (1, 1)}, "low below high"),
        ({"bounds": (0, np.inf)}, "finite"),
        ({"bounds": 5}, r"\(low, high\)"),
        ({"bounds": ([0, 0, 0], 1)}, "2 columns"),
        ({"function": "quantile"}, "q must be"),
        ({"q": 0.5}, "only for"),
        ({"function": "histogram", "bins": [0, 0.5]}, "span the bounds"),
        ({"precision": 0}, "above 0"),
        ({"rounds": 3}, "rounds"),
        ({"readings": []}, "shape"),
        ({"readings": [["a"]]}, "numbers"),
        ({"uplink": FSK}, "oac.Uplink"),
        ({"function": "max", "uplink": oac.Uplink(PAPER)}, "silent for 0"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        oac.aggregate(**{"readings": np.ones((3, 2)), "bounds": (0, 1)} | options)


def test_the_command_reads_a_table():
    line = f"aggregate {ROOT}/examples/readings.csv --bounds -10:25 --bounds 0:100 --seed 1"
    report = commands.result(f"{line} --function median")
    assert report["columns"] == ["temperature (C)", "humidity (%)"]
    assert (report["exact"], report["clipped"], report["missing"]) == ([21.2, 60.5], [1, 0], [0, 1])
    assert report["value"] == pytest.approx(report["exact"], abs=3 * max(report["std_error"]))
    ended = commands.run(f"{line} --function histogram --precision 1e-6 --max-symbols 200")
    assert (ended.returncode, ended.stdout.count(" to ")) == (1, 20)
    assert "not reached" in ended.stderr


def test_the_command_gives_null_for_an_empty_column():
    Path("table.csv").write_text("a;b\n1,5;\n2,5;\n")
    report = commands.result("aggregate table.csv --seed 1")
    assert (report["exact"], report["value"][1]) == ([2, None], None)


class PlainFsk(oac.Scheme):
    """The built-in FSK, as a scheme that gr-oac knows nothing about."""

    inner = oac.FskScheme(6)
    num_votes, num_symbols, num_subcarriers = 6, inner.num_symbols, inner.num_subcarriers

    def encode(self, votes, *, rng=None):
        return self.inner.encode(votes, rng=rng)

    def encode_values(self, values, *, rng=None):
        return self.inner.encode_values(values, rng=rng)

    def detect(self, grid, **known):
        return self.inner.detect(grid, **known)


def test_a_users_scheme_fills_its_spare_slots_as_a_built_in_one_does():
    options = {"bounds": (0, 100), "rounds": 400, "rng": 1}
    own, built_in = (
        oac.aggregate(np.linspace(5, 60, 41), "mean", uplink=oac.Uplink(scheme), **options)
        for scheme in (PlainFsk(), PlainFsk.inner)
    )
    # With five of its six slots idle, the error would be the root of six times as large.
    assert own.std_error == pytest.approx(built_in.std_error, rel=0.2)
