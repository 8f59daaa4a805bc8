# SPDX-License-Identifier: GPL-3.0-or-later
"""The one rule for the noise floor and for validity."""

import numpy as np
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac.waveform.validity import decide

from support import graphs, plain
from support.schemes import TwoTones

SCHEMES = [oac.ComplementaryScheme(repeats=2), oac.FskScheme(), TwoTones()]


def in_blocks(scheme, ofdm, samples, quiet_symbols):
    """The floors, votes and flags that the demapper and the detector give."""
    demapper = oac.ofdm_demapper(ofdm, num_symbols=scheme.num_symbols, quiet_symbols=quiet_symbols)
    detector, graph = oac.mv_detector(scheme), gr.top_block()
    floor, votes, valid = blocks.vector_sink_f(), blocks.vector_sink_b(3), blocks.vector_sink_b()
    graph.connect(graphs.source(samples.ravel()), demapper, detector, votes)
    graph.connect((demapper, 1), (detector, 1))
    graph.connect((demapper, 1), floor)
    for port, sink in enumerate([blocks.null_sink(12), blocks.null_sink(12), valid], 1):
        graph.connect((detector, port), sink)
    oac.run(graph)
    return floor.data(), np.uint8(votes.data()).view(np.int8).reshape(-1, 3), valid.data()


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda s: type(s).__name__)
def test_arrays_and_blocks_reject_silence_a_foreign_signal_and_nan_alike(scheme):
    ofdm = oac.Ofdm.for_scheme(scheme)
    grid = np.zeros((4, scheme.num_symbols + 2, scheme.num_subcarriers), np.complex64)
    grid[[0, 3], 1:-1] = scheme.encode([1, -1, 1], rng=0)
    grid[2] = 1
    samples = ofdm.modulate(grid)
    samples += plain.noise(np.random.default_rng(0), samples.shape, 0.01)
    samples[3, ofdm.symbol_len + 1] = np.nan

    heard = ofdm.demodulate(samples)
    quiet = np.mean(np.abs(heard[:, [0, -1]]) ** 2, axis=-1)
    floor = np.maximum(ofdm.noise_floor(samples)[:, 1:-1], np.max(quiet, axis=1, keepdims=True))
    decision = decide(scheme, heard[:, 1:-1], noise_power=floor)
    block_floor, votes, valid = in_blocks(scheme, ofdm, samples, 1)
    np.testing.assert_allclose(block_floor, np.ravel(floor), rtol=1e-4)
    assert decision.valid.tolist() == valid == [1, 0, 0, 0]
    assert decision.votes.tolist() == votes.tolist() == [[1, -1, 1]] + [[0, 0, 0]] * 3


def test_the_flag_tells_a_valid_tie_from_an_invalid_round():
    scheme, ofdm = oac.ComplementaryScheme(3, 4), oac.Ofdm(16, 32, 0)
    samples = np.zeros((2, 32), np.complex64)
    samples[0] = ofdm.modulate(np.ones((1, 16)))
    decision = scheme.detect(np.stack([np.ones((1, 16)), np.zeros((1, 16))]), noise_power=0.01)
    assert not decision.votes.any()
    assert decision.valid.tolist() == in_blocks(scheme, ofdm, samples, 0)[2] == [1, 0]


@pytest.mark.parametrize(("level", "antennas"), [(1e-8, 1), (1, 1), (1e6, 2)])
def test_noise_passes_for_an_answer_once_in_10000_rounds_at_any_level(level, antennas):
    """400,000 rounds expect 40 false alarms, so a rate of a third, or of twice that, fails."""
    scheme, random, rounds = oac.ComplementaryScheme(3, 4), np.random.default_rng(1), 400_000
    # Only powers matter: noise is exponential on a subcarrier, and the floor is the mean of 16.
    shape = (rounds, *[antennas] * (antennas > 1), 1)
    grid = np.sqrt(level * random.standard_exponential((*shape, 16), np.float32))
    floor = level * random.standard_gamma(16, shape) / 16
    valid = decide(scheme, grid, noise_power=floor, num_antennas=antennas).valid
    assert plain.within_chance(valid.sum(), rounds, 1e-4, deviations=3.5)


def test_the_floor_of_white_noise_is_the_mean_of_as_many_bins_as_the_threshold_assumes():
    samples = plain.noise(np.random.default_rng(1), (20_000, 32), 3)
    floor = oac.Ofdm(16, 32, 0).noise_floor(samples)
    assert (floor.mean(), floor.var()) == pytest.approx((3, 9 / 16), rel=0.04)
