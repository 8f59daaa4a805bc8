# SPDX-License-Identifier: GPL-3.0-or-later
import shutil
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.analysis import monte_carlo
from scipy import special, stats

from support import ROOT, commands, graphs, plain

PAPER = oac.ComplementaryScheme(6, 6)


def measure(point, trials, seed=0, **options):
    (rate,) = oac.measure_error_rates([point], trials=trials, seed=seed, **options)
    return rate


@pytest.mark.parametrize("shortcut", [pytest.param(False, marks=pytest.mark.slow), True])
@pytest.mark.parametrize(
    "scheme",
    [
        oac.ComplementaryScheme(5, 5),
        oac.ComplementaryScheme(4, 4, repeats=3, scaling=0.8),
        oac.GoldenbaumScheme(3, 6, repeats=2),
        oac.FskScheme(3, 3, repeats=2),
    ],
    ids=repr,
)
def test_simulation_agrees_with_theory(scheme, shortcut):
    for counts in ((9, 7), (11, 5), (13, 2)):
        uplink = oac.Uplink(scheme, num_sensors=20, snr_db=3)
        point = oac.Experiment(uplink, plus=0.4, zero=0.2, counts=counts, shortcut=shortcut)
        assert plain.within_chance(measure(point, 30_000).errors, 30_000, point.theory(draws=1500))


@pytest.mark.parametrize("shortcut", [False, True])
@pytest.mark.parametrize(
    ("sensors", "plus", "zero"), [(4, 0.31, 0.2), (2, 1, 0), (3, 0, 1), (50, 1e-5, 1 - 1e-5)]
)
def test_ties_come_as_often_as_the_chances_of_the_votes_say(sensors, plus, zero, shortcut):
    uplink = oac.Uplink(oac.ComplementaryScheme(3, 3), num_sensors=sensors)
    rate = measure(oac.Experiment(uplink, plus=plus, zero=zero, shortcut=shortcut), 100_001)
    sums = np.polynomial.Polynomial([max(1 - plus - zero, 0), zero, plus]) ** sensors
    expected = np.pad(sums.coef, (0, 2 * sensors))[sensors]
    assert stats.binomtest(rate.ties, rate.decisions, expected).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("m", "plus", "zero", "expected"),
    [
        (4, 0.6, 0.1, (0.160, 0.177, 0.175)),
        (6, 0.6, 0.1, (0.063, 0.100, 0.094)),
        (6, 0.3, 0.6, (0.105, 0.134, 0.116)),
    ],
)
def test_cer_matches_the_table_in_all_three_channels(m, plus, zero, expected):
    line = f"cer -m {m} --plus {plus} --zero {zero} --trials 1e5 --seed 1"
    points = commands.result(f"{line} --channel phase,flat,selective")["points"]
    for point, rate in zip(points, expected, strict=True):
        assert point["cer"] == pytest.approx(rate, abs=0.003)
        assert point["theory"] == (
            pytest.approx(rate, abs=0.002) if point["channel"] == "selective" else None
        )


@pytest.mark.slow
@pytest.mark.parametrize("fading", ["selective", "flat", "etu"])
def test_the_flowgraph_has_the_error_rate_of_the_engine(fading):
    votes = np.random.default_rng(0).choice([1, 0, -1], (5000, 15, 6), p=[0.7, 0.1, 0.2])
    chain = graphs.link_chain(PAPER, 15, channel=fading)
    detected, _ = graphs.through(votes.reshape(-1, 6).astype(np.int8), *chain)
    uplink = oac.Uplink(PAPER, num_sensors=15, channel=fading)
    rate = measure(oac.Experiment(uplink, plus=0.7, zero=0.1), 200_000)
    assert plain.within_chance(np.sum(detected * votes.sum(axis=1) <= 0), detected.size, rate.cer)


@pytest.mark.slow
def test_intervals_cover_although_errors_bunch_within_rounds():
    """One sensor in a flat fade loses all 12 votes of a round together."""
    uplink = oac.Uplink(oac.FskScheme(12, 2), num_sensors=1, snr_db=5, channel="flat")
    point = oac.Experiment(uplink, plus=0.5)
    truth = measure(point, 1_000_000).cer
    for stop in ({"trials": 300}, {"errors": 100}):
        rates = list(oac.measure_error_rates([point] * 600, seed=1, workers=1, **stop))
        assert 0.93 <= np.mean([rate.low <= truth <= rate.high for rate in rates]) <= 0.995


def test_one_and_two_antennas_match_the_rates_through_sionnas_tdl_a30():
    """Sionna 2.2's own channel gave 0.097 and 0.057, each +- 0.003. The paths are TS 38.104's."""
    profile = oac.DelayProfile(
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2),
    )
    air = {"channel": profile, "sample_rate": 20e6, "fft_len": 128, "antennas": [1, 2]}
    rates = oac.sweep(plus=0.6, zero=0.1, trials=20_000, seed=1, **air)
    assert rates["cer"] == pytest.approx([0.097, 0.057], abs=0.004)


