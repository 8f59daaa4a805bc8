# SPDX-License-Identifier: GPL-3.0-or-later
import json
import math

import numpy as np
import pytest
from gnuradio import oac
from hypothesis import given
from hypothesis import strategies as st

from support import plain, reference

R2 = math.sqrt(2)
TABLE_1 = {
    (0, 0, 0): [1, 1, 1, -1, 1, 1, -1, 1],
    (1, 0, 0): [0, R2, R2, 0, 0, R2, -R2, 0],
    (1, 1, 0): [0, 0, 2, 0, 0, 2, 0, 0],
    (1, 1, 1): [0, 0, 0, 0, 0, 2 * R2, 0, 0],
    (1, 1, -1): [0, 0, 2 * R2, 0, 0, 0, 0, 0],
    (1, -1, 0): [0, 2, 0, 0, 0, 0, -2, 0],
    (-1, 0, 0): [R2, 0, 0, -R2, R2, 0, 0, R2],
}
SCHEMES = [
    oac.ComplementaryScheme(14, 4, repeats=2),
    oac.ComplementaryScheme(5, 5, votes_per_symbol=2, scaling=0.7, phase_order=6),
    oac.ComplementaryScheme(2, 1),
    oac.GoldenbaumScheme(5, 7, votes_per_symbol=3),
    oac.FskScheme(5, 3, repeats=3),
]


@st.composite
def sequence_settings(draw):
    m = draw(st.integers(1, 9))
    order = draw(st.sampled_from([1, 2, 3, 4, 8, 10, 256]))
    return {
        "votes": draw(st.lists(st.integers(-1, 1), min_size=m, max_size=m)),
        "permutation": draw(st.permutations(range(1, m + 1))),
        "phases": draw(st.lists(st.integers(0, order - 1), min_size=m, max_size=m)),
        "phase_offset": draw(st.integers(0, order - 1)),
        "phase_order": order,
        "scaling": draw(st.just(math.inf) | st.floats(0.01, 50)),
    }


@pytest.mark.parametrize("votes", TABLE_1)
def test_sequences_match_table_1(votes):
    assert np.array_equal(oac.complementary_sequence(votes), np.complex64(TABLE_1[votes]))


@pytest.mark.parametrize("case", reference("sequences"))
def test_sequences_match_the_reference(case):
    settings = {key: value for key, value in case.items() if key not in ("real", "imag")}
    expected = np.array(case["real"]) + 1j * np.array(case["imag"])
    np.testing.assert_allclose(oac.complementary_sequence(**settings), expected, atol=1e-6)


def test_abstaining_gives_the_golay_sequences_of_ieee_802_11ad(outside):
    cases = json.loads((outside / "golay/ieee80211ad_golay.json").read_text())
    assert len(cases) == 6
    for case in cases.values():
        expected = case.pop("sequence")
        assert oac.complementary_sequence([0] * len(case["phases"]), **case).tolist() == expected


@given(sequence_settings(), st.integers(0, 5))
def test_any_sequence_follows_the_equations_and_keeps_its_energy_and_peak(settings, dc_gap):
    sequence = oac.complementary_sequence(**settings)
    np.testing.assert_allclose(sequence, plain.sequence(*settings.values()), atol=2e-5)
    assert np.sum(np.abs(sequence) ** 2) == pytest.approx(len(sequence), rel=1e-5)
    power = (
        np.abs(oac.Ofdm(len(sequence), 8 * len(sequence), 0, dc_gap=dc_gap).modulate([sequence]))
        ** 2
    )
    assert 10 * np.log10(power.max() / power.mean()) <= 3.0104
    assert oac.pmepr_db(sequence) <= 3.0104


@given(sequence_settings(), st.integers(1, 3))
def test_the_folded_detector_equals_the_plain_sums(settings, repeats):
    permutation, scaling = settings["permutation"], settings["scaling"]
    m = len(permutation)
    scheme = oac.ComplementaryScheme(
        m, m, repeats=repeats, permutation=permutation, scaling=scaling
    )
    grid = plain.noise(np.random.default_rng(m), (9, repeats, 2**m))
    power = np.mean(np.abs(grid.astype(complex)) ** 2, axis=1)
    margin = power @ plain.sides(permutation).T / 2**m
    decision = scheme.detect(grid)
    np.testing.assert_allclose(decision.margin * np.tanh(scaling), margin, atol=1e-5)
    np.testing.assert_allclose(decision.energy[:, -1], power.mean(axis=1), rtol=1e-5)
    assert np.array_equal(decision.votes, np.sign(margin))


