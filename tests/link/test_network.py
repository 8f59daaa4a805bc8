# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole networks in one process: timing, lateness, the quorum, data, and a UAV that moves."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import _native
from gnuradio.oac.channels.room import Room
from gnuradio.oac.link.follower import Follower
from gnuradio.oac.link.leader import Leader
from gnuradio.oac.link.mac.roster import Polls, Roster
from gnuradio.oac.link.phy.beacon import DATA_LEN, Kind, Query

from support.network import LINK, Network

HELD = oac.Link(timing="held")
TWO_TO_ONE = np.array([[1.0, 1, -1], [1, -1, -1], [-1, 1, 1]])


def two_to_one(place, query):
    return TWO_TO_ONE[place]


def states(network):
    return [sensor.status.state for sensor in network.sensors]


@pytest.mark.parametrize(
    ("link", "delay"),
    [
        (LINK, 60),
        (LINK, 128),
        (LINK, 900),
        (oac.Link(oac.ComplementaryScheme(3, 3, repeats=8)), 200),
    ],
)
def test_sensors_find_their_own_timing_and_no_round_is_wrong_meanwhile(link, delay):
    network = Network(link, 3, two_to_one, radio_delay=delay, ppm=5)
    acted_on = [o.round for o in network.rounds(40) if o.round.valid and not o.hold]
    assert [s.status.advance for s in network.sensors] == pytest.approx([delay] * 3, abs=3)
    assert states(network) == ["voting"] * 3
    assert len(acted_on) >= 20
    for result in acted_on:
        tally = sum(network.answers[result.round].values())
        assert (tally * result.votes >= 0).all()
    assert network.sensors[0].status.dropped == network.sensors[1].status.dropped == 0


def test_a_held_sensor_that_is_late_hears_it_stays_out_and_comes_back():
    network = Network(HELD, 3, two_to_one)
    network.run(20)
    network.ports[0].latency = 12_000
    stalled = network.run(5)
    assert states(network) == ["late", "voting", "voting"]
    assert network.sensors[0].status.latency_s > 0.014
    assert 0 not in network.answers[stalled[-1].round]
    # The two that are left tie on the last two votes.
    assert all(r.votes == [1, 1, -1] for r in stalled[:4] if r.valid)
    network.ports[0].latency = 0
    assert [r.votes for r in network.run(5)[-2:]] == [[1, 1, -1]] * 2
    assert states(network) == ["voting"] * 3


def test_a_round_that_lacks_a_sensor_is_invalid_only_if_that_could_turn_a_vote():
    ballots = TWO_TO_ONE.copy()
    network = Network(LINK, 3, lambda place, query: ballots[place])
    for expected in ("answers missing", None):
        network.run(25)
        network.deaf.add(0)
        rounds = network.run(1)
        network.deaf.clear()
        rounds += network.run(2)
        (short,) = [r for r in rounds if len(network.answers[r.round]) == 2]
        assert short.fault == expected
        ballots[:] = 1


def test_a_sensor_that_keeps_missing_rounds_makes_no_tie_valid():
    network = Network(LINK, 3, two_to_one)
    network.run(20)
    rounds = []
    for _ in range(24):
        polled_next = network.uav.status.rounds % 4 in (3, 0)
        network.deaf = set() if polled_next else {0}
        rounds += network.run(1)
    short = [r for r in rounds if len(network.answers[r.round]) == 2]
    assert len(short) >= 10
    assert not any(r.valid for r in short)


def test_the_uav_waits_for_most_of_its_sensors_and_names_those_that_do_not_vote():
    fed = {0}
    network = Network(LINK, 5, lambda place, query: np.ones(3) if place in fed else None)
    outcomes = list(network.rounds(40))
    assert all(outcome.hold for outcome in outcomes)
    assert outcomes[-1].round.valid
    assert outcomes[-1].hold == "1 of the 5 sensors found are voting, and the quorum is 3"
    assert states(network) == ["voting"] + ["no reading"] * 4

    fed |= {1, 2}
    assert list(network.rounds(12))[-1].hold is None
    network.deaf.add(2)
    assert list(network.rounds(20))[-1].hold.startswith("2 of the 5")
    roster = network.uav.status.roster
    assert [roster[n].state for n in range(1, 6)] == ["voting"] * 2 + ["missing"] + ["silent"] * 2


