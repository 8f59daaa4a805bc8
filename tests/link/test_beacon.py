# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import _native
from gnuradio.oac.channels.interference import read_interference
from gnuradio.oac.files.iq.opening import open_iq_file
from gnuradio.oac.flight.question import Question
from gnuradio.oac.link.legacy import Version1Validator, Version2Validator
from gnuradio.oac.link.phy.beacon import Beacon, Correction, Kind, Query
from hypothesis import given
from hypothesis import strategies as st

from support import plain

# 64 of 128 subcarriers share an RMS amplitude of a quarter.
SUBCARRIER_POWER = 0.125
SLOT = 3200
PAYLOADS = st.binary(min_size=24, max_size=24) | st.binary(min_size=80, max_size=80)


def stream(count, snr_db, seed=0, size=80):
    """Beacons at random delays and carrier offsets within 120 kHz at 1 MS/s, with a large DC."""
    random, modem = np.random.default_rng(seed), _native.BeaconModem()
    samples = plain.noise(random, count * SLOT, SUBCARRIER_POWER / 10 ** (snr_db / 10)) + 2
    sent = {}
    for slot in range(count):
        payload, start, offset = (
            random.bytes(size),
            slot * SLOT + random.integers(400),
            random.uniform(-0.12, 0.12),
        )
        turning = np.exp(2j * np.pi * (offset * np.arange(2560) + random.random()))
        samples[start : start + 2560] += modem.modulate(payload) * turning
        sent[payload] = (start, offset)
    return samples, sent


def heard(samples, piece_len=None):
    listener = _native.Listener(0, 0)
    pieces = np.split(samples, range(0, len(samples), piece_len or len(samples)))
    return [beacon for piece in pieces for beacon in listener.feed(piece, False)]


@pytest.mark.parametrize(("size", "snr_db"), [(24, 0), (80, 4.5)])
def test_99_percent_of_faint_beacons_pass_with_their_timing_and_carrier(size, snr_db):
    samples, sent = stream(1500, snr_db, size=size)
    beacons = heard(samples)
    assert len(beacons) >= 0.99 * len(sent)
    for beacon in beacons:
        start, offset = sent[beacon.payload]
        assert beacon.start == start
        assert abs(beacon.carrier_offset - offset) * 128 < 0.01


def test_a_beacon_is_heard_within_32_samples_of_its_end():
    samples, sent = stream(20, 10)
    listener, fed = _native.Listener(0, 0), 0
    for payload, (start, _) in sent.items():
        assert not listener.feed(samples[fed : start + 2559], False)
        fed = start + 2560 + 31
        assert [b.payload for b in listener.feed(samples[fed - 32 : fed], False)] == [payload]


@pytest.mark.parametrize("piece_len", [1, 33, 2561])
def test_the_same_beacons_are_heard_however_the_stream_is_cut(piece_len):
    samples, sent = stream(5, 10)
    assert [(b.payload, b.start) for b in heard(samples, piece_len)] == [
        (p, s) for p, (s, _) in sent.items()
    ]


def test_samples_that_are_not_finite_cost_at_most_the_beacon_that_they_hit():
    samples, sent = stream(4, 20)
    samples[[3000, SLOT + 1500]] = np.nan, np.inf
    assert {*list(sent)[2:], next(iter(sent))} <= {beacon.payload for beacon in heard(samples)}


def test_noise_dc_tones_and_silence_give_no_beacon():
    noise = plain.noise(np.random.default_rng(0), 4_000_000)
    tone = np.exp(0.3j * np.arange(500_000))
    assert not heard(
        np.concatenate([noise, 5 + 0.01 * noise[:500_000], 0 * tone + 1, tone, 0 * tone])
    )


def test_foreign_captures_give_no_beacon(outside):
    for path in (outside / "iq").iterdir():
        assert not heard(np.concatenate(list(open_iq_file(path).pieces())))
        assert not heard(read_interference(path, sample_rate=1e6, power=1, rng=0))


