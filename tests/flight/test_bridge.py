# SPDX-License-Identifier: GPL-3.0-or-later
"""A computer that cannot keep up with a vehicle that flies in real time."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.flight import bridge
from gnuradio.oac.sim.vehicles import SimulatedVehicle

ROUTE = oac.Mission([(3, 0, 1), (3, 3, 2)], start=(0, 0, 1))


class Outrunning:
    """A copter that flies on while the computer works. It does not report its velocity."""

    paused, real_time = None, True

    def __init__(self, pace):
        self._copter = SimulatedVehicle(ROUTE.start, oac.Conditions(vehicle="copter"), 1)
        self._pace, self.time_s = pace, 0.0

    @property
    def position(self):
        return self._copter.position

    def move(self, velocity, period_s):
        self._copter.move(velocity, period_s / self._pace)
        self.time_s += period_s / self._pace


def fly_at(pace, monkeypatch, flowgraph=False):
    vehicle = Outrunning(pace)
    monkeypatch.setattr(bridge, "time", SimpleNamespace(monotonic=lambda: vehicle.time_s))
    flight = oac.fly(
        ROUTE,
        uplink=oac.Uplink(oac.ComplementaryScheme(), num_sensors=5),
        guidance=oac.Guidance(control="track", hover_s=2, period_s=0.02, fence=((-1, 4),) * 3),
        conditions=oac.Conditions(noise_variance=0.01),
        vehicle=vehicle,
        flowgraph=flowgraph,
        seed=1,
    )
    return flight, vehicle


@pytest.mark.parametrize("flowgraph", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_slow_computer_says_so_once_and_keeps_the_route(monkeypatch, caplog, flowgraph):
    flight, vehicle = fly_at(0.5, monkeypatch, flowgraph)
    assert flight.completed, flight.cause
    assert flight.off_route_m < 0.25
    assert np.diff(flight.positions, axis=0).max() / 0.04 < 2.2, "faster than its cruise speed"
    assert flight.flight_time_s == pytest.approx(vehicle.time_s, abs=0.1)
    assert caplog.text.count("0.50 of real time") == 1


def test_a_computer_that_keeps_up_says_nothing(monkeypatch, caplog):
    assert fly_at(1, monkeypatch)[0].completed
    assert "real time" not in caplog.text


def test_rounds_that_catch_up_give_back_the_time_of_a_stall_and_no_more():
    clock = bridge.RoundClock()
    ends_s = [0, 0.1, 0.4, 0.42, 0.44, 0.5, 0.52, 0.54]
    elapsed_s = [clock.tick(0.1, end_s) for end_s in ends_s]
    assert elapsed_s == pytest.approx([0.1, 0.1, 0.3, 0.02, 0.02, 0.06, 0.1, 0.1])
    assert clock.late_s == pytest.approx(0)
