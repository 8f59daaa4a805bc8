# SPDX-License-Identifier: GPL-3.0-or-later
"""The link among radios as they are sold: five sensors with random votes in a room, at 2 m/s."""

import pytest
from gnuradio import oac
from gnuradio.oac.sim.ballots import measure_link
from gnuradio.oac.sim.medium import Impairments

pytestmark = pytest.mark.slow
ROOM = oac.Room((12, 10, 7))


def measured(link, num_rounds, num_sensors=5, room=ROOM, **air):
    return measure_link(link, num_sensors, Impairments(channel=room, **air), num_rounds, seed=1)


@pytest.mark.parametrize(("spacing_m", "least", "most"), [(0, 0, 0.03), (None, 0.08, 0.18)])
def test_99_percent_of_rounds_are_valid_and_two_antennas_cost_majorities(spacing_m, least, most):
    result = measured(oac.Link(), 300, antenna_spacing_m=spacing_m)
    assert result.valid_rounds >= 297
    assert result.turnout.sensors_voting >= 4.95
    assert least <= result.turnout.majority_error_rate <= most
