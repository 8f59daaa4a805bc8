# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.analysis import monte_carlo
from gnuradio.oac.benchmarks import rivals

from support import commands, graphs, plain

PAPER = oac.ComplementaryScheme(6, 6)


def measure(point, trials, seed=0, **options):
    (rate,) = oac.measure_error_rates([point], trials=trials, seed=seed, **options)
    return rate


@pytest.mark.parametrize("shortcut", [False, True])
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


@pytest.mark.parametrize(
    ("m", "plus", "zero", "expected"),
    [
        (4, 0.6, 0.1, (0.160, 0.177, 0.175)),
        (6, 0.6, 0.1, (0.063, 0.100, 0.094)),
        (6, 0.3, 0.6, (0.105, 0.134, 0.116)),
    ],
)
def test_cer_matches_the_table_in_all_three_channels(m, plus, zero, expected):
    for channel, rate in zip(("phase", "flat", "selective"), expected, strict=True):
        line = f"cer -m {m} --plus {plus} --zero {zero} --channel {channel} --trials 1e5 --seed 1"
        (point,) = commands.result(line)["points"]
        assert point["cer"] == pytest.approx(rate, abs=0.003)
        assert point["theory"] == (
            pytest.approx(rate, abs=0.002) if channel == "selective" else None
        )


@pytest.mark.parametrize("fading", ["selective", "flat", "epa"])
def test_the_engine_agrees_with_plain_numpy(fading):
    rate = measure(oac.Experiment(oac.Uplink(PAPER, channel=fading), plus=0.6, zero=0.1), 100_000)
    assert plain.within_chance(rivals.numpy_errors(4000, fading, 0.6, 0.1, 0), 24_000, rate.cer)


@pytest.mark.parametrize("fading", ["selective", "flat", "etu"])
def test_the_flowgraph_has_the_error_rate_of_the_engine(fading):
    votes = np.random.default_rng(0).choice([1, 0, -1], (5000, 15, 6), p=[0.7, 0.1, 0.2])
    chain = graphs.link_chain(PAPER, 15, channel=fading)
    detected, _ = graphs.through(votes.reshape(-1, 6).astype(np.int8), *chain)
    uplink = oac.Uplink(PAPER, num_sensors=15, channel=fading)
    rate = measure(oac.Experiment(uplink, plus=0.7, zero=0.1), 200_000)
    assert plain.within_chance(np.sum(detected * votes.sum(axis=1) <= 0), detected.size, rate.cer)


def test_intervals_cover_although_errors_bunch_within_rounds():
    """One sensor in a flat fade loses all 12 votes of a round together."""
    uplink = oac.Uplink(oac.FskScheme(12, 2), num_sensors=1, snr_db=5, channel="flat")
    point = oac.Experiment(uplink, plus=0.5)
    truth = measure(point, 1_000_000).cer
    for stop in ({"trials": 300}, {"errors": 100}):
        rates = list(oac.measure_error_rates([point] * 600, seed=1, workers=1, **stop))
        assert 0.93 <= np.mean([rate.low <= truth <= rate.high for rate in rates]) <= 0.995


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


def test_a_million_votes_go_through_the_air_in_batches():
    votes = np.random.default_rng(0).choice(np.int8([-1, 1]), (1, 10**6))
    uplink = oac.Uplink(oac.ComplementaryScheme(10**6), num_sensors=1, channel="phase", snr_db=30)
    assert np.array_equal(uplink.vote(votes, rng=0).votes, votes[0])
