# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights that go wrong must stop with the cause, and healthy ones must not."""

import math

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.flight.pilot import Pilot
from gnuradio.oac.sim.vehicles import SimulatedVehicle

from support import commands, sites
from support.flights import FENCE, INDOORS, PRECISE, SHORT, fly

TRACK = "fly --control track --vehicle copter --seed 1"
GOOD = {"sensors": 5, "noise_variance": 0.1**2}
HOVER = oac.Mission([(0, 0, 1)])
TWO_LEGS = oac.Mission([(3, 2, 2), (0, 2, 1)])
slow = pytest.mark.slow


def outside_m(flight, fence=FENCE):
    """Where the copter comes to rest, from its last speed and a stop at 1 m/s^2."""
    velocity = (flight.positions[-1] - flight.positions[-2]) / flight.period_s
    rest = flight.positions[-1] + velocity * (0.3 + np.linalg.norm(velocity) / 2)
    low, high = np.array(fence).T
    places = np.vstack([flight.positions, rest])
    return np.maximum(low - places, places - high).max()


def travel_m(flight, since_s):
    """The farthest that the copter got from its place at that time. It must have come to rest."""
    places = flight.positions[round(since_s / flight.period_s) :]
    assert np.linalg.norm(places[-1] - places[-2]) / flight.period_s < 0.2
    return np.linalg.norm(places - places[0], axis=1).max()


def test_frozen_sensors_end_the_command_with_the_cause_and_no_fence():
    faults = "--sensors 5 --noise-variance .01 --frozen 5 --fault-time 2"
    report = commands.result(f"{TRACK} {faults} --to 3,2,2 --track t.csv", status=1)
    assert "the sensors do not follow the commands" in report["cause"]
    places = np.loadtxt("t.csv", delimiter=",", skiprows=1)[200:, 1:4]
    assert np.linalg.norm(places - places[0], axis=1).max() < 3


@slow
@pytest.mark.parametrize(
    ("world", "mission", "fault_time_s"),
    [
        (PRECISE, TWO_LEGS, 0),
        (PRECISE, oac.Mission([(30, 0, 2)]), 6),
        (GOOD, HOVER, 8),
        ({"sensors": 50}, HOVER, 8),
    ],
    ids=["from the start", "at 2 m/s", "in a hover", "the paper's in a hover"],
)
def test_with_all_sensors_frozen_the_copter_rests_within_3_m(world, mission, fault_time_s):
    faults = {"num_frozen": world["sensors"], "fault_time_s": fault_time_s}
    flight = fly(mission, guidance={"hover_s": 90}, **world, **faults)
    assert "do not follow the commands" in flight.cause
    assert travel_m(flight, fault_time_s) < 3


def test_a_noisy_estimate_that_falls_back_to_frozen_sensors_is_not_taken_for_a_gust():
    flight = fly(oac.Mission([(30, 0, 2)]), num_frozen=50, fault_time_s=6, options={"seed": 3})
    assert math.dist(flight.positions[-1], flight.positions[600]) < 3


@slow
@pytest.mark.parametrize("site", [sites.CAMERAS, sites.ANCHORS], ids=["cameras", "anchors"])
def test_frozen_cameras_and_anchors_stop_it_too(site):
    flight, _ = sites.fly(site, TWO_LEGS, num_frozen=len(site), fault_time_s=3)
    assert "sensors" in flight.cause
    assert travel_m(flight, 3) < 3


@slow
def test_nine_of_ten_fenced_flights_complete_in_gusts_that_nobody_reports():
    flights = [
        fly(SHORT, guidance={"fence": FENCE}, options={"seed": seed}, gust_speed=0.2, **world)
        for seed, world in enumerate([{}, GOOD] * 5)
    ]
    assert sum(flight.completed for flight in flights) >= 9


class Stranger:
    """Not our model: it rings, flies 15 % short, and misjudges its velocity as on a poor GPS."""

    paused = velocity = None

    def __init__(self, reports):
        self.position, self._reports = np.zeros(3), reports
        self._believed, self._acceleration, self._error = np.zeros((3, 3))
        self._random = np.random.default_rng(0)

    def move(self, velocity, period_s):
        push = 9 * (0.85 * np.array(velocity) - self._believed) - 3 * self._acceleration
        self._acceleration = self._acceleration + period_s * push
        self._believed = self._believed + period_s * self._acceleration
        self._error = 0.995 * self._error + self._random.normal(0, 0.015, 3)
        self.position = self.position + period_s * (self._believed + self._error)
        self.velocity = self._believed if self._reports else None


@slow
@pytest.mark.parametrize("reports", [False, True])
@pytest.mark.parametrize("world", [{}, GOOD], ids=["paper", "10 cm"])
def test_the_fence_forgives_a_vehicle_that_is_not_our_model(world, reports):
    fence, options = ((-1, 4), (-1, 3), (-1, 3)), {"vehicle": Stranger(reports)}
    flight = fly(TWO_LEGS, guidance={"fence": fence}, options=options, **world)
    assert flight.completed, flight.cause


@slow
@pytest.mark.parametrize(
    "vehicle", [{"delay_s": 0.7}, {"delay_s": 1}, {"agility": 0.5}, {"agility": 0.1}], ids=repr
)
@pytest.mark.parametrize("world", [{}, GOOD], ids=["paper", "10 cm"])
def test_a_slow_vehicle_keeps_within_a_metre_of_its_route_or_is_stopped(world, vehicle):
    flight = fly(TWO_LEGS, **world, **vehicle)
    assert flight.completed or "too slow" in flight.cause
    assert flight.off_route_m < (1 if flight.done else 1.2)


