# SPDX-License-Identifier: GPL-3.0-or-later
"""Missions as a ground station means them."""

import copy
import json
import math
import zipfile
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.cli._flight import mission_from
from matplotlib.path import Path as Outline

from support.samples import CASES, PLAN, WPL, saved


def metres(latitude, longitude, home):
    """By the WGS-84 radii of curvature, which is good to centimetres within 500 m."""
    squeeze = 1 - 0.00669438 * math.sin(math.radians(home[0])) ** 2
    east = math.radians(longitude - home[1]) * math.cos(math.radians(latitude)) / squeeze**0.5
    north = math.radians(latitude - home[0]) * (1 - 0.00669438) / squeeze**1.5
    return 6378137 * east, 6378137 * north


def metres_near_the_ground(mission):
    legs = pairwise([mission.start, *mission.waypoints])
    return sum(
        math.dist(a[:2], b[:2]) * np.mean(np.linspace(a[2], b[2], 10_000) < 0.5) for a, b in legs
    )


def wpl(*items):
    """Each item is a command, two parameters, metres east and north, and an altitude."""
    rows = ["QGC WPL 110", "0 1 0 16 0 0 0 0 50 8 200 1"]
    for number, (command, first, second, east, north, height) in enumerate(items, 1):
        latitude, longitude = place(east, north) if east or north else (0, 0)
        rows.append(
            f"{number} 0 3 {command} {first} {second} 0 0 {latitude} {longitude} {height} 1"
        )
    return oac.read_mission(saved("\n".join(rows)))


def place(east, north):
    unit = metres(50.001, 8, (50, 8))[1], metres(50, 8.001, (50, 8))[0]
    return [50 + north / unit[0] / 1000, 8 + east / unit[1] / 1000]


@pytest.mark.parametrize(
    "text", [WPL, PLAN, "// edited\n" + PLAN.replace(" 3,", ' "3",')], ids=["WPL", "plan", "edited"]
)
def test_ground_station_missions_follow_frames_and_jumps(text):
    loop = [(*metres(50.001, 8, (50, 8)), 30), (*metres(50, 8.001, (50, 8)), 20)]
    mission = oac.read_mission(saved(text))
    np.testing.assert_allclose(
        mission.waypoints, [(0, 0, 10), *loop, *loop, (0, 0, 20), (0, 0, 0)], atol=0.01
    )
    assert mission.skipped == (("row 5: command 201",) if text == WPL else ())


@pytest.mark.parametrize(
    ("name", "heights", "skipped"),
    [
        ("CMAC-circuit.txt", [41.03, 41.03, 100, 100, 100, 100, 100], 1),
        ("copter_AVC2013_mission.txt", [10, 20, 20, 3, 3, 5, 5, 0], 1),
        ("mission.waypoints", [10, 10, 1, 1, 0], 0),
        ("mission_planner_sample.txt", [15, 15, 15, 15, 0], 0),
        ("mpmission.txt", [-484] * 7, 0),
        ("qgroundcontrol_sample.plan", [50, 50, 50, 50, 50, 0], 1),
        ("qgroundcontrol_sample_with_survey.plan", [50] * 8, 5),
    ],
)
def test_real_missions_give_their_waypoints(outside, name, heights, skipped):
    path = outside / "missions" / name
    mission = oac.read_mission(path)
    np.testing.assert_allclose(np.array(mission.waypoints)[:, 2], heights, atol=0.01)
    assert len(mission.skipped) == skipped
    if min(heights) < 0:
        assert "484 m below home" in mission.warnings[0]
        assert mission.waypoints[0][:2] == (0, 0)
    else:
        assert metres_near_the_ground(mission) < 2
    if not name.endswith(".plan"):
        rows = np.loadtxt(path, skiprows=1)
        for row in rows[1:][rows[1:, 3] == 16]:
            offsets = np.array(mission.waypoints)[:, :2] - metres(*row[8:10], rows[0, 8:10])
            assert np.linalg.norm(offsets, axis=1).min() < 0.05


@pytest.mark.parametrize(
    ("name", "cause"),
    [("with_structured_scan", "structure scan"), ("without_mission", "no mission")],
)
def test_real_plans_without_waypoints_say_why(outside, name, cause):
    with pytest.raises(ValueError, match=cause):
        oac.read_mission(outside / f"missions/qgroundcontrol_sample_{name}.plan")