@given(PAYLOADS, st.integers(640, 2400), st.integers(0, 1500))
def test_a_damaged_beacon_is_read_right_or_not_at_all(payload, start, length):
    beacon = _native.BeaconModem().modulate(payload)
    assert np.abs(beacon).max() <= 1
    beacon[start : start + length] *= -3
    assert {b.payload for b in heard(np.pad(beacon, 300))} <= {payload}


def test_a_tone_in_the_band_as_strong_as_four_subcarriers_costs_no_beacon():
    samples, sent = stream(30, 15)
    samples += 0.0625 * np.exp(0.31j * np.arange(len(samples)))
    assert {beacon.payload for beacon in heard(samples)} == sent.keys()


def test_the_levels_at_both_ends_show_a_fade():
    fading = _native.BeaconModem().modulate(bytes(80)) * np.linspace(1, 0.5, 2560)
    (beacon,) = heard(np.pad(fading, 300))
    expected = [(0.25 * (1 - 0.5 * middle / 2560)) ** 2 for middle in (320, 2496)]
    assert [beacon.level, beacon.last_level] == pytest.approx(expected, rel=0.03)


def test_the_payload_has_the_documented_layout():
    query = Query(Question((1.0, -0.001, 0.256)).pack()[:12], Kind.SUM, 0x0A, 0x0B)
    correction = Correction(3, 2, True, -1.5, -50, True)
    beacon = Beacon(0x0102, 0x0304, 5, query, 0x0607, 0x1234, (6, 8.0), 9, correction, 2, 300, True)
    assert beacon.pack() == bytes.fromhex(
        "03 02 0201 0403000000000000 07060000 05000000 0a000000 0b000000"
        "e8030000 ffffffff 00010000 0000000000000000000000000000"
        "3412 06 00000041 0900 0300 02 fa ceff 2c01 1e"
    ) + bytes(8)
    assert Beacon.unpack(beacon.pack())._replace(query=query) == beacon


def test_a_payload_of_version_1_is_read():
    payload = bytes.fromhex("01 6a88 05000000 e8030000ffffffff00010000 0200 0300 fa")
    old = Version1Validator(oac.Link()).validate(payload)
    assert (old.version, old.round, old.poll) == (1, 5, 2)
    assert "settings differ" in Version1Validator(oac.Link(timing="held")).validate(payload).cause


def test_a_payload_of_version_2_is_read():
    payload = bytes.fromhex(
        "02 00 0000 0403000000000000 00000000 05000000 0a000000 0b000000"
        "e8030000 ffffffff 00010000 00000000 6a88 06 00000041 0900 0300 82 fa ceff"
    ) + bytes(13 + 8)
    old = Version2Validator(oac.Link()).validate(payload)
    assert (old.version, old.run, old.round, old.poll, old.quorum) == (2, 0x0304, 5, 9, 0)


@pytest.mark.parametrize(("burst_len", "gap_len"), [(1920, 160), (1280, 2800), (16_000, 2000)])
def test_99_percent_of_beacons_at_10_db_are_heard_after_an_own_burst_at_65_db(burst_len, gap_len):
    """The bursts are on the beacon's carrier, so some of their power lies at DC."""
    random, modem, link, count = np.random.default_rng(0), _native.BeaconModem(), oac.Link(), 200
    noise_power, rounds = SUBCARRIER_POWER / 10, []
    for _ in range(count):
        votes = link.ofdm.modulate(link.scheme.encode(random.choice([-1, 1], 3), rng=random))
        burst = np.resize(votes, burst_len) * (2 * noise_power * 10**6.5) ** 0.5
        both = np.concatenate([burst, np.zeros(gap_len), modem.modulate(bytes(80)), np.zeros(3000)])
        rounds.append(
            both * np.exp(2j * np.pi * random.uniform(-0.12, 0.12) * np.arange(len(both)))
        )
    samples = np.concatenate(rounds)
    assert len(heard(samples + plain.noise(random, len(samples), noise_power) + 2)) >= 0.99 * count
