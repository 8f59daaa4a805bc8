# SPDX-License-Identifier: GPL-3.0-or-later
"""Groups: each sensor's id in the spare slots, and each group's margin over its own energy."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac.waveform import groups
from hypothesis import given
from hypothesis import strategies as st

EIGHT = oac.ComplementaryScheme(groups=8)


@st.composite
def schemes(draw):
    m = draw(st.integers(2, 8))
    count = draw(st.integers(2, 2 ** (m - 1)))
    slots = draw(st.integers(1, m - math.ceil(math.log2(count))))
    return oac.ComplementaryScheme(
        draw(st.integers(1, 9)),
        m,
        votes_per_symbol=slots,
        repeats=draw(st.integers(1, 2)),
        scaling=draw(st.sampled_from([0.5, 2, math.inf])),
        permutation=draw(st.permutations(range(1, m + 1))),
        phase_order=draw(st.sampled_from([1, 2, 3, 4, 256])),
        groups=count,
    )


def ballots_for(scheme, *shape, real=False, seed=0):
    random, shape = np.random.default_rng(seed), (*shape, scheme.num_votes)
    return random.uniform(-1, 1, shape) if real else random.integers(-1, 2, shape)


def wrong_share(uplink, rounds=1000):
    votes = np.random.default_rng(0).choice([-1, 1], (rounds, uplink.num_sensors, 3))
    return np.mean(uplink.vote(votes, rng=1).votes != np.sign(votes.sum(axis=1)))


@given(schemes(), st.booleans(), st.integers(0, 99))
def test_a_symbol_keeps_its_energy_and_its_peak_within_3_db(scheme, real, seed):
    encode = scheme.encode_values if real else scheme.encode
    grids = encode(
        ballots_for(scheme, 6, real=real, seed=seed), rng=seed, sensor_id=seed + 1 + np.arange(6)
    )
    np.testing.assert_allclose(np.sum(np.abs(grids) ** 2, axis=-1), 2**scheme.m, rtol=1e-4)
    envelope = np.abs(np.fft.ifft(grids, 16 * 2**scheme.m)) ** 2
    assert 10 * np.log10((envelope.max(-1) / envelope.mean(-1)).max()) <= 3.0103 + 1e-4


@pytest.mark.parametrize("sensor_id", [1, 2, 7, 8, 11])
def test_the_ids_bits_are_votes_in_the_papers_last_slots(sensor_id):
    bits = [1 if (sensor_id - 1) % 8 >> n & 1 else -1 for n in range(3)]
    papers = oac.complementary_sequence([1, 0, -1, *bits])
    sent = EIGHT.encode([1, 0, -1], sensor_id=sensor_id)[0]
    np.testing.assert_allclose(np.abs(sent), np.abs(papers), atol=1e-6)


@given(schemes(), st.booleans())
def test_with_a_group_each_the_sum_is_exact_whatever_the_gains(scheme, real):
    count = scheme.groups
    sent = ballots_for(scheme, count, real=real)
    grids = scheme.encode_values(sent, rng=0, sensor_id=np.arange(count) + 1)
    assert np.count_nonzero(np.abs(grids).any(axis=1), axis=0).max() == 1
    gains = 10 ** np.random.default_rng(1).uniform(-0.5, 0.5, (count, 1, 1))
    heard = scheme.detect((gains * grids).sum(axis=0), num_sensors=count)
    np.testing.assert_allclose(heard.margin, sent.sum(axis=0), atol=1e-4 * count)
    np.testing.assert_allclose(heard.energy, count, rtol=1e-4)


def test_a_group_is_weighed_by_its_voters_and_an_empty_one_by_nothing():
    scheme = oac.ComplementaryScheme(groups=3)
    # Ids 1 and 4 share a group. Whatever their phases, it says +1 twice.
    votes = np.array([[1, 1, 1], [-1, 1, 0], [-1, -1, 0], [1, 1, 1]])
    grids = scheme.encode(votes, rng=0, sensor_id=[1, 2, 3, 4])
    heard = scheme.detect(np.tensordot([1, 2, 3, 0.1], grids, 1), num_sensors=4)
    np.testing.assert_allclose(heard.margin, [0, 2, 2], atol=1e-4)
    np.testing.assert_allclose(
        scheme.detect(grids.sum(0), num_sensors=2).margin, [0, 2, 1], atol=1e-4
    )


def test_the_noise_is_taken_off_so_that_sums_keep_their_scale():
    # At -3 dB a group's noise is a quarter of a voter's energy, which would make sums 20 % short.
    uplink = oac.Uplink(replace(EIGHT, repeats=64), num_sensors=8, snr_db=-3, channel="phase")
    sums = uplink.add(np.tile([0.8, -0.5, 0], (50, 8, 1)), rng=0).margin
    np.testing.assert_allclose(sums.mean(axis=0), [6.4, -4, 0], atol=0.1)


def test_a_silent_group_does_not_vote_and_noise_alone_is_invalid():
    noise = np.random.default_rng(0).normal(0, 0.05**0.5, (500, 1, 64, 2)) @ [1, 1j]
    sent = EIGHT.encode(np.ones((500, 3)), rng=1, sensor_id=3)
    heard = EIGHT.detect(sent + noise, num_sensors=8, noise_power=0.1)
    # Seven groups that voted at random would give a deviation of about 2.6.
    assert heard.margin.std() < 0.3
    assert abs(heard.margin.mean() - 1) < 0.05
    assert heard.valid.all()
    assert not EIGHT.detect(noise, num_sensors=8, noise_power=0.1).valid.any()


@pytest.mark.parametrize(
    "channel",
    [
        oac.Channel("rician", power_error_db=10),
        oac.Channel("flat", timing_offset=8, num_antennas=2),
    ],
)
def test_groups_cancel_the_fades_and_gains_that_defeat_the_papers_scheme(channel):
    one = oac.Uplink(oac.ComplementaryScheme(), num_sensors=5, snr_db=25, channel=channel)
    assert wrong_share(one) > 0.1
    assert wrong_share(replace(one, scheme=EIGHT)) < 0.005


def test_the_engine_counts_what_the_arrays_give():
    uplink = oac.Uplink(EIGHT, num_sensors=15, snr_db=0, channel="flat")
    point = oac.Experiment(uplink, plus=0.5)
    (rate,) = oac.measure_error_rates([point], trials=3000, seed=0, workers=1)
    assert rate.cer == pytest.approx(wrong_share(uplink, 3000), abs=0.02)
    assert point.theory() is None


def test_the_two_steps_serve_any_roster():
    ids, votes = [2, 8, 13], np.array([[1, -1, 1], [1, 1, -1], [1, -1, 0]])
    grids = EIGHT.encode(votes, rng=0, sensor_id=ids)
    power = np.abs(np.tensordot([1, 2, 3], grids, 1)) ** 2
    margin, energy = groups.group_levels(EIGHT, power + 0.01)
    expected = 0.01 * groups.noise_share(EIGHT) + np.array([0, 1, 0, 0, 9, 0, 0, 4])
    np.testing.assert_allclose(energy[:, 0], expected, rtol=1e-4)
    voters = groups.voters_by_group(EIGHT, ids)
    total, heard = groups.combine_groups(EIGHT, margin, energy, voters, 0.01)
    np.testing.assert_allclose([total, heard], [[3, -1, 0], [3, 3, 3]], atol=1e-3)


@pytest.mark.parametrize("chunk", [1, 7, 4096])
@pytest.mark.parametrize("values", [False, True])
def test_the_blocks_give_each_ballot_in_turn_its_sensors_group(chunk, values):
    scheme, ofdm, graph = EIGHT, oac.Ofdm(), gr.top_block()
    sent = ballots_for(scheme, 20, 5, real=values)
    source = (
        blocks.vector_source_f(sent.ravel().tolist(), vlen=3)
        if values
        else blocks.vector_source_b((sent.ravel() % 256).tolist(), vlen=3)
    )
    channel = oac.Channel("phase", power_error_db=10)
    detector, sink = oac.mv_detector(scheme, num_sensors=5), blocks.vector_sink_f(3)
    graph.connect(
        source,
        oac.vote_encoder(scheme, values=values, num_sensors=5),
        oac.ofdm_mapper(ofdm),
        oac.multiple_access_channel(scheme, ofdm, 5, snr_db=math.inf, channel=channel),
        oac.ofdm_demapper(ofdm),
        detector,
        blocks.null_sink(3),
    )
    graph.connect((detector, 1), sink)
    graph.run(chunk)
    np.testing.assert_allclose(np.reshape(sink.data(), (20, 3)), sent.sum(axis=1), atol=1e-3)


def test_an_encoder_block_sends_as_its_own_sensor():
    graph, sink = gr.top_block(), blocks.vector_sink_c(64)
    graph.connect(
        blocks.vector_source_b([1] * 6, vlen=3), oac.vote_encoder(EIGHT, sensor_id=6), sink
    )
    graph.run()
    expected = np.abs(EIGHT.encode(np.ones((2, 3)), sensor_id=6)).ravel()
    np.testing.assert_allclose(np.abs(sink.data()), expected, atol=1e-6)


@pytest.mark.parametrize("flowgraph", [False, True])
def test_a_flight_with_groups_reaches_its_waypoint(flowgraph):
    uplink = oac.Uplink(EIGHT, num_sensors=20, channel=oac.Channel("flat", power_error_db=10))
    assert oac.fly(oac.Mission([(1, 1, 1)]), uplink=uplink, seed=1, flowgraph=flowgraph).completed


@pytest.mark.parametrize(
    ("votes", "m", "count", "serves"), [(3, 6, 9, 7), (3, 6, 16, 7), (3, 3, 2, 4), (20, 6, 8, 9)]
)
def test_groups_without_slots_are_refused_with_the_m_that_would_serve(votes, m, count, serves):
    with pytest.raises(ValueError, match=f"Take m = {serves}\\b") as refusal:
        oac.ComplementaryScheme(votes, m, groups=count)
    kept = re.search(r"with votes_per_symbol = (\d+)", str(refusal.value))
    oac.ComplementaryScheme(votes, serves, groups=count, votes_per_symbol=kept and int(kept[1]))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: EIGHT.encode([1, 1, 1]), "needs the sensor_id"),
        (lambda: EIGHT.encode([1, 1, 1], sensor_id=0), "sensor_id must be a whole number from 1"),
        (lambda: EIGHT.encode([1, 1, 1], sensor_id=[1, 2]), "sensor_id must be one id"),
        (lambda: EIGHT.detect(np.ones((1, 64))), "num_sensors is needed"),
        (lambda: oac.vote_encoder(EIGHT), "sensor_id or num_sensors"),
        (lambda: oac.mv_detector(EIGHT), "num_sensors is needed"),
        (lambda: replace(EIGHT, detector="magnitude"), "energy detector"),
        (lambda: replace(EIGHT, groups=0), "groups must be"),
    ],
)
def test_what_groups_need_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
