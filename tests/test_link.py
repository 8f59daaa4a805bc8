# SPDX-License-Identifier: GPL-3.0-or-later
"""The nodes' logic and the model of the air, in one process."""

import itertools
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac import _native
from gnuradio.oac.blocks._readings import Readings
from gnuradio.oac.channels import hardware
from gnuradio.oac.channels.interference import read_interference
from gnuradio.oac.link.beacon import Beacon
from gnuradio.oac.link.rounds import RoundReader
from gnuradio.oac.link.sensor import Sensor
from gnuradio.oac.link.settings import frame_of, settings_hash
from gnuradio.oac.sim.medium import ONE_PATH

from support import graphs, plain

LINK = oac.Link()
BEACON = Beacon(settings_hash(LINK), 1, b"", poll=9)


def radio(ppm=0):
    return hardware.Radio(ppm, 1e6, np.random.default_rng(0))


def valid_share(link, rounds, signal=lambda count: 0):
    """Of windows through a radio's filter, with noise of power 1e-5."""
    front_end, reader, length = radio(), RoundReader(link), frame_of(link).window_len
    windows = (
        front_end.digitise(np.complex64(front_end.noise(length, 1e-5) + signal(length)))
        for _ in range(rounds)
    )
    return np.mean([reader.read(BEACON, window).valid for window in windows])


def hear(sensor, number, link=LINK, **fields):
    payload = BEACON._replace(settings_hash=settings_hash(link), round=number, **fields).pack()
    return sensor.answer(
        SimpleNamespace(payload=payload, start=0, carrier_offset=0.1, level=1, snr=1)
    )


def sensor_voting(votes, link=LINK):
    readings = Readings("votes", len(votes), stale_len=100)
    readings.set(votes)
    return Sensor(link, 1, readings.respond, seed=0), readings


@pytest.mark.parametrize("timing", ["timed", "held"])
@pytest.mark.parametrize("snr_db", [5, 20])
def test_noise_is_no_answer_and_one_sensor_is(timing, snr_db):
    link, random = oac.Link(timing=timing, snr_db=snr_db), np.random.default_rng(0)
    frame, gain = frame_of(link), (1e-5 * 10 ** (snr_db / 10)) ** 0.5
    lead = frame.answer_start - frame.window_start

    def answer(count):
        burst = np.pad(
            frame.answer(random.choice([-1, 1], 3), False, random), (max(lead, 0), count)
        )
        return gain * burst[random.integers(max(-lead, 1)) :][:count]

    rounds = 3000 if timing == "timed" else 300
    assert valid_share(link, rounds) < 0.001
    assert valid_share(link, rounds, answer) > 0.999


def test_goldenbaums_scheme_is_invalid_while_nobody_answers_a_poll():
    assert valid_share(oac.Link(oac.GoldenbaumScheme(repeats=8)), 100) == 0


def test_foreign_captures_20_db_above_the_noise_are_no_answer(outside):
    random = np.random.default_rng(0)
    for path in (outside / "iq").iterdir():
        loop = read_interference(path, sample_rate=1e6, power=1e-3, rng=0)
        assert (
            valid_share(LINK, 1500, lambda n, loop=loop: loop[random.integers(len(loop) - n) :][:n])
            < 0.01
        )


@pytest.mark.parametrize("timing", ["timed", "held"])
@pytest.mark.parametrize(
    "scheme",
    [
        oac.ComplementaryScheme(3, 3, repeats=8),
        oac.ComplementaryScheme(3, 7, repeats=8, scaling=0.5),
        oac.GoldenbaumScheme(3, 1, repeats=8),
        oac.FskScheme(3, 2, repeats=8),
    ],
    ids=repr,
)
def test_no_sample_reaches_full_scale_for_any_vote_or_power_command(scheme, timing):
    link = oac.Link(scheme, timing=timing)
    for votes in itertools.product((-1, 0, 1), repeat=3):
        sensor, _ = sensor_voting(votes, link)
        for number, step_db in enumerate([0, 31.75, 31.75, 0.5]):
            answer = hear(sensor, number, link, poll=1, commanded=1, power_step_db=step_db)
        assert (sensor.status.gain_db, answer.votes.tolist()) == (0, list(votes))
        # The kernel would clip at 0.99995, so this shows that the bound alone was enough.
        assert 0.3 < np.abs(answer.samples).max() <= 0.991