def test_the_coherent_baseline_matches_its_closed_form_when_its_estimate_is_perfect():
    """Each of a sensor's subcarriers arrives at amplitude sqrt(eta) with chance exp(-g), or not."""
    length, threshold, snr_db, ayes, noes = 3, 0.5, -3, 6, 4
    heard = [
        stats.binom.pmf(range(k * length + 1), k * length, np.exp(-threshold)) for k in (ayes, noes)
    ]
    lead = np.subtract.outer(*(np.arange(len(chances)) for chances in heard))
    noise = np.sqrt(length * 10 ** (-snr_db / 10) / 2)
    expected = heard[0] @ stats.norm.sf(lead / np.sqrt(special.exp1(threshold)) / noise) @ heard[1]
    scheme = oac.CoherentScheme(1, length, threshold=threshold)
    uplink = oac.Uplink(scheme, num_sensors=ayes + noes, snr_db=snr_db)
    rate = measure(oac.Experiment(uplink, plus=0.5, counts=(ayes, noes)), 200_000)
    assert plain.within_chance(rate.errors, rate.decisions, expected)


@pytest.mark.slow
def test_the_magnitude_detector_gains_on_independent_votes_and_fails_on_a_bloc():
    random = np.random.default_rng(0)
    independent = random.choice([1, 0, -1], (30_000, 50, 6), p=[0.8, 0.1, 0.1])
    bloc = np.concatenate([np.ones((2000, 35, 6)), random.choice([1, -1], (2000, 15, 6))], axis=1)
    bloc[:, 35:, 0] = -1

    def wrong(detector, votes):
        uplink = oac.Uplink(oac.ComplementaryScheme(6, detector=detector))
        return uplink.vote(votes, rng=1).votes * votes.sum(axis=1) < 0

    assert wrong("energy", independent).mean() == pytest.approx(9.0e-3, rel=0.2)
    assert wrong("magnitude", independent).mean() == pytest.approx(7.3e-4, rel=0.35)
    assert wrong("energy", bloc)[:, 0].mean() == pytest.approx(0.345, abs=0.04)
    assert wrong("magnitude", bloc)[:, 0].mean() > 0.85


@pytest.mark.slow
def test_one_seed_gives_one_result_on_threads_and_on_dask_with_a_worker_killed():
    points = [oac.Experiment(oac.Uplink(PAPER), plus=plus, zero=0.1) for plus in (0.6, 0.8, 0.7)]

    def sweep(**where):
        return list(oac.measure_error_rates(points, errors=20_000, seed=4, **where))

    expected = sweep(workers=1)
    assert sweep(workers=2) == expected
    port, python = commands.free_port(), [sys.executable, "-m"]
    address = f"tcp://127.0.0.1:{port}"
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    with ExitStack() as stack:
        stack.enter_context(
            commands.started(f"distributed.cli.dask_scheduler {local} --port {port}", python)
        )
        line = f"distributed.cli.dask_worker {address} {local} --nthreads 1 --no-nanny"
        workers = [stack.enter_context(commands.started(line, python)) for _ in range(2)]
        for worker in workers:
            assert any("Registered to" in line for line in worker.stderr)

        # The workers have no copy of the scheme's file.
        Path("elsewhere").mkdir()
        shutil.copy(ROOT / "examples" / "own_scheme.py", "elsewhere/mine.py")
        for measure_flags in ("--plus 0.7", "--measure mse"):
            own = (
                f"cer --scheme elsewhere/mine.py:TwoTones,fsk {measure_flags} --trials 600 --seed 1"
            )
            assert commands.result(f"{own} --scheduler {address}") == commands.result(own)

        def kill_one(index, share):
            if index == 1 and share > 0.2:
                workers[0].kill()

        assert sweep(scheduler=address, progress=kill_one) == expected
        assert workers[0].wait(10) == -signal.SIGKILL


def test_an_interrupted_sweep_keeps_its_finished_points(monkeypatch, capsys):
    from gnuradio.oac import cli

    count = monte_carlo.count_batch

    def interrupt_the_second(point, *batch):
        if point.plus == 0.7:
            raise KeyboardInterrupt
        return count(point, *batch)

    monkeypatch.setattr(monte_carlo, "count_batch", interrupt_the_second)
    flags = cli.parse(["cer", "--plus", "0.6", "--plus", "0.7", "--csv", "points.csv"])
    assert flags.run(flags) == 1
    assert "after 1 of 2 points" in capsys.readouterr().err
    assert np.genfromtxt("points.csv", delimiter=",", names=True)["plus"] == 0.6


def test_a_million_votes_of_one_round_are_all_read():
    votes = np.random.default_rng(0).choice(np.int8([-1, 1]), (1, 10**6))
    uplink = oac.Uplink(oac.ComplementaryScheme(10**6), num_sensors=1, channel="phase", snr_db=30)
    assert np.array_equal(uplink.vote(votes, rng=0).votes, votes[0])
