# SPDX-License-Identifier: GPL-3.0-or-later
"""The nodes' logic and the model of the air, in one process."""

import itertools
from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac import _native
from gnuradio.oac.channels import hardware
from gnuradio.oac.channels.interference import read_interference
from gnuradio.oac.link.follower import Follower
from gnuradio.oac.link.leader import Leader
from gnuradio.oac.link.phy.beacon import Correction, Query
from gnuradio.oac.link.phy.rounds import RoundReader
from gnuradio.oac.link.settings import frame_of, settings_hash, signs_of
from gnuradio.oac.waveform.coherent import CoherentScheme

from support import graphs, plain
from support.network import LINK, beacon, hear, sensor_voting


def radio():
    return hardware.RadioModel(0, 1e6, np.random.default_rng(0))


def read(link, rounds, signal=lambda count, number: 0):
    """Windows through a radio's filter, with noise of power 1e-5."""
    front_end, reader, length = radio(), RoundReader(link), frame_of(link).listening(True)[1]
    for number in range(rounds):
        antenna = np.zeros(length, np.complex64) + signal(length, number)
        yield reader.read(beacon(number, link), front_end.digitise(antenna, 1e-5))


def valid_share(link, rounds, *signal):
    return np.mean([result.valid for result in read(link, rounds, *signal)])


def answers(link, values, snr_db=20):
    """As a signal for `read`: one aligned sensor."""
    frame, random = frame_of(link), np.random.default_rng(0)
    # The receive filter delays by 15 samples.
    lead, gain = frame.answer_start - frame.window_start - 15, (1e-5 * 10 ** (snr_db / 10)) ** 0.5

    def answer(count, number):
        votes = frame.votes(np.array(values, float), signs_of(link, 7, number), random)
        return gain * np.pad(votes, (max(lead, 0), count))[random.integers(max(-lead, 1)) :][:count]

    return answer


