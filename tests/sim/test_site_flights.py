# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights on cameras and anchors. docs/sensors.md has the same cases over 20 seeds."""

import numpy as np
import pytest
from gnuradio import oac

from support import commands
from support.sites import ANCHORS, CAMERAS, fly, hover_m, write_anchors

pytestmark = pytest.mark.slow
HOP = oac.Mission([(0, 0, 1), (1.5, 0.5, 1)])
BRIEFLY = {"hover_s": 1}


def test_three_late_cameras_fly_the_indoor_route_inside_a_fence():
    fence = {"fence": ((-1, 4), (-1, 3), (0, 3))}
    flight, witness = fly(CAMERAS[:3], guidance=fence, latency_s=0.1)
    assert flight.completed
    assert flight.off_route_m < 0.1
    assert hover_m(flight) < 0.015
    assert witness.share_within_three_deviations > 0.95


def test_eight_anchors_with_outliers_fly_the_indoor_route():
    flight, witness = fly(ANCHORS, latency_s=0.1, outlier_share=0.03)
    assert flight.completed
    assert flight.off_route_m < 0.35
    assert hover_m(flight) < 0.09
    assert witness.share_within_three_deviations > 0.95


def test_two_of_four_cameras_are_enough_in_a_running_flowgraph():
    blind = [(1, 2, 4), (3, 2, 4), (1, 5, 7), (2, 5, 7)]
    options = {"flowgraph": True}
    flight, witness = fly(
        CAMERAS, HOP, guidance=BRIEFLY, options=options, latency_s=0.1, blind=blind
    )
    assert flight.completed
    assert flight.off_route_m < 0.15
    assert witness.located[200:].all()


def test_with_one_camera_left_the_uav_holds_still_and_names_the_direction_of_its_ray():
    flight, _ = fly(CAMERAS[:3], HOP, latency_s=0.1, blind=[(1, 3, np.inf), (3, 3, np.inf)])
    assert flight.track[250:300, 6:].any()
    assert not flight.track[380:, 6:].any()
    ray = CAMERAS[1].position - flight.positions[-1]
    named = flight.cause.partition("no sensor measures the UAV along (")[2].rstrip(")").split(",")
    assert np.array(named, float) == pytest.approx(ray / np.linalg.norm(ray), abs=0.15)


def test_the_uav_goes_on_once_a_second_camera_sees_it_again():
    blind = [(1, 3, 5), (2, 3, 5), (3, 3, np.inf), (4, 2, 4)]
    flight, witness = fly(CAMERAS, HOP, guidance=BRIEFLY, blind=blind)
    assert flight.completed
    assert not witness.located[350:500].any()


@pytest.mark.parametrize(
    ("site", "world"),
    [
        (CAMERAS[:3], {"latency_s": 0.4, "sensor_rate_hz": 6}),
        (CAMERAS[:3], {"latency_s": 0.2, "jitter_s": 0.02, "outlier_share": 0.03}),
        (CAMERAS[:3], {"calibration_error_m": 0.1}),
        ([CAMERAS[0], *ANCHORS[:5]], {"latency_s": 0.1}),
        ([oac.PositionSensor(deviation_m=0.02)], {}),
        (ANCHORS, {"start": (4, 3, 0)}),
    ],
    ids=["slow", "jitter", "miscalibrated", "one camera and anchors", "alone", "unknown start"],
)
def test_the_deviation_is_true_and_not_timid(site, world):
    flight, witness = fly(site, HOP, guidance=BRIEFLY, **world)
    assert flight.completed
    assert witness.share_within_three_deviations > 0.95
    errors, deviations = witness.errors_and_deviations
    assert np.median(deviations) < 4 * np.sqrt(np.mean(errors**2))


def test_a_camera_that_settles_on_a_lamp_is_left_out():
    flight, witness = fly(CAMERAS, HOP, guidance=BRIEFLY, num_frozen=1, fault_time_s=2.5)
    assert flight.completed
    assert np.abs(witness.errors_and_deviations[0]).max() < 0.1


def test_cameras_that_disagree_stop_the_uav():
    flight, witness = fly(CAMERAS[:3], HOP, num_biased=1, bias_m=1.5, options={"max_time_s": 3})
    assert "the sensors disagree by" in flight.cause
    assert not witness.located[200:].any()


def test_poor_sensors_do_not_spoil_a_good_one():
    site = [oac.PositionSensor(deviation_m=each) for each in (0.02, 0.3, 0.3, 0.3, 0.3)]
    _, witness = fly(site, oac.Mission([(0, 0, 0.3)]), vehicle="point")
    # Their plain mean would be good to 0.12 m.
    assert np.sqrt(np.mean(witness.errors_and_deviations[0][-300:] ** 2)) < 0.006


def test_a_users_own_sensor_is_flown_on():
    class Biased(oac.PositionSensor):
        def read(self, point, rng=None):
            return super().read(np.add(point, (0, 0.2, 0)), rng)

    flight, _ = fly([Biased(deviation_m=0.01)], HOP, guidance=BRIEFLY, vehicle="point")
    assert flight.positions[-1] == pytest.approx((1.5, 0.3, 1), abs=0.03)


def test_a_route_that_leaves_the_view_is_warned_of(caplog):
    fly(CAMERAS, oac.Mission([(0, 0, 1), (0, 0, 9)]), options={"max_time_s": 0.01})
    assert "on the way to waypoint 2. The UAV may hold still there" in caplog.text


def test_the_command_flies_a_site(tmp_path):
    site = write_anchors(tmp_path / "anchors.csv")
    flags = "--sensor-rate 16 --latency 0.1 --blind 2:1:2 --to 1,0,1 --hover 2 --seed 1"
    result = commands.result(f"fly --site {site} {flags}")
    assert result["completed"]
    assert result["final_miss_m"] < 0.15
    assert result["symbols"] == 8