def test_a_late_vehicle_is_flown_gently():
    flight = fly(TWO_LEGS, delay_s=0.4, **GOOD)
    assert flight.completed
    assert flight.off_route_m < 0.35


@pytest.mark.parametrize(
    ("held", "completed"), [(None, True), ([0, 0, 0, 0, 0], False), ([0, 0, 1, 0, 0], True)]
)
def test_completed_needs_the_route_from_a_law_that_promises_it_and_could_steer(held, completed):
    track = np.ones((5, 9)) * [0, 0, 0, 0, 0, 1, 1, 0, 0]
    track[:, 1], track[:, 2] = [0, 1, 2, 3, 4], [0, 0, 1.2, 1.1, 0]
    held = held and np.array(held, bool)
    flight = oac.Flight(oac.Mission([(4, 0, 0)]), track, 1, True, None, held=held)
    assert flight.cause == (None if completed else "the UAV strayed 1.20 m from its route")


@slow
def test_a_hover_goes_on_after_an_outage():
    options = {"outages_s": [(50, 50.4)]}
    flight = fly(oac.Mission([(1, 1, 1)]), guidance={"hover_s": 60}, options=options)
    assert flight.completed
    assert 60 < flight.flight_time_s - flight.arrival_s < 65


def test_slow_rounds_are_given_the_time_to_lock():
    assert commands.result("fly --control track --period 0.45 --seed 1")["completed"]


@pytest.mark.parametrize(("control", "vehicle"), [("track", "copter"), ("margin", "point")])
def test_rounds_that_come_late_are_stepped_by_the_time_that_passed(control, vehicle):
    """A pilot of 10 ms that is told of 30 flies as one of 30 ms does."""

    def path(period_s, elapsed_s):
        pilot = Pilot([(2, 1, 1)], oac.Guidance(control=control, period_s=period_s, hover_s=2))
        uav = SimulatedVehicle((0, 0, 0), oac.Conditions(vehicle=vehicle), 0)
        random, places = np.random.default_rng(0), []
        while len(places) < 1000:
            asked = pilot.question
            margin = asked.answer(random.normal(uav.position, 1, (50, 3))).mean(0) * asked.signs
            pilot.set_vehicle(None, None, elapsed_s)
            if (command := pilot.hear(np.sign(margin), margin, np.ones(3))).done:
                break
            uav.move(command.velocity, 0.03)
            places.append(uav.position)
        return np.array(places)

    late, on_time = path(0.01, 0.03), path(0.03, None)
    assert len(late) == pytest.approx(len(on_time), abs=5)
    assert late[:100] == pytest.approx(on_time[:100], abs=0.02)


@pytest.mark.parametrize("fault_time_s", [0, 7.5])
@pytest.mark.parametrize("fault", ["num_backwards", "num_frozen"])
@pytest.mark.parametrize(
    ("world", "count"), [pytest.param({}, 35, marks=slow), (PRECISE, 4)], ids=["paper", "precise"]
)
def test_failed_sensors_end_the_flight_within_half_a_metre_of_the_fence(
    world, count, fault, fault_time_s
):
    fence = ((-0.5, 3.5), (-0.5, 2.5), (0, 3))
    flight = fly(
        INDOORS, guidance={"fence": fence}, fault_time_s=fault_time_s, **{fault: count}, **world
    )
    assert not flight.done
    assert "time ran out" not in flight.cause
    assert outside_m(flight, fence) < 0.5
    assert not flight.track[-1, 6:].any()


@slow
def test_sensors_that_freeze_in_a_hover_cannot_let_it_creep_away():
    fence = ((-0.5, 0.5), (-0.5, 0.5), (0, 1.5))
    guidance = {"fence": fence, "hover_s": 90}
    flight = fly(
        oac.Mission([(0, 0, 1)]),
        guidance=guidance,
        sensors=5,
        noise_variance=0.02**2,
        num_frozen=5,
        fault_time_s=10,
    )
    assert "do not follow the commands" in flight.cause
    assert outside_m(flight, fence) < 0.5


def test_a_fence_needs_most_of_the_sensors():
    flight = fly(SHORT, guidance={"fence": FENCE}, num_dead=30, options={"max_time_s": 2})
    assert "fewer than the quorum of 26" in flight.cause
    assert not flight.positions.any()


@slow
@pytest.mark.parametrize(
    "world",
    [{"wind": (0.3, -0.35, 0.2)}, {"noise_time_s": 0.1}, PRECISE],
    ids=repr,
)
def test_sound_sensors_do_not_trip_the_fence(world):
    assert fly(INDOORS, guidance={"fence": FENCE, "hover_s": 5}, **world).completed


def test_the_papers_law_is_fenced_by_dead_reckoning():
    report = commands.result(
        "fly --to 1,1,1 --fence -1:2,-1:2,0:2 --backwards 40 --track t.csv", status=1
    )
    assert "dead reckoning would cross the fence" in report["cause"]
    assert np.loadtxt("t.csv", delimiter=",", skiprows=1)[-1, 3] > -0.5


def test_a_waypoint_outside_the_fence_is_refused_at_the_start_and_in_flight():
    with pytest.raises(
        ValueError, match="waypoint 2 is outside the fence: its x is 5, not from -1 to 4"
    ):
        oac.uav_controller([(0, 0, 1), (5, 0, 1)], fence=FENCE)
    with pytest.raises(ValueError, match="outside the fence"):
        oac.uav_controller([(0, 0, 1)], fence=FENCE).set_waypoints([(0, 0, 4)])