@pytest.mark.parametrize(
    ("name", "route"),
    [
        ("return_drags.waypoints", [(0, 0, 5), (32.9, 0, 5), (0, 0, 5), (0, 0, 0)]),
        ("land_drags.waypoints", [(0, 0, 5), (32.9, 0, 5), (32.9, 0, 0)]),
        ("land_in_the_air.waypoints", [(0, 0, 5), (11, 0, 5), (11, 0, 0)]),
        ("forward_jump.waypoints", [(0, 0, 5), (0, 11.06, 5)]),
        ("jump_to_home.waypoints", [(0, 11.06, 5), (0, 11.06, 5)]),
    ],
)
def test_a_file_gives_the_route_that_its_maker_meant(name, route):
    mission = oac.read_mission(CASES / name)
    np.testing.assert_allclose(mission.waypoints, route, atol=0.05)
    assert mission.warnings == ()


@pytest.mark.parametrize(
    ("items", "route"),
    [
        ([(22, 0, 0, 9, 0, 5)], [(0, 0, 5), (9, 0, 5)]),
        ([(16, 0, 0, 90, 0, 5)], [(0, 0, 5), (90, 0, 5)]),
        ([(22, 0, 0, 0, 0, 5), (16, 0, 0, 9, 0, 0)], [(0, 0, 5), (9, 0, 5)]),
        (
            [(22, 0, 0, 0, 0, 5), (21, 0, 0, 9, 0, 0), (22, 0, 0, 0, 0, 5), (20, 0, 0, 0, 0, 0)],
            [(0, 0, 5), (9, 0, 5), (9, 0, 0), (9, 0, 5), (0, 0, 5), (0, 0, 0)],
        ),
    ],
    ids=["take-off elsewhere", "no take-off", "no altitude", "return after landing"],
)
def test_no_leg_skims_the_ground(items, route):
    np.testing.assert_allclose(wpl(*items).waypoints, route, atol=0.01)


def test_holds_and_speeds_belong_to_their_waypoints():
    mission = wpl(
        (22, 15, 0, 0, 0, 5),  # The first parameter of a take-off is a pitch.
        (178, 1, 2.5, 0, 0, 0),
        (16, 3, 0, 9, 0, 5),
        (93, 4, 0, 0, 0, 0),
        (178, 1, -1, 0, 0, 0),
        (19, 10, 0, 9, 9, 5),
        (178, 1, -2, 0, 0, 0),
        (16, 0, 0, 0, 9, 5),
        (178, 0, 4, 0, 0, 0),
        (20, 0, 0, 0, 0, 0),
    )
    assert mission.holds_s == (0, 7, 10, 0, 0, 0)
    assert mission.speeds == (None, 2.5, 2.5, None, 4, None)
    assert mission.skipped == mission.warnings == ()


@pytest.mark.parametrize(
    ("item", "warning"),
    [
        ((17, 0, 0, 0, 0, 5), "endless loiter"),
        ((178, 2, 1, 0, 0, 0), "climb or descent"),
        ((93, -1, 12, 0, 0, 0), "time of day"),
        ((5003, 50, 0, 1, 1, 0), "not enforced"),
        ((16, 0, 0, 30, 0, 0.2), "30 m of the route run along the ground"),
    ],
)
def test_what_is_not_honoured_gets_a_warning(item, warning):
    assert warning in wpl((22, 0, 0, 0, 0, 0.3), item).warnings[0]


def test_a_table_may_give_holds_and_speeds(capsys):
    table = saved("x,y,z,Hold time (s),Speed [km/h]\n0,0,2,1.5,\n5,0,2,,7.2\n")
    mission = oac.read_mission(table)
    assert (mission.holds_s, mission.speeds) == ((1.5, 0), (None, 2))
    flags = cli.parse(["mission", table])
    flags.run(flags)
    rows = [line.split()[4:] for line in capsys.readouterr().out.splitlines()[2:]]
    assert rows == [["1.50", "-"], ["-", "2.00"]]
    mission = oac.read_mission(saved("x,y,z,speed\n0,0,2,fast\n"))
    assert mission.speeds == (None,)
    assert "row 2: 'fast'" in mission.warnings[0]