@pytest.mark.parametrize("timing", ["timed", "held"])
@pytest.mark.parametrize("snr_db", [5, 20])
def test_noise_is_no_answer_and_one_sensor_is(timing, snr_db):
    link, rounds = oac.Link(timing=timing, snr_db=snr_db), 800 if timing == "timed" else 100
    assert valid_share(link, rounds) == 0
    assert valid_share(link, rounds // 4, answers(link, [1, -1, 1], snr_db)) == 1


class Plain(oac.Scheme):
    """A user's scheme, which shows neither its repeats nor real values."""

    num_votes, num_symbols, num_subcarriers = 3, 8, 64
    inner = oac.ComplementaryScheme(repeats=8)

    def encode(self, votes, *, rng=None):
        return self.inner.encode(votes, rng=rng)

    def detect(self, grid, *, num_sensors=None, noise_power=None):
        return self.inner.detect(grid)


@pytest.mark.parametrize(
    "link",
    [
        LINK,
        oac.Link(timing="held"),
        oac.Link(oac.ComplementaryScheme(repeats=3, detector="magnitude")),
        oac.Link(oac.ComplementaryScheme(votes_per_symbol=2, repeats=4)),
        oac.Link(oac.FskScheme(repeats=8)),
        oac.Link(oac.FskScheme(repeats=8), timing="held"),
        oac.Link(Plain()),
    ],
)
def test_real_values_arrive_whatever_signs_they_bore(link):
    values = [0.7, -0.4, 1]
    rounds = list(read(link, 100, answers(link, values)))[10:]
    margins = np.array([result.margin for result in rounds])
    tolerance = 0.03 + 4 * margins.std(axis=0).max() / len(rounds) ** 0.5
    # The unit is the noise that the first few rounds showed.
    assert margins.mean(axis=0) / margins[:, 2].mean() == pytest.approx(values, abs=tolerance)
    assert margins[:, 2].mean() == pytest.approx(1, abs=0.15)
    assert all(result.votes[2] == 1 for result in rounds)


@pytest.mark.parametrize(("timing", "most"), [("timed", 1e-6), ("held", 4)])
def test_a_steady_tone_is_no_bias(timing, most):
    """Timed, it cancels within each round. Held, it is noise, here in standard errors."""
    link = oac.Link(timing=timing)
    detector = frame_of(link).detector
    tone = np.zeros((detector.scheme.num_symbols, 64), np.complex64)
    tone[:, 9] = 8
    assert np.abs(detector.scheme.detect(tone).margin) == pytest.approx([1, 1, 1])
    margins = [detector.detect(tone, signs_of(link, 7, n), None, 1).margin for n in range(400)]
    assert np.abs(np.sum(margins, axis=0)).max() < most * 400**0.5


def test_goldenbaums_scheme_is_invalid_while_nobody_answers_a_poll():
    assert valid_share(oac.Link(oac.GoldenbaumScheme(repeats=8)), 100) == 0


@pytest.mark.slow
def test_foreign_captures_20_db_above_the_noise_are_no_answer(outside):
    random = np.random.default_rng(0)
    for path in (outside / "iq").iterdir():
        loop = read_interference(path, sample_rate=1e6, power=1e-3, rng=0)

        def piece(count, _, loop=loop):
            return loop[random.integers(len(loop) - count) :][:count]

        assert valid_share(LINK, 1500, piece) < 0.01


@pytest.mark.parametrize("timing", ["timed", "held"])
@pytest.mark.parametrize(
    "scheme",
    [
        oac.ComplementaryScheme(3, 3, repeats=8),
        oac.ComplementaryScheme(3, 7, repeats=8, scaling=0.5),
        oac.ComplementaryScheme(repeats=8, groups=8),
        oac.GoldenbaumScheme(3, 1, repeats=8),
        oac.FskScheme(3, 2, repeats=8),
    ],
    ids=repr,
)
def test_no_sample_reaches_full_scale_for_any_vote_or_power_command(scheme, timing):
    link = oac.Link(scheme, timing=timing)
    for votes in itertools.product((-1, 0, 1), repeat=3):
        sensor, _ = sensor_voting(votes, link)
        for number, step_db in enumerate([0, 31.75, 31.75, 0.5, 0.5]):
            answer = hear(sensor, number, link, poll=1, correction=Correction(1, 1, True, step_db))
        assert (sensor.status.gain_db, answer.values.tolist()) == (0, list(votes))
        # The kernel would clip at 0.99995, so this shows that the bound alone was enough.
        assert 0.3 < np.abs(answer.samples).max() <= 0.991


def test_what_exceeds_full_scale_all_the_same_is_clipped():
    shaped = _native.shape_burst(np.complex64([5j, np.nan, 1e30, 0.25]), 2, 0)
    np.testing.assert_allclose(shaped, [1j, 0, 0, 0.5], atol=1e-4)


def test_a_sensor_votes_only_while_aligned_and_fresh():
    sensor, readings = sensor_voting([1, -1, 1])
    assert hear(sensor, 1, correction=Correction(1, 1, True, 0)) is None
    assert hear(sensor, 2, poll=1).values is None
    assert hear(sensor, 3, correction=Correction(1, 1, True, -8)) is None
    hear(sensor, 8, poll=1)
    assert hear(sensor, 10, correction=Correction(1, 2, True, 0.5)).values.tolist() == [1, -1, 1]
    readings.now = 101
    assert hear(sensor, 11) is None
    status = sensor.status
    assert (status.gain_db, status.dropped, status.stale) == (-19.5, 5, 1)
    assert (status.state, status.answer) == ("no reading", None)


def test_a_sounding_that_was_late_is_not_taken_for_a_faint_one():
    sensor, _ = sensor_voting([1, 1, 1])
    for number in range(1, 20, 2):
        hear(sensor, number, poll=1)
        sensor.on_late()
        assert sensor.status.state == "late"
        hear(sensor, number + 1, correction=Correction(1, 1))
    assert sensor.status.gain_db == -12
    sensor.on_tick(None, 10**6)
    assert sensor.status.state == "searching"


def test_a_sensor_undoes_the_fade_that_the_beacons_slope_foretells():
    """The amplitude falls by a tenth in the 2,176 samples from the preamble to the last symbol."""
    sensor, _ = sensor_voting([1, 1, 1])
    hear(sensor, 1, level=1e-2)
    hear(sensor, 2, level=1e-3, last_level=0.81e-3)
    votes_middle = 2560 + 3000 + 2 * 160 + 8 + 4 * 160
    amplitude = 1 - 0.1 * (votes_middle - 320) / 2176
    assert sensor.status.gain_db == pytest.approx(min(-12 + 10 - 20 * np.log10(amplitude), 0))
    hear(sensor, 3, level=1e-2, last_level=0.81e-2)
    assert sensor.status.gain_db == pytest.approx(-12 - 20 * np.log10(amplitude), abs=0.01)


def test_an_answer_that_was_prepared_is_sent_only_for_its_round_and_its_values():
    values = np.array([0.5, -1, 1])
    eager, lazy = (Follower(LINK, 1, lambda _: values, power_control=False, seed=0) for _ in "ab")
    for number in (1, 2, 4):
        answer = hear(eager, number, carrier_offset=0)
        expected = hear(lazy, number, carrier_offset=0)
        np.testing.assert_allclose(
            *(abs(LINK.ofdm.demodulate(a.samples)) for a in (answer, expected)), atol=1e-5
        )
        eager.prepare(values)


@pytest.mark.parametrize("shared", [0, 0.5, 1])
def test_a_sensor_follows_as_much_of_the_beacons_fade_as_its_answers_share(shared):
    """In decibels the uplink has this share of the downlink's fade, and a fade of its own."""
    sensor, random = sensor_voting([1, 1, 1])[0], np.random.default_rng(0)
    correction, states, shares = Correction(), [], []
    for number in range(1, 400):
        down_db, own_db = random.normal(0, 3, 2)
        up_db = shared * down_db + (1 - shared**2) ** 0.5 * own_db
        hear(sensor, number, poll=1, correction=correction, level=10 ** (down_db / 10))
        correction = Correction(1, 1, True, -20 - sensor.status.gain_db - up_db)
        states.append(sensor.status.state)
        shares.append(sensor.status.reciprocity)
    assert np.mean(shares[100:]) == pytest.approx(shared, abs=0.1)
    assert set(states[10:]) == {"voting"}


def test_the_hash_of_the_default_settings_never_changes():
    """Nodes of different releases share the air, and recordings hold the beacons."""
    assert settings_hash(LINK) == settings_hash(oac.Link(period_s=0.02, snr_db=15)) == 0x886A


@pytest.mark.parametrize(
    ("cause", "settings"),
    [
        ("too short.*0.00796", {"period_s": 0.005}),
        ("too short", {"period_s": 0.01, "timing": "held"}),
        ("one symbol", {"scheme": oac.ComplementaryScheme(7), "timing": "held"}),
        ("m = 7", {"groups": 16}),
        ("groups", {"groups": 0}),
        ("complementary", {"scheme": oac.FskScheme(), "groups": 2}),
        ("none of its own", {"scheme": oac.ComplementaryScheme(groups=4), "groups": 2}),
        ("network", {"network": 65_536}),
        ("channel estimates", {"scheme": CoherentScheme()}),
        ("turnaround", {"turnaround_s": 1e-5}),
        ("limit", {"scheme": oac.ComplementaryScheme(16_384, 12, repeats=8)}),
    ],
)
def test_a_link_that_cannot_work_is_refused(cause, settings):
    with pytest.raises(ValueError, match=cause):
        oac.Link(**settings)


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (oac.Link, "ofdm network key"),
        (
            partial(oac.sensor_node, LINK, 1),
            "body carrier_correction power_control continuous on_vote",
        ),
        (partial(oac.uav_node, LINK), "quorum failsafe record frequency_hz continuous on_round"),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(make, names):
    for name, wrong in itertools.product(names.split(), (object(), np.ones(2))):
        with pytest.raises(ValueError, match=name):
            make(**{name: wrong})


def beacons_in_a_stream(count):
    modem, samples = _native.BeaconModem(), np.zeros((count, 10_000), np.complex64)
    for number, row in enumerate(samples, 1):
        row[500:3060] = modem.modulate(beacon(number).pack())
    return samples.ravel()


def votes_in(samples):
    """Of the answer to round 1."""
    grid = LINK.ofdm.demodulate(samples)
    return frame_of(LINK).detector.detect(grid, signs_of(LINK, 7, 1), None, 1).votes.tolist()


def plain_sensor(**options):
    node = oac.sensor_node(LINK, 1, power_control=False, **options)
    node.set_reading((1, -1, 1))
    return node


def test_a_timed_answer_is_tagged_with_the_beacons_time_plus_the_turnaround():
    """Fed a little at a time, as by a radio. The second tag is what follows an overflow."""

    clock = [(0, 41, 0.999), (9000, 50, 0.25)]
    tags = [
        (at, "rx_time", pmt.make_tuple(pmt.from_uint64(s), pmt.from_double(f)))
        for at, s, f in clock
    ]
    pace = blocks.throttle(gr.sizeof_gr_complex, 5000)
    pace.set_max_noutput_items(100)
    node = plain_sensor()
    sent, found = graphs.through(beacons_in_a_stream(2)[:13_500], pace, node, out="c8", tags=tags)
    lead = (2560 + 3000 + 2 * 160 + 8) / 1e6
    assert [(at, key) for at, key, _ in found] == [
        (start + at, key)
        for start in (0, 1280)
        for at, key in ((0, "tx_sob"), (0, "tx_time"), (1279, "tx_eob"))
    ]
    times = [value for _, key, value in found if key == "tx_time"]
    assert times == [pytest.approx((42, lead - 0.0005)), pytest.approx((50, 0.2515 + lead))]
    assert votes_in(sent[:1280, 0]) == [1, -1, 1]


def test_an_answer_that_would_be_late_is_dropped():
    node = plain_sensor()
    tags = [(0, "rx_time", pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0)))]
    graph, source = gr.top_block(), graphs.source(beacons_in_a_stream(4), tags)
    source.set_output_multiple(40_000)
    sink = blocks.vector_sink_c()
    graph.connect(source, node, sink)
    oac.run(graph)
    assert (node.status().beacons, node.status().late, len(sink.data())) == (4, 4, 0)


