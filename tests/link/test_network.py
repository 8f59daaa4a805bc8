# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole networks in one process: timing, lateness, the quorum, data, and a UAV that moves."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import _native
from gnuradio.oac.link.follower import Follower
from gnuradio.oac.link.leader import Leader
from gnuradio.oac.link.mac.roster import Polls, Roster
from gnuradio.oac.link.phy.beacon import DATA_LEN, Kind, Query
from gnuradio.oac.sim.medium import NOISE_POWER

from support import plain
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
    assert not any(o.round.valid or any(o.round.votes) for o in outcomes)
    assert outcomes[-1].round.fault == "no quorum"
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
    tone = (NOISE_POWER * 10**1.7) ** 0.5 * np.exp(2j * np.pi * 0.07 * np.arange(100))
    network = Network(LINK, 5, lambda place, query: np.zeros(3), interference=np.complex64(tone))
    rounds = network.run(70)[40:]
    assert all(r.valid and r.sensors_voting >= 4 for r in rounds)
    margins = np.array([r.margin for r in rounds])
    assert np.abs(margins.mean(axis=0)).max() < 4 * margins.std() / len(rounds) ** 0.5


def test_every_id_is_polled_and_the_sensors_that_are_there_get_half_of_the_polls():
    roster = Roster()
    polls = Polls(50, roster, splits=False)
    assert [polls.next()[0] for _ in range(51)] == [*range(1, 51), 0]
    for sensor in (4, 9):
        roster.heard(sensor, 1, True, 0, 8)
    later = [polls.next()[0] for _ in range(100)]
    assert (set(later), later.count(4), later.count(9)) == (set(range(51)), 25, 25)


def test_data_and_the_fields_of_a_query_reach_a_sensor():
    asked, data, bursts = [], [], []
    sensor = Follower(LINK, 1, asked.append, on_data=data.append, power_control=False)
    query = Query(bytes(range(26)), Kind.SUM, 2**32 - 1, 333_333)
    parts = [Query(bytes([n]) * DATA_LEN, Kind.DATA, 5, n) for n in range(3)]
    uav = Leader(LINK, 1, iter([query, parts]).__next__, seed=0)
    for position in (0, 10_000):
        uav.on_tick(SimpleNamespace(send=lambda burst, at: bursts.append(burst)), position)
    for heard in _native.Listener(0, 0).feed(np.concatenate([*bursts, np.zeros(200)]), False):
        sensor.answer(heard)
    assert (asked, data, uav.data_per_period) == ([query], parts, 3)


def test_no_round_of_plain_votes_is_valid_before_the_quorum_is_voting():
    network = Network(LINK, 5, lambda place, query: np.ones(3), uav={"quorum": 5})
    rounds = network.run(30)
    assert {r.fault for r in rounds} == {"no answer", "no quorum", None}
    assert all(r.sensors_voting == len(network.answers[r.round]) == 5 for r in rounds if r.valid)


@pytest.mark.slow
def test_a_sum_keeps_its_scale_through_a_step_of_3_db_in_the_noise():
    more = plain.noise(np.random.default_rng(0), 2_000_000, NOISE_POWER)
    during = np.complex64(np.pad(more, 1_000_000))
    network = Network(LINK, 3, lambda place, query: np.full(3, 0.5), interference=during)
    sums = np.array([r.margin for r in network.run(400)[50:400]])
    assert sums.reshape(7, -1).mean(axis=1) == pytest.approx([1.5] * 7, rel=0.05)


def test_two_nodes_with_one_id_are_named_and_silent_until_one_leaves(caplog):
    network = Network(LINK, 3, two_to_one, ids=(1, 2, 2), uav={"quorum": 1})
    last = network.run(150)[-1]
    assert states(network) == ["voting", "duplicate id", "duplicate id"]
    assert (network.uav.status.roster[2].state, last.sensors_voting) == ("duplicate id", 1)
    assert caplog.text.count("two nodes have the id 2") == 1
    assert caplog.text.count("sensor 2 stops voting: another node has the same id") == 2
    network.deaf.add(2)
    network.run(90)
    assert states(network)[:2] == ["voting"] * 2


@pytest.mark.slow
def test_two_nodes_with_one_id_are_named_on_a_held_link_too():
    network = Network(HELD, 2, two_to_one, ids=(1, 1), uav={"num_sensors": 1}, gain_spread_db=3)
    network.run(70)
    assert states(network) == ["duplicate id"] * 2


def test_a_node_is_found_behind_one_with_its_id_that_starts_20_db_louder():
    network = Network(LINK, 2, two_to_one, ids=(1, 1), gain_spread_db=10)
    network.run(120)
    assert states(network) == ["duplicate id"] * 2


@pytest.mark.parametrize("groups", [2, 3, 8])
def test_with_groups_real_values_add_up_and_a_sensor_that_falls_silent_leaves_the_sum(groups):
    """With two groups, the ids 0 and 2 share one, and 1 has the other."""
    values = {0: np.array([0.5, -1, 0.2]), 1: np.array([0.8, 0.3, 0]), 2: np.array([-0.2, -1, 0.4])}
    link = oac.Link(groups=groups)
    network = Network(link, 3, lambda place, query: values.get(place), ids=(0, 1, 2))
    for _ in range(2):
        margins = [r.margin for r in network.run(45)[25:]]
        assert np.mean(margins, axis=0) == pytest.approx(sum(values.values()), abs=0.1)
        values.pop(2, None)
