# SPDX-License-Identifier: GPL-3.0-or-later
"""The link among radios as they are sold: five sensors with random votes in a room, at 2 m/s."""

import pytest
from gnuradio import oac
from gnuradio.oac.sim.ballots import measure_link
from gnuradio.oac.sim.medium import Impairments
from scipy import stats

pytestmark = pytest.mark.slow
ROOM = oac.Room((12, 10, 7))


def measured(link, num_rounds, num_sensors=5, room=ROOM, seed=1, **air):
    return measure_link(link, num_sensors, Impairments(channel=room, **air), num_rounds, seed=seed)


@pytest.mark.parametrize(("spacing_m", "least", "most"), [(0, 0, 0.03), (None, 0.08, 0.18)])
def test_99_percent_of_rounds_are_valid_and_two_antennas_cost_majorities(spacing_m, least, most):
    result = measured(oac.Link(), 300, antenna_spacing_m=spacing_m)
    assert result.valid_rounds >= 297
    assert result.turnout.sensors_voting >= 4.95
    assert least <= result.turnout.majority_error_rate <= most
    assert (result.status.advice is None) == (spacing_m == 0)
    assert spacing_m == 0 or result.status.advice.endswith("--groups 8.")


@pytest.mark.parametrize(("timing", "num_rounds"), [("timed", 200), ("held", 30)])
def test_groups_cancel_the_fades_that_two_antennas_leave(timing, num_rounds):
    result = measured(oac.Link(timing=timing, groups=8), num_rounds)
    assert result.valid_rounds >= 0.99 * num_rounds
    # At the target of 0.5 %, one run in a hundred has more wrong than this.
    wrong = result.turnout.majority_error_rate * 3 * result.valid_rounds
    assert wrong <= stats.binom.ppf(0.99, 3 * num_rounds, 0.005)
    assert result.status.advice is None


def test_an_idle_carrier_does_not_outvote_the_group_on_which_it_lies():
    """With this seed one does lie on a faint sensor's subcarriers."""
    result = measured(oac.Link(timing="held", groups=8), 60, seed=2)
    assert result.valid_rounds >= 60 - stats.binom.ppf(0.99, 60, 0.01)
    wrong = result.turnout.majority_error_rate * 3 * result.valid_rounds
    assert wrong <= stats.binom.ppf(0.99, 3 * 60, 0.005)


def test_radios_at_minus_5_dbm_cross_12_m_and_at_minus_25_they_do_not():
    """The one sensor is in a corner, and the receiver stays 12.1 m from it."""
    room = oac.Room((24, 23, 3), fading="phase", frequency_hz=2.45e9)
    for timing, power_dbm, valid in [("timed", -5, 10), ("held", -5, 10), ("timed", -25, 0)]:
        air = Impairments(channel=room, tx_power_dbm=power_dbm, gain_spread_db=0)
        result = measure_link(oac.Link(timing=timing), 1, air, 10, speed_m_s=0, seed=1)
        assert result.valid_rounds == valid
