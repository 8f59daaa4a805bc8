# SPDX-License-Identifier: GPL-3.0-or-later
"""What the displays say of a round's validity and errors, and blocks that disagree."""

import math
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import analog, blocks, gr, oac

from support.waiting import run_until

SCHEME, OFDM = oac.ComplementaryScheme(repeats=8), oac.Ofdm()
FIVE = [(1, 1, -1)] * 3 + [(1, -1, 1)] * 2


def shown(connect, *, scheme=SCHEME, floor=True, ports=4, num_sensors=None, until=None):
    """The display of the samples that `connect(graph)` gives, and its two captions."""
    graph, demapper = gr.top_block(), oac.ofdm_demapper(oac.Ofdm.for_scheme(scheme))
    detector, display = oac.mv_detector(scheme, num_sensors=num_sensors), oac.round_display(scheme)
    graph.connect(connect(graph), demapper)
    for port in range(1 + floor):
        graph.connect((demapper, port), (detector, port))
    for port in range(ports):
        graph.connect((detector, port), (display, port))
    run_until(graph, lambda: len(display.rounds()) == 300 and (not until or until(display)))
    return display, *display._captions(display.rounds())


def noise(graph):
    return analog.noise_source_c(analog.GR_GAUSSIAN, 1, 1)


def uplink(source, num_sensors, scheme=SCHEME, encoders=None, **air):
    def connect(graph):
        ofdm = oac.Ofdm.for_scheme(scheme)
        channel = oac.multiple_access_channel(scheme, ofdm, num_sensors, seed=1, **air)
        encoder = oac.vote_encoder(scheme, seed=2, num_sensors=encoders)
        graph.connect(source, encoder, oac.ofdm_mapper(ofdm), channel)
        return channel

    return connect


def voters(votes, scheme=SCHEME):
    return oac.vote_source(scheme, votes, rate=math.inf)


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_a_display_with_no_noise_floor_says_not_checked(ports):
    _, status, errors = shown(noise, floor=False, ports=ports)
    assert "not checked" in status
    assert "alid" not in status
    assert not errors


@pytest.mark.parametrize("ports", [1, 4])
def test_with_a_noise_floor_noise_is_invalid_and_an_answer_valid(ports):
    assert int(shown(noise, ports=ports)[1].split("Valid: ")[1].split()[0]) < 3
    assert "valid. Valid: 300 of 300" in shown(uplink(voters(FIVE), 5), ports=ports)[1]


def test_a_scheme_in_which_silence_is_a_vote_is_never_checked():
    assert "not checked" in shown(noise, scheme=oac.GoldenbaumScheme(), num_sensors=5)[1]


def test_the_display_has_the_true_tally_and_counts_the_wrong_majorities():
    display, _, errors = shown(uplink(voters(FIVE), 5, channel="flat"))
    assert all(each["tally"] == [5, 1, -1] for each in display.rounds())
    wrong = np.sum([each["votes"] for each in display.rounds()] != np.sign([5, 1, -1]))
    assert wrong > 100
    assert errors.startswith(f"Wrong majorities: {wrong} of 900 ")


def test_the_tally_sums_the_sources_and_changes_in_the_very_round_that_a_ballot_does():
    sources = [oac.vote_source(SCHEME, votes, rate=1000) for votes in ((1, 1, -1), (1, -1, 0))]

    def connect(graph):
        adder = blocks.add_cc()
        for port, source in enumerate(sources):
            graph.connect(source, oac.vote_encoder(SCHEME), oac.ofdm_mapper(OFDM), (adder, port))
        return adder

    def has_changed(display):
        sources[0].set_votes((1, 1, 1))
        return display.rounds()[-1]["tally"][2] > 0

    # Their second votes differ, so they share no subcarrier, and every margin is exact.
    display, _, errors = shown(connect, num_sensors=2, until=has_changed)
    for each in display.rounds():
        np.testing.assert_allclose(each["margin"], each["tally"], atol=1e-3)
    assert errors == "Wrong majorities: 0 of 600 (0.0 %). Margins err by 0.00 RMS."


GROUPED = oac.ComplementaryScheme(groups=8)
DISAGREEMENTS = {
    "multiple_access_channel takes 3": lambda: shown(uplink(voters(FIVE), 3)),
    "multiple_access_channel takes 10": lambda: shown(uplink(voters(FIVE), 10)),
    "mv_detector takes 4": lambda: shown(uplink(voters(FIVE), 5), num_sensors=4),
    "mv_detector takes 6": lambda: shown(uplink(blocks.null_source(3), 5), num_sensors=6),
    "vote_encoder takes 2": lambda: shown(
        uplink(voters(FIVE, GROUPED), 5, GROUPED, encoders=2), scheme=GROUPED, num_sensors=5
    ),
}


@pytest.mark.parametrize("block", DISAGREEMENTS)
def test_blocks_that_disagree_on_the_number_of_sensors_say_so(block):
    display, _, errors = DISAGREEMENTS[block]()
    assert errors == f"Wrong margins: {block} sensors a round, but the blocks before it send 5."
    assert "tally" not in display.rounds()[-1]


WITHOUT_A_DISPLAY = """
import sys
from gnuradio import blocks, gr, oac

scheme, ofdm, graph = oac.ComplementaryScheme(), oac.Ofdm(), gr.top_block()
graph.connect(
    oac.vote_source(scheme, [(1, 1, 1)] * int(sys.argv[1]), rate=1e6),
    oac.vote_encoder(scheme),
    oac.ofdm_mapper(ofdm), oac.multiple_access_channel(scheme, ofdm, 3),
    blocks.head(8, 2000), blocks.null_sink(8),
)
oac.run(graph)
"""


@pytest.mark.parametrize(("ballots", "warnings"), [(5, 1), (3, 0)])
def test_the_console_has_the_disagreement_once(ballots, warnings):
    command = [sys.executable, "-c", WITHOUT_A_DISPLAY, str(ballots)]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (ended.stdout + ended.stderr).count("takes 3 sensors a round") == warnings