def test_between_files_a_node_answers_in_place_and_takes_readings_by_message():
    node = plain_sensor(continuous=True)
    for message in (
        pmt.to_pmt({"no": 1}),
        pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(8, list(b"-1 -1 1\n"))),
    ):
        node._port._post(pmt.intern("reading"), message)
    sent, _ = graphs.through(beacons_in_a_stream(1), node, out="c8")
    (active,) = np.nonzero(sent[:, 0])
    assert (len(sent), node.status().garbage) == (10_000, 1)
    assert 6388 <= active[0] < active[-1] < 6388 + 1280
    assert votes_in(sent[6388:7668, 0]) == [-1, -1, 1]


def test_a_uav_that_hears_nothing_holds_still_each_round(caplog):
    graph, node = gr.top_block(), oac.uav_node(LINK, [(1, 2, 3)])
    commands, rounds = graphs.Inbox(), graphs.Inbox()
    sink = blocks.null_sink(8)
    graph.connect(graphs.source(plain.noise(np.random.default_rng(0), 600_000)), node, sink)
    graph.msg_connect(node, "command", commands, "in")
    graph.msg_connect(node, "round", rounds, "in")
    oac.run(graph)
    assert [(r["round"], r["valid"]) for r in rounds.messages] == [(n, False) for n in range(1, 59)]
    assert len(commands.messages) >= 58
    assert not np.any([command["velocity"] for command in commands.messages])
    assert "does not hear its own beacon" in caplog.text


@pytest.mark.parametrize(("gain", "warnings"), [(1, 0), (4, 1)])
def test_a_uav_warns_once_if_its_own_beacon_clips(gain, warnings, caplog):
    uav, listener = Leader(LINK, 1), _native.Listener(*frame_of(LINK).listening(True))
    for _ in range(3):
        parts = np.pad(gain * uav.next_beacon(Query()), (200, 8000)).view(np.float32)
        for heard, window in listener.feed(parts.clip(-1, 1).view(np.complex64), True):
            uav.on_window(heard, window)
    assert (uav.status.beacons, caplog.text.count("own beacon clips")) == (3, warnings)
