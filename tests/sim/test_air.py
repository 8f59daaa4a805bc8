# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual air's model of radios, paths and rooms."""

import json

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.channels import hardware
from gnuradio.oac.channels.profiles import ONE_PATH, PROFILES
from gnuradio.oac.channels.room import Field, Room
from gnuradio.oac.sim.fades import fades_of
from gnuradio.oac.sim.medium import NOISE_POWER, UAV, Impairments, Medium
from gnuradio.oac.sim.turnout import Turnout
from scipy import stats

from support import plain

ROOM = Room((12, 10, 7))


def radio(ppm=0, delay=0):
    return hardware.RadioModel(ppm, 1e6, np.random.default_rng(0), delay)


def test_the_air_shifts_carrier_and_clock_by_the_same_ppm():
    source, sink = radio(25), radio(-25)
    start, antenna = 4_000_000, np.zeros(3000, np.complex64)
    source.on_air.append((start, np.exp(0.2j * np.pi * np.arange(2000)).astype(np.complex64)))
    filters = hardware.delay_filters(ONE_PATH, 1e6, 0)
    hardware.Path(source, sink, filters, carrier=2400).add(antenna, start - 500)
    received = sink.digitise(antenna / 2, 0) - sink.digitise(0 * antenna, 0)
    assert np.flatnonzero(np.abs(received) > 0.25)[0] == pytest.approx(500 - 200, abs=1)
    turn = np.angle(np.vdot(received[400:2000], received[401:2001])) / (2 * np.pi)
    assert turn == pytest.approx(0.1 + 50e-6 * 2400, abs=1e-4)


def test_a_path_is_the_plain_convolution_with_gains_that_change_in_a_straight_line():
    random, source = np.random.default_rng(0), radio()
    burst, (first, last) = plain.noise(random, 2000), plain.noise(random, 18).reshape(2, 9)
    source.on_air.append((15, np.complex64(burst)))
    filters, antenna = hardware.delay_filters(PROFILES["etu"], 1e6, 0.3), np.zeros(2048, "c8")
    hardware.Path(source, source, filters, 0).add(antenna, 0, first, last)
    ends = [np.convolve(np.pad(burst, (0, 99)), filters[0] @ g)[8:][:2048] for g in (first, last)]
    share = (np.arange(2048) // 128 + 0.5) / 16
    expected = (1 - share) * ends[0] + share * ends[1]
    np.testing.assert_allclose(antenna[:1920], expected[:1920], atol=1e-4)


def test_the_air_sends_a_burst_after_its_radios_delay_and_drops_a_late_one():
    usrp = radio(delay=50)
    for at in (5000, 1000):
        tags = [(2, "tx_sob", None), (2, "tx_time", usrp.time_of(at)), (5, "tx_eob", None)]
        usrp.send_timed(np.ones(10, np.complex64), tags, now=1000)
    assert ([(at, len(burst)) for at, burst in usrp.on_air], usrp.late) == ([(5050, 4)], 1)


@pytest.mark.parametrize("name", ["flat", "rician", "etu"])
def test_a_channel_fades_in_the_virtual_air_as_it_does_in_a_simulated_flight(name):
    channel, ofdm, random = oac.Channel(name), oac.Ofdm(), np.random.default_rng(0)
    bursts = np.tile(ofdm.modulate(np.ones((1, 64))), (1500, 1, 1))
    flown = ofdm.demodulate(channel.apply(bursts, ofdm, snr_db=np.inf, rng=0))[:, 0, 32]
    fades, rehearsed = fades_of(channel, 1, 1e6, random, 0), []
    for start in range(0, 150_000, 100):
        fades.begin_round(start + 80)
        rehearsed.append(fades.advance(start, start + 100)[-1].first[0].sum())
    assert stats.ks_2samp(np.abs(flown), np.abs(rehearsed)).pvalue > 0.01


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--channel selective", "most selective is etu"),
        ("--room 12,10,7 --coherence static", "leave out --coherence"),
        ("--room 12,10,0", "a side of the room"),
        ("--quorum 9", "--quorum"),
        ("--antenna-spacing 0.02", "needs a room"),
        ("--rounds 5", "--rounds needs --votes"),
        ("--votes 3 --rounds 0", "--rounds"),
        ("--votes 3 --to 1,1,1", "without a flight, so leave out --to"),
    ],
)
def test_an_air_that_cannot_be_is_refused_in_one_line(flags, cause, capsys):
    parsed = cli.parse(f"rehearse {flags}".split())
    with pytest.raises(ValueError, match=cause):
        parsed.run(parsed)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(("flags", "valid"), [("", 10), ("--room 12,10,7 --tx-power -60", 0)])
def test_a_rehearsal_of_votes_counts_its_rounds_once_the_sensors_have_aligned(flags, valid, capsys):
    parsed = cli.parse(
        f"rehearse --votes 4 --rounds 10 --sensors 1 --seed 1 --json {flags}".split()
    )
    assert parsed.run(parsed) == int(not valid)
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert (report["rounds"], report["valid_rounds"]) == (10, valid)
    assert report["majority_error_rate"] == (0 if valid else None)
    assert ("no sensor has answered its poll" in printed.err) == (not valid)


def test_sensors_are_on_the_walls_and_power_falls_with_the_square_of_the_distance():
    field = Field(Room((12, 10, 7), fading="phase"), 8, np.random.default_rng(0))
    assert all(x in (0, 12) or y in (0, 10) for x, y, _ in field.sensors.round(9))
    position = np.array([3.0, 4, 2])
    squares = ((field.sensors - position) ** 2).sum(axis=1)
    assert np.abs(field.gains(position)[0, :, 0]) ** 2 * squares == pytest.approx(
        [144 + 100 + 49] * 8
    )