def test_holds_and_speeds_follow_a_change_of_route():
    a, b, c = (0, 0, 1), (0, 0, 2), (0, 0, 3)
    mission = copy.deepcopy(oac.Mission([a, b, a], holds_s=[1, 2, 3], speeds=[None, 4, 5]))
    assert replace(mission, start=c).holds_s == replace(mission, waypoints=[c] * 3).holds_s
    longer = replace(mission, waypoints=[c, a, b, a])
    assert (longer.holds_s, longer.speeds) == ((0, 1, 2, 3), (None, None, 4, 5))
    assert replace(oac.Mission([a]), waypoints=[b, c]) == oac.Mission([b, c], holds_s=[0, 0])


@pytest.mark.parametrize(
    "setting",
    [
        {"holds_s": [1, 2]},
        {"holds_s": [math.inf]},
        {"holds_s": [-1]},
        {"speeds": [0]},
        {"speeds": 2},
        {"skipped": 2},
        {"warnings": None},
        {"fence": ((0, 1), (0, 1))},
        {"fence": ((0, 1), (1, 0), (0, 1))},
    ],
)
def test_a_bad_field_is_refused_by_name(setting):
    with pytest.raises(ValueError, match=f"^{next(iter(setting))}"):
        oac.Mission([(0, 0, 1)], **setting)


def polygon(*corners, inclusion=True):
    return {"inclusion": inclusion, "polygon": [place(*corner) for corner in corners]}


def circle(east, north, radius, inclusion=True):
    return {"inclusion": inclusion, "circle": {"center": place(east, north), "radius": radius}}


def fenced(**geofence):
    item = {"command": 16, "frame": 3, "params": [0, 0, 0, 0, *place(4, 3), 5]}
    mission = {"plannedHomePosition": [50, 8, 200], "items": [item]}
    return oac.read_mission(saved(json.dumps({"mission": mission, "geoFence": geofence})))


YARD = polygon((-10, -20), (30, -20), (30, 15), (-10, 15))


def test_a_plan_keeps_its_place_on_the_map_when_the_rooms_x_axis_points_north():
    item = {"command": 16, "frame": 3, "params": [0, 0, 0, 0, *place(4, 3), 5]}
    mission = {"plannedHomePosition": [50, 8, 200], "items": [item]}
    path = saved(json.dumps({"mission": mission, "geoFence": {"polygons": [YARD]}}))
    settings = cli.parse(["fly", str(path), "--yaw", "90"])
    turned = mission_from(settings, oac.Guidance())
    assert turned.waypoints[-1] == pytest.approx((3, -4, 5), abs=0.02)
    assert np.array(turned.fence[:2]) == pytest.approx(np.array([(-20, 15), (-30, 10)]), abs=0.1)


@pytest.mark.parametrize("geofence", [{"polygons": [YARD]}, {"polygon": YARD["polygon"]}])
def test_a_geofence_that_is_a_box_is_the_fence(geofence):
    mission = fenced(**geofence)
    np.testing.assert_allclose(mission.fence, [(-10, 30), (-20, 15), (-1e6, 1e6)], atol=0.01)
    assert mission.warnings == ()


@pytest.mark.parametrize(
    ("geofence", "sides"),
    [
        ({"circles": [circle(0, 0, 20 * 2**0.5)]}, [(-20, 20), (-20, 20)]),
        ({"polygons": [polygon((40, 0), (0, 20), (-40, 0), (0, -20))]}, [(-20, 20), (-10, 10)]),
        (
            {"polygons": [polygon((-5, -5), (50, -5), (50, 9), (9, 9), (9, 30), (-5, 30))]},
            [(-5, 50), (-5, 9)],
        ),
        ({"polygons": [YARD], "circles": [circle(25, 0, 3, False)]}, [(-10, 22), (-20, 15)]),
        (
            {"polygons": [polygon((9, -5), (20, -5), (20, 5), inclusion=False)]},
            [(-1e6, 9), (-1e6, 1e6)],
        ),
    ],
    ids=["circle", "diamond", "L", "tree in a yard", "only a keep-out zone"],
)
def test_another_geofence_becomes_the_largest_box_inside_it(geofence, sides):
    mission = fenced(**geofence)
    np.testing.assert_allclose(mission.fence[:2], sides, atol=0.02)
    assert "largest box" in mission.warnings[0]


