"""Track control. The bounds on hover and route are about 1.5 times the measured values."""

import math

import numpy as np
import pytest
from gnuradio import gr, oac
from gnuradio.oac.flight.pilot import Pilot
from gnuradio.oac.flight.question import Question
from gnuradio.oac.sim.vehicles import SimulatedVehicle

from support import commands, graphs
from support.flights import INDOORS, PRECISE, SHORT, fly
from support.samples import CASES

slow = pytest.mark.slow


def hover_m(flight):
    return flight.hover_rms_m(flight.flight_time_s - 5)


@slow
@pytest.mark.parametrize(
    ("world", "most_hover_m", "most_off_m"),
    [
        ({}, 0.04, 0.15),
        ({"wind": (0.3, -0.35, 0.2)}, 0.05, 0.45),
        ({"noise_time_s": 0.1}, 0.1, 0.27),
        ({"sensors": 5, "noise_variance": 0.01}, 0.009, 0.065),
        (PRECISE, 0.005, 0.045),
    ],
    ids=["calm", "wind", "lasting errors", "10 cm", "2 cm"],
)
def test_a_copter_keeps_to_its_route_and_hovers_steadily(world, most_hover_m, most_off_m):
    seeds = range(2 if "sensors" in world else 4)
    flights = [fly(INDOORS, guidance={"hover_s": 5}, options={"seed": s}, **world) for s in seeds]
    assert all(flight.completed for flight in flights)
    assert np.mean([hover_m(flight) for flight in flights]) <= most_hover_m
    assert np.mean([flight.off_route_m for flight in flights]) <= most_off_m


@pytest.mark.parametrize(
    ("world", "most_off_m"),
    [
        ({"vehicle": "point"}, 0.02),
        ({"agility": 2 / 3}, 0.21),
        ({"agility": 3}, 0.03),
        pytest.param({"vehicle": "rotorpy"}, 0.03, marks=slow),
    ],
    ids=["point", "slow", "nimble", "rotorpy"],
)
def test_one_tuning_serves_every_vehicle(world, most_off_m):
    if world.get("vehicle") == "rotorpy":
        pytest.importorskip("rotorpy")
    flight = fly(SHORT, **PRECISE, **world)
    assert flight.completed
    assert flight.off_route_m < most_off_m


@pytest.mark.parametrize(
    "guidance", [{"noise_variance": 0.5}, {"noise_variance": 8}, {"period_s": 0.05}]
)
def test_it_completes_when_misinformed_and_at_a_plutos_period(guidance):
    flight = fly(SHORT, guidance=guidance)
    assert flight.completed
    assert flight.final_miss_m < 0.3


@slow
@pytest.mark.parametrize("start", [(6, -5, 0), (-300, 100, 0)])
@pytest.mark.parametrize("world", [{}, PRECISE], ids=["paper", "precise"])
def test_it_finds_itself_from_a_wrong_start_before_it_moves(start, world):
    vehicle = SimulatedVehicle(start, oac.Conditions(vehicle="copter"), 0)
    flight = fly(oac.Mission([np.add(start, (0, 0, 1))]), options={"vehicle": vehicle}, **world)
    assert flight.completed
    assert np.abs(flight.positions[:, :2] - start[:2]).max() < 0.4


def test_it_holds_still_in_an_outage_and_finds_itself_where_the_wind_left_it():
    flight = fly(SHORT, wind=(0, 0.5, 0), options={"outages_s": [(2, 10)]}, **PRECISE)
    assert not flight.track[225:1000, 6:].any()
    assert flight.positions[1000, 1] == pytest.approx(3.6, abs=0.5)
    assert flight.completed
    assert flight.final_miss_m < 0.05


def test_holds_and_speeds_are_kept():
    mission = oac.Mission([(0, 0, 1), (3, 0, 1)], holds_s=(3, 0), speeds=(None, 0.5))
    flight = fly(mission, **PRECISE)
    there = np.linalg.norm(flight.positions - (0, 0, 1), axis=1) < 0.03
    assert 3 <= there.sum() * flight.period_s <= 5
    on_the_leg = (flight.positions[1:, 0] > 1) & (flight.positions[1:, 0] < 2.5)
    assert np.diff(flight.positions[:, 0])[on_the_leg] / 0.01 == pytest.approx(0.5, abs=0.05)


@slow
def test_a_long_leg_is_flown_straight_where_the_papers_law_flies_a_dogleg():
    line = f"fly {CASES}/dogleg.waypoints --seed 1"
    assert commands.result(f"{line} --control track --vehicle copter")["off_route_m"] < 0.15
    assert commands.result(line)["off_route_m"] == pytest.approx(8.7, abs=0.5)


@slow
def test_a_steady_tone_17_db_above_the_noise_is_noise_and_no_bias():
    tone = math.sqrt(0.1 * 50) * np.exp(2j * np.pi * 5 * np.arange(128) / 128)
    options = {"interference": tone, "flowgraph": True}
    flight = fly(oac.Mission([(0, 0, 1)]), guidance={"hover_s": 10}, options=options)
    assert np.linalg.norm(flight.positions[-500:].mean(axis=0) - (0, 0, 1)) < 0.1


