# SPDX-License-Identifier: GPL-3.0-or-later
"""What a tone or an outsider does to a UAV that hovers on the link's answers."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.flight.pilot import Pilot
from gnuradio.oac.flight.question import Question
from gnuradio.oac.link.mac.keys import Key
from gnuradio.oac.runtime.controller import ControllerAdapter
from gnuradio.oac.sim.medium import NOISE_POWER
from gnuradio.oac.sim.world import Scene, World

from support.network import LINK, Network

pytestmark = pytest.mark.slow
KEYED = replace(LINK, key=Key(bytes(32)))
HERE = (0, 0, 0)


def tone(above_noise_db, cycles_a_sample=0.0731):
    turning = np.exp(2j * np.pi * cycles_a_sample * np.arange(10_000))
    return np.complex64((NOISE_POWER * 10 ** (above_noise_db / 10)) ** 0.5 * turning)


def hover(link, num_rounds, *, control="track", noise_variance=0.01, seed=0, **faults):
    """Over the second half: the mean position's distance in m, and the share of rounds acted on."""
    guidance = oac.Guidance(
        control=control, period_s=link.period_s, hover_s=np.inf, noise_variance=noise_variance
    )
    controller = ControllerAdapter(Pilot(oac.Mission([HERE], start=HERE), guidance))
    conditions = oac.Conditions(noise_variance=noise_variance)
    world = World(Scene(num_sensors=5, conditions=conditions, seed=seed), HERE)
    network = Network(
        link,
        5,
        lambda place, query: Question.unpack(query.body).answer(world.readings[place]),
        ask=controller.query,
        seed=seed,
        **faults,
    )
    track = []
    for result, query, hold, _ in network.rounds(num_rounds):
        command = controller.steer(result, query, hold)
        world.obey(command)
        world.ask(command.question)
        track.append([*world.vehicle.position, result.valid and not hold])
    *position, acted_on = np.mean(track[num_rounds // 2 :], axis=0)
    return np.linalg.norm(position), acted_on


def test_a_tone_17_db_above_the_noise_moves_the_hover_by_under_a_decimetre():
    moved_m, acted_on = hover(LINK, 250, interference=tone(17))
    assert moved_m < 0.1
    assert acted_on > 0.95


@pytest.mark.parametrize("attack", ["ballot", "forge", "replay"])
def test_with_a_key_an_outsider_moves_the_hover_by_under_a_decimetre(attack):
    assert hover(KEYED, 150, outsider=attack)[0] < 0.1


def test_without_a_key_the_outsiders_ballot_flies_the_uav_away():
    assert hover(LINK, 100, control="sign", outsider="ballot")[0] > 1
