# SPDX-License-Identifier: GPL-3.0-or-later
"""Nodes that are joined in one flowgraph."""

import csv
import math

import numpy as np
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac.link.phy.frames import BEACON_LEN
from gnuradio.oac.link.settings import frame_of

from support.graphs import Inbox
from support.waiting import run_until, wait_until

BALLOTS = [(1, 1, -1), (1, -1, -1), (1, 1, 1)]


def network(link, *, uav=None, reads="votes", **air):
    graph, rounds = gr.top_block(), []
    leader = oac.uav_node(
        link, num_sensors=3, seed=1, on_round=lambda each, _: rounds.append(each), **(uav or {})
    )
    sensors = [oac.sensor_node(link, n, reads=reads, stale_s=math.inf, seed=1) for n in (1, 2, 3)]
    medium = oac.virtual_air(link, 3, **{"speed": math.inf, "seed": 1, **air})
    for port, node in enumerate([leader, *sensors]):
        graph.connect((medium, port), node, (medium, port))
    for sensor, ballot in zip(sensors, BALLOTS, strict=True) if reads == "votes" else ():
        sensor.set_reading(ballot)
    return graph, medium, leader, sensors, rounds


@pytest.mark.parametrize("timing", ["timed", pytest.param("held", marks=pytest.mark.slow)])
def test_nodes_with_their_default_output_read_the_majority_and_write_it(timing):
    link = oac.Link(timing=timing)
    graph, _, uav, _, rounds = network(link)
    graph.msg_connect(uav, "round", oac.round_csv_sink(link.scheme, "rounds.csv"), "round")
    run_until(graph, lambda: len(rounds) >= 40)
    assert [each.votes for each in rounds[30:40]] == [[1, 1, -1]] * 10
    assert (rounds[39].sensors_voting, uav.status().late) == (3, 0)
    with open("rounds.csv") as file:
        rows = list(csv.DictReader(file))
    assert [int(row["round"]) for row in rows[:40]] == list(range(1, 41))
    assert float(rows[39]["margin_1"]) == pytest.approx(rounds[39].margin[0])
    assert (rows[0]["valid"], rows[0]["fault"], rows[39]["vote_3"]) == ("0", "no answer", "-1")


def test_one_seed_gives_one_result_however_the_streams_are_cut():
    results = []
    for most in (10**6, 700):
        graph, _, _, _, rounds = network(oac.Link())
        graph.start(most)
        wait_until(lambda rounds=rounds: len(rounds) >= 20)
        graph.stop()
        graph.wait()
        results.append(rounds[:20])
    assert results[0][-1].valid
    assert results[0] == results[1]


def test_it_goes_on_after_unlock():
    graph, _, _, _, rounds = network(oac.Link())
    graph.start()
    wait_until(lambda: len(rounds) >= 20)
    graph.lock()
    graph.unlock()
    before = len(rounds)
    wait_until(lambda: sum(each.valid for each in rounds[before:]) >= 10)
    graph.stop()
    graph.wait()
    assert rounds[-1].votes == [1, 1, -1]


def test_the_waterfall_shows_the_beacon_and_the_answers_where_the_frame_puts_them():
    link = oac.Link()
    graph, air, _, _, rounds = network(link)
    graph.connect(air, waterfall := oac.round_waterfall(link))
    run_until(graph, lambda: len(rounds) >= 30)
    spectra, frame = waterfall.spectra_db(), frame_of(link)

    def level_db(sample):
        column = spectra[round(sample / 10_000 * len(spectra))]
        return np.median(column[36:92])

    beacon = 10_000 // 50
    quiet = level_db(beacon + BEACON_LEN + 1000)
    assert level_db(beacon + BEACON_LEN // 2) > quiet + 30
    assert level_db(beacon + frame.answer_start + 4 * link.ofdm.symbol_len) > quiet + 6


@pytest.mark.slow
def test_a_flight_through_a_room_arrives_and_ends_the_flowgraph():
    goal = (3, 2, 1)
    flight = {"waypoints": [goal], "control": "track", "noise_variance": 0.04}
    graph, air, uav, sensors, _ = network(
        oac.Link(), uav=flight, reads="position", channel=oac.Room((6, 5, 3))
    )
    copter, commands = oac.simulated_uav(3, (2, 2, 1), noise_variance=0.04, seed=1), Inbox()
    graph.msg_connect(uav, "command", copter, "command")
    graph.msg_connect(uav, "command", commands, "in")
    graph.msg_connect(copter, "position", air, "position")
    for place, sensor in enumerate(sensors):
        graph.msg_connect(copter, f"reading{place}", sensor, "reading")
    oac.run(graph, go_on=lambda: air.time_s() < 30)
    assert (commands.messages[-1]["done"], commands.messages[-1].get("cause")) == (True, None)
    assert math.dist(copter.position(), goal) < 0.3


def test_a_source_that_is_no_node_ends_the_run_with_the_cause():
    graph, air = gr.top_block(), oac.virtual_air(oac.Link(), 1)
    graph.connect(air, oac.uav_node(oac.Link()), air)
    graph.connect(blocks.null_source(8), (air, 1), blocks.null_sink(8))
    with pytest.raises(RuntimeError, match=r"input 1 \(sensor0\) gets more samples"):
        oac.run(graph)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"channel": "selective"}, "made of paths"),
        ({"channel": oac.Channel("flat", carrier_offset=0.1)}, "fading alone"),
        ({"channel": oac.Channel("flat", num_antennas=2)}, "one antenna"),
        ({"speed": 0}, "speed"),
        ({"outsider": "shout"}, "ballot"),
    ],
)
def test_what_it_cannot_simulate_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        oac.virtual_air(oac.Link(), 2, **arguments)
