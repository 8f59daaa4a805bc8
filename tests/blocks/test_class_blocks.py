# SPDX-License-Identifier: GPL-3.0-or-later
"""The vote source, the sinks of rounds, and what can be changed while a flowgraph runs."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac.flight.guidance import STILL, Command
from gnuradio.oac.runtime import pace as _pace
from gnuradio.oac.runtime.messages import command_to_pmt

from support.graphs import link_chain, source, through
from support.waiting import run_until

SCHEME = oac.ComplementaryScheme()


def test_a_table_of_ballots_changes_only_between_rounds():
    ayes, noes = np.ones((7, 3)), -np.ones((7, 3))
    graph, sink = gr.top_block(), blocks.vector_sink_b(3)
    ballots = oac.vote_source(SCHEME, ayes, rate=2000)
    ballots.set_max_noutput_items(5)
    graph.connect(ballots, sink)

    def changed():
        if sink.data():
            ballots.set_votes(noes)
        return sink.data()[-1:] == [255]

    run_until(graph, changed)
    assert sink.data().index(255) % ayes.size == 0


@pytest.mark.parametrize(
    ("votes", "cause"),
    [((1, 0), "shape"), ((2, 0, 0), "-1, 0 or"), ((0.5, 0, 0), "-1, 0 or"), ([STILL] * 2, "rows")],
)
def test_a_bad_ballot_is_refused(votes, cause):
    with pytest.raises(ValueError, match=cause):
        oac.vote_source(SCHEME, (1, 0, -1)).set_votes(votes)


@pytest.mark.parametrize(("max_behind_s", "after_a_stall"), [(math.inf, 640), (0.25, 17)])
def test_a_pace_keeps_to_the_clock(monkeypatch, max_behind_s, after_a_stall):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(_pace, "time", clock)
    pace = _pace.Pace(64, max_behind_s)
    assert (sum(pace.take(1000) for _ in range(65)), clock.now) == (65, 1)
    clock.sleep(10)
    assert pace.take(1000) == after_a_stall


def test_decisions_are_written_whole_and_replace_no_file():
    Path("out.csv").write_text("kept")
    votes, margins = np.int8([[1, -1, 1], [0, 0, 0]]), np.float32([[2.5, -0.1, 3], [0, 0, 0]])
    graph, sink = gr.top_block(), oac.round_csv_sink(SCHEME, "out.csv", questions=["x", "a,b", 3])
    graph.connect(source(votes), sink)
    graph.connect(source(margins), (sink, 1))
    oac.run(graph)
    assert (Path("out.csv").read_text(), sink.path().name) == ("kept", "out-2.csv")
    assert sink.path().read_text().splitlines() == [
        'round,valid,vote_x,"vote_a,b",vote_3,margin_x,"margin_a,b",margin_3',
        "1,1,1,-1,1,2.5,-0.1,3",
        "2,0,0,0,0,0,0,0",
    ]


@pytest.mark.parametrize("path", ["missing/out.csv", "", None, "/"])
def test_a_table_that_cannot_be_written_is_refused_before_the_run(path):
    with pytest.raises(ValueError, match=r"cannot be written|must name a file"):
        oac.round_csv_sink(SCHEME, path)


def test_a_display_of_one_vote_keeps_the_latest_rounds():
    graph, display = gr.top_block(), oac.round_display(oac.ComplementaryScheme(1))
    graph.connect(source(np.int8([1] * 999 + [-1])), display)
    oac.run(graph)
    assert len(display.rounds()) == 300
    assert display.rounds()[-1] == {"round": 1000, "valid": True, "votes": [-1]}


def test_a_channel_that_is_set_gives_what_it_would_have_from_the_start():
    votes, faulty = np.ones((40, 3), np.int8), oac.Channel("flat", timing_offset=9)
    changed = link_chain(SCHEME, 4)[:3]
    changed[2].set_channel(faulty)
    wanted = through(votes, *link_chain(SCHEME, 4, channel=faulty)[:3], out=np.complex64)[0]
    assert np.array_equal(through(votes, *changed, out=np.complex64)[0], wanted)
    with pytest.raises(ValueError, match="num_antennas is fixed"):
        changed[2].set_channel(oac.Channel(num_antennas=2))


def test_the_live_view_has_the_estimate_the_route_and_the_fence():
    fence, route = ((-1, 8), (-1, 6), (-1, 4)), [(1, 1, 2), (5, 1, 2)]
    view = oac.live_view(SCHEME, with_signal=False)
    for number, position in enumerate([None, (1, 2, 3)]):
        command = Command(number, True, STILL, 0.5, route[number], number, False, position=position)
        view._take_command(command_to_pmt(command))
    shown = view._snapshot()
    np.testing.assert_equal(shown.estimates, [[0, *[math.nan] * 3], [0.5, 1, 2, 3]])
    np.testing.assert_equal(shown.route, route)
    view.set_route(oac.Mission(route, start=(1, 1, 0), fence=fence))
    np.testing.assert_equal(view._snapshot().route, [(1, 1, 0), *route])
    assert view._snapshot().fence == fence