def test_the_box_in_a_ragged_geofence_lies_inside_it_and_holds_the_route():
    random = np.random.default_rng(1)
    for _ in range(10):
        turns = np.exp(2j * np.pi * (np.arange(12) + random.random(12)) / 12)
        corners = (turns * random.uniform(10, 60, 12)).view(float).reshape(-1, 2)
        (x0, x1), (y0, y1), _ = fenced(polygons=[polygon(*corners)]).fence
        assert max(x0, y0) < 0 < min(x1 - 4, y1 - 3)
        box = np.meshgrid(np.linspace(x0 + 0.01, x1 - 0.01), np.linspace(y0 + 0.01, y1 - 0.01))
        assert Outline(corners).contains_points(np.reshape(box, (2, -1)).T).all()


@pytest.mark.parametrize(
    "geofence",
    [
        {"circles": [circle(0, 0, 4)]},
        {"circles": [circle(0, 0, 40, False)]},
        {"polygons": [YARD], "circles": [circle(3, 1, 0.5, False)]},
        {"polygons": [polygon((50, 50), (60, 50), (60, 60))]},
        {"polygons": [{"polygon": "none"}]},
    ],
)
def test_a_geofence_that_cannot_be_enforced_says_so(geofence):
    mission = fenced(**geofence)
    assert mission.fence is None
    assert "not enforced" in mission.warnings[0]


@pytest.mark.parametrize(
    ("name", "route", "warning"),
    [
        ("skipped_place.waypoints", [(0, 0, 5), (20, 0, 5), (20, 20, 5), (0, 20, 5)], "an arc"),
        ("jump_tag.waypoints", [(0, 0, 5), (0, 10, 5)], ""),
        ("after_landing.waypoints", [(0, 0, 5), (10, 0, 5), (10, 0, 0)], "ends with this landing"),
        ("dji.kmz", [(0, 0, 10), (0, 30, 25)], ""),
    ],
)
def test_arcs_tags_landings_and_waylines_are_flown_as_meant(name, route, warning):
    mission = oac.read_mission(CASES / name)
    np.testing.assert_allclose(mission.waypoints, route, atol=0.01)
    assert warning in mission.warnings[0] if warning else not mission.warnings


def test_a_wayline_keeps_its_speeds_and_hovers_and_its_template_is_refused_by_name():
    with zipfile.ZipFile(CASES / "dji.kmz") as archive:
        template, waylines = (archive.read(name).decode() for name in archive.namelist())
    hover = "<wpml:action><wpml:hoverTime>4</wpml:hoverTime></wpml:action></Placemark>"
    mission = oac.read_mission(saved(waylines.replace("</Placemark>", hover, 1)))
    assert (mission.speeds, mission.holds_s) == ((None, 3), (4, 0))
    with pytest.raises(ValueError, match="DJI"):
        oac.read_mission(saved(template))


def test_a_place_that_is_not_flown_and_a_second_take_off_get_a_warning():
    climb = (22, 0, 0, 0, 0, 5)
    assert "command 34 is not flown" in wpl(climb, (34, 5, 0, 9, 9, 5)).warnings[0]
    assert "takes off again" in wpl(climb, (21, 0, 0, 9, 0, 0), climb).warnings[0]


@pytest.mark.parametrize(
    ("text", "home_m"),
    [
        ((CASES / "px4_global.csv").read_text(), 310),
        ("lat,lon,alt\n50,8,312\n50.0001,8,317\n", 310),
        ("lat,lon,alt,hdop\n50,8,12,1\n50.0001,8,17,1\n", 10),
    ],
    ids=range(3),
)
def test_a_receivers_altitude_and_one_that_no_drone_flies_at_are_above_the_sea(text, home_m):
    with pytest.raises(ValueError, match="--home-altitude"):
        oac.read_mission(saved(text))
    assert [z for *_, z in oac.read_mission("file", home_altitude_m=home_m).waypoints] == [2, 7]


def test_a_relative_altitude_wins_and_an_unused_home_altitude_is_reported():
    assert oac.read_mission(saved("lat,lon,alt,relative_alt\n50,8,52,2\n")).waypoints[0][2] == 2
    assert (
        "not used"
        in oac.read_mission(saved("lat,lon,alt\n50,8,9\n"), home_altitude_m=5).warnings[0]
    )