def test_the_magnitude_detector_compares_sums_of_magnitudes():
    grid = plain.noise(np.random.default_rng(0), (200, 1, 64))
    votes = oac.ComplementaryScheme(6, detector="magnitude").detect(grid).votes
    assert np.array_equal(votes, np.sign(np.abs(grid[:, 0]) @ plain.sides(range(6, 0, -1)).T))


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_one_sensor_is_read_back_with_a_margin_of_its_vote(scheme):
    votes = np.random.default_rng(0).integers(-1, 2, (4, 30, scheme.num_votes))
    grid = scheme.encode(votes, rng=1)
    assert grid.shape == (4, 30, scheme.num_symbols, scheme.num_subcarriers)
    assert grid.dtype == np.complex64
    np.testing.assert_allclose(scheme.detect(grid, num_sensors=1).margin, votes, atol=1e-5)


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_phases_follow_the_seed_and_are_fresh_without_one(scheme):
    votes = np.ones((20, scheme.num_votes))
    assert np.array_equal(scheme.encode(votes, rng=5), scheme.encode(votes, rng=5))
    assert not np.array_equal(scheme.encode(votes), scheme.encode(votes))
    assert np.abs(scheme.encode(np.ones((4000, scheme.num_votes)), rng=1).mean(axis=0)).max() < 0.3


@pytest.mark.parametrize(
    "scheme", [*SCHEMES, oac.ComplementaryScheme(7, 3, detector="magnitude")], ids=repr
)
def test_a_round_is_read_to_the_same_bits_alone_and_among_others(scheme):
    shape = (39, scheme.num_symbols, scheme.num_subcarriers, 2)
    grids = np.random.default_rng(0).standard_normal(shape, np.float32).view(np.complex64)[..., 0]
    grids[[5, 33], 0, 0] = np.nan
    together = scheme.detect(grids, num_sensors=3)
    for name in ("votes", "margin", "energy", "valid"):
        alone = [getattr(scheme.detect(grid, num_sensors=3), name) for grid in grids]
        assert np.array_equal(getattr(together, name), alone)


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
@pytest.mark.parametrize("poison", [np.nan, np.inf])
def test_a_round_that_is_not_finite_is_invalid_and_all_zeros(scheme, poison):
    grid = scheme.encode(np.ones((3, scheme.num_votes)), rng=0)
    grid[1, -1, -1] = poison
    decision = scheme.detect(grid, num_sensors=1)
    assert decision.valid.tolist() == [True, False, True]
    assert not np.any([decision.votes[1], decision.margin[1], decision.energy[1]])


@given(st.integers(1, 70), st.integers(0, 30), st.integers(0, 5), st.floats(0, 1))
def test_ofdm_is_a_unitary_dft_with_a_cyclic_prefix(width, spare, dc_gap, prefix_share):
    fft_len = width + dc_gap + spare
    ofdm = oac.Ofdm(width, fft_len, int(prefix_share * fft_len), dc_gap=dc_gap)
    grid = plain.noise(np.random.default_rng(0), (3, width))
    samples = ofdm.modulate(grid)
    np.testing.assert_allclose(
        samples, plain.modulate(grid, fft_len, ofdm.cp_len, dc_gap), atol=1e-4
    )
    np.testing.assert_allclose(ofdm.demodulate(samples), grid, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("votes", lambda: oac.ComplementaryScheme().encode([1, 2, 0])),
        ("votes", lambda: oac.ComplementaryScheme().encode([1, 0.5, 0])),
        ("votes", lambda: oac.ComplementaryScheme().encode([1, np.nan, 0])),
        ("votes", lambda: oac.ComplementaryScheme().encode([1, 257, 0])),
        ("votes", lambda: oac.ComplementaryScheme().encode([1, 0])),
        ("grid", lambda: oac.ComplementaryScheme().detect(np.zeros((1, 63)))),
        ("permutation", lambda: oac.ComplementaryScheme(m=3, permutation=[1, 1, 2])),
        ("^m ", lambda: oac.ComplementaryScheme(m=13)),
        ("num_votes", lambda: oac.ComplementaryScheme(2**22 + 1)),
        ("num_votes", lambda: oac.vote_encoder(oac.ComplementaryScheme(16_385))),
        ("num_subcarriers", lambda: oac.Ofdm(129, 128)),
        ("num_sensors", lambda: oac.GoldenbaumScheme().detect(np.zeros((1, 33)))),
        ("num_sensors", lambda: oac.Uplink(oac.FskScheme(), num_sensors=10_001)),
        ("unused", lambda: oac.Ofdm(64, 64, 0).noise_floor(np.zeros(64))),
        ("waypoints", lambda: oac.uav_controller([(0, np.nan, 0)])),
    ],
)
def test_bad_input_is_refused_by_name(name, call):
    with pytest.raises(ValueError, match=name):
        call()
