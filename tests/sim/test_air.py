# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual air's model of radios, paths and rooms."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.channels import hardware
from gnuradio.oac.channels.profiles import ONE_PATH, PROFILES
from gnuradio.oac.channels.room import Field, Room
from gnuradio.oac.sim.fades import fades_of
from gnuradio.oac.sim.medium import UAV, Impairments, Medium
from gnuradio.oac.sim.turnout import Turnout
from scipy import stats

from support import plain

ROOM = Room((12, 10, 7))


def radio(ppm=0, delay=0):
    return hardware.Radio(ppm, 1e6, np.random.default_rng(0), delay)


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
    fades, rehearsed = fades_of(channel, 1, 1e6, random), []
    for start in range(0, 150_000, 100):
        fades.begin_round(start + 80)
        rehearsed.append(fades.advance(start, start + 100)[-1].first.sum())
    assert stats.ks_2samp(np.abs(flown), np.abs(rehearsed)).pvalue > 0.01


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--channel selective", "most selective is etu"),
        ("--room 12,10,7 --coherence static", "leave out --coherence"),
        ("--room 12,10,0", "a side of the room"),
        ("--quorum 9", "--quorum"),
    ],
)
def test_an_air_that_cannot_be_is_refused_in_one_line(flags, cause, capsys):
    parsed = cli.parse(f"rehearse {flags}".split())
    with pytest.raises(ValueError, match=cause):
        parsed.run(parsed)
    assert not capsys.readouterr().err


def test_sensors_are_on_the_walls_and_power_falls_with_the_square_of_the_distance():
    field = Field(Room((12, 10, 7), fading="phase"), 8, np.random.default_rng(0))
    assert all(x in (0, 12) or y in (0, 10) for x, y, _ in field.sensors.round(9))
    position = np.array([3.0, 4, 2])
    squares = ((field.sensors - position) ** 2).sum(axis=1)
    assert np.abs(field.gains(position)[:, 0]) ** 2 * squares == pytest.approx([144 + 100 + 49] * 8)


def test_a_rooms_fading_is_rician_and_changes_as_that_of_waves_from_all_sides():
    def gains(room, *positions):
        field = Field(room, 3000, np.random.default_rng(0))
        loss = np.linalg.norm(room.size) / np.linalg.norm(field.sensors - positions[0], axis=1)
        return [field.gains(np.array(position))[:, 0] / loss for position in positions]

    k_factor = 10**0.6
    rice = stats.rice((2 * k_factor) ** 0.5, scale=(2 * (k_factor + 1)) ** -0.5)
    assert stats.kstest(np.abs(gains(ROOM, (6, 5, 3))[0]), rice.cdf).pvalue > 0.01
    steps = np.array([0, 0.02, 0.0625, 0.09])
    here, *moved = gains(Room((12, 10, 7), fading="flat"), *[(6 + step, 5, 3) for step in steps])
    correlations = [np.vdot(here, there).real / len(here) for there in moved]
    assert correlations == pytest.approx(np.sinc(2 * steps[1:] / 0.125), abs=0.06)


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
    assert (medium.step([UAV, 0, 1])[1].samples[100:].var() > 1e-4) == heard


def test_a_majority_is_wrong_if_the_sensors_that_were_not_heard_outnumber_it():
    turnout, ballots = Turnout(), {n: np.array([1 if n < 2 else -1, 1, 0]) for n in range(5)}
    for sensor in (0, 1):
        turnout.sent(7, sensor, ballots[sensor])
    assert turnout.close(7, [1, 1, 1], ballots).tolist() == [2, 2, 0]
    assert (turnout.sensors_voting, turnout.majority_error_rate) == (2, 0.5)