def test_what_exceeds_full_scale_all_the_same_is_clipped():
    shaped = _native.shape_burst(np.complex64([5j, np.nan, 1e30, 0.25]), 2, 0)
    np.testing.assert_allclose(shaped, [1j, 0, 0, 0.5], atol=1e-4)


def test_a_sensor_votes_only_while_aligned_and_fresh():
    sensor, readings = sensor_voting([1, -1, 1])
    assert hear(sensor, 1, commanded=1, power_step_db=0) is None
    assert hear(sensor, 2, poll=1).votes is None
    assert hear(sensor, 3, commanded=1, power_step_db=-8) is None
    hear(sensor, 8, poll=1)
    assert hear(sensor, 10, commanded=1, power_step_db=0.5).votes.tolist() == [1, -1, 1]
    readings.now = 101
    assert hear(sensor, 11) is None
    assert (sensor.status.gain_db, sensor.status.dropped, sensor.status.stale) == (-19.5, 5, 1)


def test_a_sensor_stays_silent_for_other_settings_and_says_so():
    sensor, _ = sensor_voting([1, 1, 1])
    assert hear(sensor, 1, oac.Link(oac.ComplementaryScheme(repeats=4)), poll=1) is None
    assert "settings differ" in sensor.status.mismatch


def test_the_hash_of_the_default_settings_never_changes():
    """Nodes of different releases share the air, and recordings hold the beacons."""
    assert settings_hash(LINK) == settings_hash(oac.Link(period_s=0.02, snr_db=15)) == 0x886A


@pytest.mark.parametrize(
    ("cause", "settings"),
    [
        ("too short.*0.00796", {"period_s": 0.005}),
        ("too short", {"period_s": 0.01, "timing": "held"}),
        ("one symbol", {"scheme": oac.ComplementaryScheme(7), "timing": "held"}),
        ("turnaround", {"turnaround_s": 1e-5}),
        ("limit", {"scheme": oac.ComplementaryScheme(16_384, 12, repeats=8)}),
    ],
)
def test_a_link_that_cannot_work_is_refused(cause, settings):
    with pytest.raises(ValueError, match=cause):
        oac.Link(**settings)


def beacons_in_a_stream(count):
    modem, samples = _native.BeaconModem(), np.zeros((count, 10_000), np.complex64)
    for number, row in enumerate(samples, 1):
        row[500:3060] = modem.modulate(BEACON._replace(round=number).pack())
    return samples.ravel()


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
    assert LINK.scheme.detect(LINK.ofdm.demodulate(sent[:1280, 0])).votes.tolist() == [1, -1, 1]


def test_an_answer_that_would_be_late_is_dropped():
    node = plain_sensor()
    tags = [(0, "rx_time", pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0)))]
    graph, source = gr.top_block(), graphs.source(np.tile(beacons_in_a_stream(1), 4), tags)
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
    assert LINK.scheme.detect(LINK.ofdm.demodulate(sent[6388:7668, 0])).votes.tolist() == [
        -1,
        -1,
        1,
    ]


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


def test_the_air_shifts_carrier_and_clock_by_the_same_ppm():
    source, sink = radio(25), radio(-25)
    start, antenna = 4_000_000, np.zeros(3000, np.complex64)
    source.on_air.append((start, np.exp(0.2j * np.pi * np.arange(2000)).astype(np.complex64)))
    echoes = hardware.draw_echoes(ONE_PATH, 1e6, 0, np.random.default_rng(0))
    hardware.Path(source, sink, echoes, carrier=2400).add(antenna, start - 500)
    received = sink.digitise(antenna / 2) - sink.digitise(0 * antenna)
    assert np.flatnonzero(np.abs(received) > 0.25)[0] == pytest.approx(500 - 200, abs=1)
    turn = np.angle(np.vdot(received[400:2000], received[401:2001])) / (2 * np.pi)
    assert turn == pytest.approx(0.1 + 50e-6 * 2400, abs=1e-4)


def test_the_air_sends_a_burst_at_its_time_and_drops_a_late_one():
    usrp = radio()
    for at in (5000, 1000):
        tags = [(2, "tx_sob", None), (2, "tx_time", usrp.time_of(at)), (5, "tx_eob", None)]
        usrp.send_timed(np.ones(10, np.complex64), tags, now=1000)
    assert ([(at, len(burst)) for at, burst in usrp.on_air], usrp.late) == ([(5000, 4)], 1)
