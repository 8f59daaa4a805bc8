# SPDX-License-Identifier: GPL-3.0-or-later
import math
import tracemalloc

import numpy as np
import pytest
from gnuradio import oac

from support import commands, plain

TARGET = oac.Mission([(10, 8, 6)])
SIDES = [tuple(sign * np.eye(3)[axis]) for axis in range(3) for sign in (1, -1)]


def hover(seeds, control="sign", believed_variance=2, **options):
    """Mean arrival time, and mean RMS distance from 7 s to 15 s."""
    guidance = oac.Guidance(control=control, hover_s=math.inf, noise_variance=believed_variance)
    flights = [
        oac.fly(TARGET, guidance=guidance, max_time_s=15, seed=s, **options) for s in range(seeds)
    ]
    return np.mean([(flight.arrival_s or 15, flight.hover_rms_m(7)) for flight in flights], axis=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "arrival_s", "hover_m"),
    [
        ({"feedback": "continuous"}, (3.66, 0.03), (0.035, 0.003)),
        ({"feedback": "ideal-mv"}, (4.88, 0.02), (0.093, 0.006)),
        ({}, (4.91, 0.04), (0.113, 0.008)),
        ({"uplink": oac.Uplink(oac.ComplementaryScheme(3, 3))}, (5.20, 0.20), (0.163, 0.016)),
        ({"uplink": oac.Uplink(oac.GoldenbaumScheme(3, 11))}, (5.00, 0.10), (0.196, 0.018)),
        ({"uplink": oac.Uplink(oac.GoldenbaumScheme(3, 3))}, (5.8, 1.3), (0.46, 0.06)),
    ],
    ids=["continuous", "ideal-mv", "m=6", "m=3", "L=11", "L=3"],
)
def test_flights_match_the_reference_figures(options, arrival_s, hover_m):
    """The mean of 4 seeds lies within 4 standard errors: 2 of the reference's deviations."""
    arrival, error = hover(4, **options)
    assert arrival == pytest.approx(arrival_s[0], abs=2 * arrival_s[1] + 0.01)
    assert error == pytest.approx(hover_m[0], abs=2 * hover_m[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("world", "most_m"),
    [
        ({}, 0.05),
        ({"wind": (-0.3, 0.35, 0.2)}, 0.10),
        ({"wind": (0.5, 0, 0), "gust_speed": 0.2}, 0.174),
        ({"lag_s": 0.2}, 0.113),
    ],
    ids=["calm", "wind", "gusts", "lag"],
)
def test_margin_control_hovers_steadily_on_fresh_errors(world, most_m):
    arrival, error = hover(3, "margin", conditions=oac.Conditions(**world))
    assert error <= most_m
    assert arrival <= 3.5 or world, "10 m at its top speed of 3 m/s"


@pytest.mark.slow
@pytest.mark.parametrize(("variance", "sensors"), [(0.5, 50), (8, 50), (2, 12)])
def test_margin_control_degrades_gently_when_misinformed(variance, sensors):
    world = {
        "conditions": oac.Conditions(noise_variance=variance),
        "uplink": oac.Uplink(oac.ComplementaryScheme(), num_sensors=sensors),
    }
    assert hover(1, "margin", **world)[1] < hover(1, "sign", **world)[1]


@pytest.mark.slow
@pytest.mark.parametrize("control", ["sign", "margin"])
def test_the_four_waypoints_are_finished_in_a_wind_from_any_side(control):
    for wind in SIDES:
        flight = oac.fly(
            guidance=oac.Guidance(control=control), conditions=oac.Conditions(wind=wind), seed=1
        )
        assert flight.completed
        assert max(flight.miss_m) < 0.5


@pytest.mark.parametrize("control", ["sign", "margin"])
def test_the_uav_holds_still_through_an_outage_and_then_finishes(control):
    flight = oac.fly(guidance=oac.Guidance(control=control), outages_s=[(1.5, 4.5)], seed=1)
    during = flight.track[150:450]
    assert np.ptp(during[:, 1:4], axis=0).max() < 0.1
    assert not during[:, 4].any()
    assert flight.completed
    assert max(flight.miss_m) < 0.5


def test_the_bare_detector_takes_noise_for_arrival():
    flight = oac.fly(outages_s=[(1.5, 4.5)], failsafe=False, seed=1)
    assert flight.done
    assert not flight.completed


def test_a_foreign_signal_is_not_taken_for_votes():
    loud = oac.Ofdm().modulate(plain.noise(np.random.default_rng(0), (997, 64), 10))
    flight = oac.fly(outages_s=[(0, 10)], interference=loud, max_time_s=10, seed=1)
    assert flight.valid_rounds < 10


@pytest.mark.parametrize(
    ("world", "expected_x"),
    [
        ({}, 2.0),
        ({"wind": (-0.5, 0, 0)}, 1.5),
        ({"delay_s": 0.3}, 1.4),
        ({"lag_s": 0.2}, 2 - 0.4 * (1 - math.exp(-5))),
        ({"max_acceleration": 4}, 1.5),
        ({"num_backwards": 30}, -2.0),
        ({"num_biased": 30, "bias_m": 1000}, -2.0),
        ({"num_dead": 50}, 0),
    ],
)
def test_the_world_moves_the_vehicle_by_its_equations(world, expected_x):
    far, conditions = oac.Mission([(100, 0, 0)]), oac.Conditions(**world)
    flight = oac.fly(far, feedback="ideal-mv", conditions=conditions, max_time_s=1.1, seed=0)
    assert flight.positions[100, 0] == pytest.approx(expected_x, abs=0.015)


def test_one_seed_gives_one_flight():
    assert np.array_equal(oac.fly(seed=3).track, oac.fly(seed=3).track)


@pytest.mark.slow
def test_memory_grows_by_the_track_alone():
    def peak(seconds):
        tracemalloc.start()
        oac.fly(guidance=oac.Guidance(hover_s=math.inf), max_time_s=seconds, seed=0)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(0.1)  # The first flight also loads its modules.
    # The track has 72 bytes a round, and is copied once at the end.
    assert peak(25) - peak(5) < 2000 * 72 * 2.5


def test_the_default_flight_finishes_and_saves_its_plot_and_track(tmp_path):
    (tmp_path / "flight.png").write_text("kept")
    ended = commands.run("fly --seed 1 --track track.csv")
    assert ended.returncode == 0
    assert "flight-2.png" in ended.stdout
    assert (tmp_path / "flight.png").read_text() == "kept"
    assert (tmp_path / "flight-2.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "track.csv").read_text().startswith("time_s,x,y,z,waypoint,")
    track = np.loadtxt("track.csv", delimiter=",", skiprows=1)
    for index, waypoint in enumerate([(1, 1, 6), (1, 4, 6), (6, 4, 6), (6, 4, 0)]):
        assert np.linalg.norm(track[track[:, 4] == index, 1:4] - waypoint, axis=1).min() < 0.5


@pytest.mark.parametrize("flags", ["--scheme fsk", "--scheme goldenbaum", "--control margin"])
def test_values_may_be_negative_and_any_scheme_flies(flags):
    report = commands.result(f"fly --start -1,0,0 --to -2,3,1 --wind -.1,0,0 --seed 1 {flags}")
    assert report["completed"]
    assert report["miss_m"][0] < 0.5
    assert report["flight_time_s"] == pytest.approx(report["rounds"] / 100)


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["--wind -3,0,0", "--snr -40", "--dead 50"])
def test_a_flight_that_cannot_finish_ends_by_itself(flags):
    report = commands.result(f"fly --to 1,0,0 --seed 1 {flags}", status=1)
    assert not report["completed"]
    assert "time ran out" in report["cause"]


def test_a_uav_that_a_wind_carried_off_during_its_hover_flies_back():
    flight = oac.fly(
        oac.Mission([(3, 2, 2)]),
        feedback="ideal-mv",
        guidance=oac.Guidance(hover_s=10),
        conditions=oac.Conditions(wind=(1, 0, 0)),
        outages_s=[(6, 30)],
        max_time_s=100,
        seed=1,
    )
    assert flight.positions[:, 0].max() == pytest.approx(3 + 24, abs=0.5)
    assert flight.completed
    assert flight.final_miss_m < 0.5


@pytest.mark.parametrize(
    ("waypoint_x", "path_x", "cause"),
    [
        (10, [0, 9.1], None),
        (10, [0, 8.9], "missed it by 1.10 m"),
        (10, [0, 10, 34], "ended 24.00 m from the last waypoint"),
        (1.9, [0, 0], "missed it by 1.90 m"),
        (0.8, [0, 0], "missed it by 0.80 m"),
        (0, [0, 0.4], None),
    ],
)
def test_completed_means_passing_every_waypoint_and_ending_at_the_last(waypoint_x, path_x, cause):
    track = np.zeros((len(path_x), 9))
    track[:, 1] = path_x
    flight = oac.Flight(oac.Mission([(waypoint_x, 0, 0)]), track, 0.01, True, None)
    assert flight.completed == (cause is None)
    assert cause is None or cause in flight.cause


@pytest.mark.slow
def test_a_real_mission_is_flown(outside):
    path = outside / "missions/mission_planner_sample.txt"
    report = commands.result(f"fly {path} --seed 1")
    assert len(report["miss_m"]) == len(oac.read_mission(path).waypoints)
    assert max(report["miss_m"]) < 0.5
