# SPDX-License-Identifier: GPL-3.0-or-later
"""Real values in place of votes."""

import math

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.waveform.slotted import slotted_kernel_of
from hypothesis import given
from hypothesis import strategies as st

from support import graphs, plain
from support.schemes import TwoTones

SCHEMES = [
    oac.ComplementaryScheme(7, 4, repeats=2),
    oac.ComplementaryScheme(5, 5, votes_per_symbol=2, scaling=0.7, phase_order=6),
    oac.GoldenbaumScheme(5, 7, votes_per_symbol=3),
    oac.FskScheme(5, 3, repeats=3),
]


@st.composite
def schemes_with_values(draw):
    m = draw(st.integers(1, 9))
    scheme = oac.ComplementaryScheme(
        m,
        m,
        permutation=draw(st.permutations(range(1, m + 1))),
        phase_order=draw(st.sampled_from([1, 2, 3, 4, 8, 10, 256])),
        scaling=draw(st.just(math.inf) | st.floats(0.01, 50)),
    )
    return scheme, draw(st.lists(st.floats(-1, 1, width=32), min_size=m, max_size=m))


@given(schemes_with_values(), st.integers(0, 5), st.integers(0, 2**32))
def test_any_values_follow_the_formula_and_keep_the_peak_within_3_db(case, dc_gap, seed):
    scheme, values = case
    (sequence,) = scheme.encode_values(values, rng=seed)
    expected = plain.sequence(values, scheme.permutation, [0] * scheme.m, 0, 2, scheme.scaling)
    np.testing.assert_allclose(
        np.abs(sequence) ** 2, np.abs(expected) ** 2, atol=1e-6 * 2**scheme.m
    )
    oversampled = oac.Ofdm(len(sequence), 8 * len(sequence), 0, dc_gap=dc_gap)
    power = np.abs(oversampled.modulate([sequence])) ** 2
    assert power.mean() == pytest.approx(1 / 8, rel=1e-5)
    assert 10 * np.log10(power.max() / power.mean()) <= 3.01031


def test_the_baselines_send_a_value_as_a_power():
    values = [-1, -0.25, 0.5]
    goldenbaum = np.abs(oac.GoldenbaumScheme(3, 1).encode_values(values)) ** 2
    fsk = np.abs(oac.FskScheme(3, 1).encode_values(values)) ** 2
    np.testing.assert_allclose(goldenbaum, [[0, 0.75, 1.5]], atol=1e-6)
    np.testing.assert_allclose(fsk, [[2, 0, 0.5, 0, 0, 1]], atol=1e-6)


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_one_sensors_values_are_read_back_and_whole_values_are_votes(scheme):
    values = np.random.default_rng(0).uniform(-1, 1, (2, 9, scheme.num_votes))
    grid = scheme.encode_values(values, rng=1)
    np.testing.assert_allclose(scheme.detect(grid, num_sensors=1).margin, values, atol=1e-5)
    votes = np.rint(values)
    np.testing.assert_allclose(scheme.encode_values(votes, rng=1), scheme.encode(votes, rng=1))
    one_repeat = np.sum(np.abs(grid[:, :, : scheme.num_symbols // scheme.repeats]) ** 2, axis=1)
    summed = slotted_kernel_of(scheme).total_value_power(values, values.shape[-2])
    np.testing.assert_allclose(summed.reshape(one_repeat.shape), one_repeat, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(
    "channel", ["selective", "flat", oac.Channel("epa", timing_offset=1)], ids=str
)
@pytest.mark.parametrize("scheme", [*SCHEMES, TwoTones()], ids=lambda s: type(s).__name__)
def test_sums_are_unbiased(scheme, channel):
    values = np.random.default_rng(0).uniform(-0.6, 1, (5, scheme.num_votes))
    uplink = oac.Uplink(scheme, num_sensors=5, snr_db=40, channel=channel)
    errors = uplink.add(np.tile(values, (3000, 1, 1)), rng=1).margin - values.sum(axis=0)
    assert (np.abs(errors.mean(axis=0)) < 4.5 * errors.std(axis=0) / math.sqrt(3000)).all()


def test_the_variance_of_a_sum_is_the_sum_of_the_squared_subcarrier_powers():
    scheme, values = oac.ComplementaryScheme(6), np.random.default_rng(0).uniform(-1, 1, (20, 6))
    sides = plain.sides(scheme.permutation)
    powers = np.prod(1 + values[:, :, None] * sides, axis=1).sum(axis=0) + 0.1
    margin = oac.Uplink(scheme, num_sensors=20).add(np.tile(values, (8000, 1, 1)), rng=1).margin
    assert margin.var(axis=0).mean() == pytest.approx(np.sum(powers**2) / 4**6, rel=0.05)


def test_a_scheme_that_has_only_votes_rounds_at_random():
    scheme, values = TwoTones(), np.tile(np.float32([0.3, -0.8, 0]), (4000, 1))
    in_blocks, _ = graphs.through(
        values, oac.vote_encoder(scheme, seed=1, values=True), oac.mv_detector(scheme)
    )
    for votes in (scheme.detect(scheme.encode_values(values, rng=1)).votes, in_blocks):
        assert [set(column) for column in votes.T.tolist()] == [{0, 1}, {-1, 0}, {0}]
        assert plain.within_chance(votes[:, 0].sum(), 4000, 0.3)
        assert plain.within_chance(-votes[:, 1].sum(), 4000, 0.8)


def test_the_encoder_block_clips_and_counts_values_that_are_out_of_range():
    scheme = oac.ComplementaryScheme()
    encoder = oac.vote_encoder(scheme, values=True)
    values = np.float32([[0.5, -0.25, 1], [7, np.nan, -np.inf]])
    grid, _ = graphs.through(values, encoder, out="c8")
    margin = scheme.detect(grid[:, None]).margin
    np.testing.assert_allclose(margin, [[0.5, -0.25, 1], [1, 0, -1]], atol=1e-6)
    assert encoder.bad_votes() == 3


@pytest.mark.parametrize("values", [[0, 1.01, 0], [0, np.nan, 0], [0, 0], [0, 1j, 0], "abc"])
@pytest.mark.parametrize("scheme", [oac.FskScheme(), TwoTones()], ids=["built-in", "own"])
def test_bad_values_are_refused(scheme, values):
    with pytest.raises(ValueError, match="values"):
        scheme.encode_values(values)
    with pytest.raises(ValueError, match="values"):
        oac.Uplink(scheme, num_sensors=1).add([values])