@pytest.mark.slow
def test_the_quorum_is_lost_within_a_few_rounds_however_slow_the_polls_are():
    fed = {0, 1, 2}
    options = {"num_sensors": 12, "quorum": 3}
    network = Network(LINK, 3, lambda place, _: np.ones(3) if place in fed else None, uav=options)
    assert list(network.rounds(50))[-1].hold is None
    fed.clear()
    fed.add(0)
    assert list(network.rounds(6))[-1].hold


def test_a_sensor_that_is_too_faint_is_named_at_both_ends():
    network = Network(LINK, 2, lambda place, query: np.ones(3), gain_spread_db=17, ppm=0)
    network.run(30)
    assert sorted(states(network)) == ["too faint", "voting"]
    assert sorted(h.state for h in network.uav.status.roster.values()) == ["too faint", "voting"]


@pytest.mark.slow
def test_a_tone_17_db_above_the_noise_neither_silences_the_sensors_nor_leans_on_a_vote():
    tone = (1e-5 * 10**1.7) ** 0.5 * np.exp(2j * np.pi * 0.07 * np.arange(100))
    network = Network(LINK, 5, lambda place, query: np.zeros(3), interference=np.complex64(tone))
    rounds = network.run(70)[40:]
    assert all(r.valid and r.sensors_voting >= 4 for r in rounds)
    margins = np.array([r.margin for r in rounds])
    assert np.abs(margins.mean(axis=0)).max() < 4 * margins.std() / len(rounds) ** 0.5


def test_every_id_is_polled_and_the_sensors_that_are_there_get_half_of_the_polls():
    roster = Roster()
    polls = Polls(50, roster)
    assert [polls.next() for _ in range(51)] == [*range(1, 51), 0]
    for sensor in (4, 9):
        roster.heard(sensor, 1, True, 0, 8)
    later = [polls.next() for _ in range(100)]
    assert (set(later), later.count(4), later.count(9)) == (set(range(51)), 25, 25)


def test_data_and_the_fields_of_a_query_reach_a_sensor():
    asked, data, bursts = [], [], []
    sensor = Follower(LINK, 1, asked.append, on_data=data.append, power_control=False)
    query = Query(bytes(range(16)), Kind.SUM, 2**32 - 1, 333_333)
    parts = [Query(bytes([n]) * DATA_LEN, Kind.DATA, 5, n) for n in range(3)]
    uav = Leader(LINK, 1, iter([query, parts]).__next__, seed=0)
    for position in (0, 10_000):
        uav.on_tick(SimpleNamespace(send=lambda burst, at: bursts.append(burst)), position)
    for heard in _native.Listener(0, 0).feed(np.concatenate([*bursts, np.zeros(200)]), False):
        sensor.answer(heard)
    assert (asked, data, uav.data_per_period) == ([query], parts, 3)


def circling(link, num_rounds, *, fading="rician", seed=0):
    """The shares of valid rounds and of wrong majorities: five sensors, random votes, 2 m/s."""
    settling, numbers = 40, itertools.count()
    ballots = np.random.default_rng(seed).choice([-1.0, 1.0], (settling + num_rounds + 9, 5, 3))
    network = Network(
        link,
        5,
        lambda place, query: ballots[query.id, place],
        ask=lambda: Query(id=next(numbers)),
        seed=seed,
        channel=Room((12, 10, 7), fading=fading),
    )
    valid, wrong = [], []
    for result, query, *_ in network.rounds(settling + num_rounds):
        angle = 2 * result.round * link.period_s / 3.5
        position = np.array([6 + 3.5 * np.cos(angle), 5 + 3.5 * np.sin(angle), 3])
        duration = round(link.period_s * link.sample_rate) * (result.round > 1)
        network.medium.fades.fly_to(position, duration)
        if result.round > settling:
            valid.append(result.valid)
            wrong += [np.sign(ballots[query.id].sum(axis=0)) != result.votes] * result.valid
    return np.mean(valid), np.mean(wrong)


@pytest.mark.slow
def test_in_a_room_at_2_m_s_99_percent_of_rounds_are_valid_and_at_most_5_percent_wrong():
    valid, wrong = circling(LINK, 600)
    assert valid >= 0.99
    assert wrong <= 0.05