@pytest.mark.parametrize(
    "scheme",
    [
        oac.ComplementaryScheme(),
        pytest.param(oac.GoldenbaumScheme(), marks=slow),
    ],
    ids=repr,
)
@pytest.mark.parametrize("values", [True, False])
def test_the_blocks_fly_it_on_real_values_or_on_votes(scheme, values):
    graph, ofdm = gr.top_block(), oac.Ofdm.for_scheme(scheme)
    world = oac.sensor_field(
        20, (0, 0, 0), noise_variance=0.01, vehicle="copter", values=values, seed=1
    )
    controller, inbox = oac.uav_controller([(0.5, 0, 1)], control="track"), graphs.Inbox()
    air, detector = (
        oac.multiple_access_channel(scheme, ofdm, 20, seed=2),
        oac.mv_detector(scheme, num_sensors=20),
    )
    encoder = oac.vote_encoder(scheme, values=values, seed=3)
    graph.connect(world, encoder, oac.ofdm_mapper(ofdm), air, oac.ofdm_demapper(ofdm), detector)
    for port in range(4):
        graph.connect((detector, port), (controller, port))
    graph.msg_connect(controller, "command", world, "command")
    graph.msg_connect(controller, "command", inbox, "in")
    oac.run(graph)
    assert "position" not in inbox.messages[1]
    assert inbox.messages[-1]["position"] == pytest.approx(world.position(), abs=0.08)
    assert world.position() == pytest.approx((0.5, 0, 1), abs=0.1)


@slow
@pytest.mark.parametrize(("variance", "completes"), [(2, True), (0.01, False)])
def test_fsk_flies_with_noisy_sensors_and_stays_put_with_precise_ones(variance, completes):
    flight = oac.fly(
        oac.Mission([(0.5, 0, 1)]),
        uplink=oac.Uplink(oac.FskScheme()),
        guidance=oac.Guidance(control="track"),
        conditions=oac.Conditions(vehicle="copter", noise_variance=variance),
        seed=1,
        flowgraph=False,
    )
    assert flight.completed == completes
    assert flight.positions[-1] == pytest.approx((0.5, 0, 1) if completes else (0, 0, 0), abs=0.2)


def test_two_antennas_fly():
    uplink = oac.Uplink(oac.ComplementaryScheme(), channel=oac.Channel(num_antennas=2))
    for flowgraph in (True, False):
        assert oac.fly(
            oac.Mission([(1, 1, 1)]), uplink=uplink, seed=1, flowgraph=flowgraph
        ).completed


def rounds(pilot, path):
    """The commands of a pilot whose 20 sensors, good to 0.1 m, see the UAV move along `path`."""
    random = np.random.default_rng(0)
    for position in path:
        asked = Question.unpack(pilot.question.pack())
        lean = asked.answer(random.normal(position, 0.1, (20, 3))).mean(axis=0) + random.normal(
            0, 0.1, 3
        )
        yield pilot.hear(np.sign(lean), lean, np.ones(3), asked)


def test_a_vehicle_that_someone_else_flies_is_located_with_an_honest_uncertainty():
    pilot = Pilot([(0, 0, 1)], oac.Guidance(control="track"))
    pilot.set_vehicle("not in Guided mode")
    turn = np.arange(1000) / 100
    path = np.array([2 * np.cos(turn) + 3, 2 * np.sin(turn), 1 + turn / 5]).T
    sent = list(rounds(pilot, path))
    assert {(c.velocity, c.cause) for c in sent} == {((0, 0, 0), "not in Guided mode")}
    errors = np.array([c.position for c in sent[200:]]) - path[200:]
    assert np.sqrt(np.mean(errors**2)) < 0.02
    assert 0.5 < np.sqrt(np.mean((errors / [c.deviation_m for c in sent[200:]]) ** 2)) < 1.5
    assert [pilot.miss().position is None for _ in range(30)] == [False] * 19 + [True] * 11


class Reporting(SimulatedVehicle):
    """Measures its velocity over the ground, as an autopilot does."""

    paused, velocity = None, None

    def move(self, velocity, period_s):
        before = self.position
        super().move(velocity, period_s)
        self.velocity = (self.position - before) / period_s


@slow
def test_a_reported_velocity_steadies_it_in_gusts():
    def error_m(kind):
        vehicle = kind((0, 0, 5), oac.Conditions(vehicle="copter", gust_speed=0.2), 0)
        mission = oac.Mission([(0, 0, 5)], start=(0, 0, 5))
        options = {"vehicle": vehicle, "max_time_s": 15}
        return fly(mission, guidance={"hover_s": 99}, options=options).hover_rms_m(3)

    assert error_m(Reporting) < error_m(SimulatedVehicle)