def test_a_rooms_fading_is_rician_and_changes_as_that_of_waves_from_all_sides():
    def gains(room, *positions):
        field = Field(room, 3000, np.random.default_rng(0))
        loss = np.linalg.norm(room.size) / np.linalg.norm(field.sensors - positions[0], axis=1)
        return [field.gains(np.array(position))[0, :, 0] / loss for position in positions]

    k_factor = 10**0.6
    rice = stats.rice((2 * k_factor) ** 0.5, scale=(2 * (k_factor + 1)) ** -0.5)
    assert stats.kstest(np.abs(gains(ROOM, (6, 5, 3))[0]), rice.cdf).pvalue > 0.01
    steps = np.array([0, 0.02, 0.0625, 0.09])
    here, *moved = gains(Room((12, 10, 7), fading="flat"), *[(6 + step, 5, 3) for step in steps])
    correlations = [np.vdot(here, there).real / len(here) for there in moved]
    assert correlations == pytest.approx(np.sinc(2 * steps[1:] / 0.125), abs=0.06)


@pytest.mark.parametrize("spacing_m", [0, 0.025, 0.0625])
def test_the_two_ways_fade_apart_with_the_antennas_spacing_at_both_ends(spacing_m):
    field = Field(Room((12, 10, 7), fading="flat"), 3000, np.random.default_rng(0), spacing_m)
    up, down = field.gains(np.array([6.0, 5, 3]))[..., 0]
    correlation = np.vdot(up, down).real / np.vdot(up, up).real
    assert correlation == pytest.approx(np.sinc(2 * spacing_m / 0.125) ** 2, abs=0.06)


def tone_over_noise_db(medium, sender, hearer):
    """Of a tone at a tenth of full scale, raised to full scale."""
    medium.radio_of(sender).on_air.append((0, np.complex64(0.1 * np.exp(0.5j * np.arange(2400)))))
    power = medium.step([UAV, 0])[hearer].samples[100:2300].var()
    return 10 * np.log10(power / NOISE_POWER) + 20


@pytest.mark.parametrize(("sender", "hearer"), [(UAV, 0), (0, UAV), (0, 0)])
def test_a_transmit_power_gives_the_levels_of_the_link_budget(sender, hearer):
    """The sensor is in a corner, 7.9 m from the room's middle. The noise in 1 MHz is -99 dBm."""
    air = Impairments(channel=Room((12, 10, 7), fading="phase"), tx_power_dbm=-5, gain_spread_db=0)
    loss_db = 15 if sender == hearer else 20 * np.log10(4 * np.pi * 7.897 / 0.125)
    heard_db = tone_over_noise_db(Medium(oac.Link(), 1, air, 0), sender, hearer)
    assert heard_db == pytest.approx(-5 - loss_db + 99, abs=0.5)


def test_an_idle_transmitter_leaks_its_carrier():
    """A full-scale tone arrives 32 dB above the noise, so one at -20 dB has 12."""
    medium = Medium(oac.Link(), 1, Impairments(channel=oac.Channel("phase"), leakage_db=-20), 0)
    received = np.concatenate([medium.step([UAV, 0])[UAV].samples for _ in range(3)])[100:]
    gain_db = 10  # of a lone sensor, at the default spread
    assert 10 * np.log10(received.var() / NOISE_POWER) == pytest.approx(12 + gain_db, abs=1)


@pytest.mark.parametrize("setting", ["antenna_spacing_m", "tx_power_dbm"])
def test_what_needs_distances_is_refused_without_a_room(setting):
    with pytest.raises(ValueError, match="needs a room"):
        Impairments(**{setting: 0.1})


def test_a_room_is_a_channels_fading_with_unit_power_and_near_and_far_sensors():
    ofdm = oac.Ofdm()
    bursts = np.tile(ofdm.modulate(np.ones((1, 64))), (4000, 1, 1))
    powers = {
        fading: np.abs(ofdm.demodulate(oac.Channel(fading).apply(bursts, ofdm, snr_db=200, rng=0)))[
            :, 0, 0
        ]
        ** 2
        for fading in (ROOM, "rician")
    }
    assert powers[ROOM].mean() == pytest.approx(1, abs=0.15)
    assert np.log10(powers[ROOM]).std() > 1.3 * np.log10(powers["rician"]).std()


@pytest.mark.parametrize(("channel", "heard"), [(ROOM, True), (Impairments().channel, False)])
def test_sensors_hear_each_other_in_a_room(channel, heard):
    medium = Medium(oac.Link(), 2, Impairments(channel=channel, gain_spread_db=0), 0)
    medium.radio_of(0).on_air.append((0, np.complex64(0.1 * np.exp(0.5j * np.arange(2400)))))
    assert (medium.step([UAV, 0, 1])[1].samples[100:].var() > 10 * NOISE_POWER) == heard


def test_a_majority_is_wrong_if_the_sensors_that_were_not_heard_outnumber_it():
    turnout, ballots = Turnout(), {n: np.array([1 if n < 2 else -1, 1, 0]) for n in range(5)}
    for sensor in (0, 1):
        turnout.sent(7, sensor, ballots[sensor])
    assert turnout.close(7, [1, 1, 1], ballots).tolist() == [2, 2, 0]
    assert (turnout.sensors_voting, turnout.majority_error_rate) == (2, 0.5)
