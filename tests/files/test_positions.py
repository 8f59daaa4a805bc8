# SPDX-License-Identifier: GPL-3.0-or-later
"""Position logs, as a mission and as a sensor's input. The layouts are those of real exports."""

import zipfile

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.files.positions.columns import Hints
from gnuradio.oac.files.positions.lines import LineReader
from hypothesis import given
from hypothesis import strategies as st

from support.samples import CASES, saved

HERE = (0.5, 0.3, 1.2)
MOTIVE = """Format Version,1.23,Take Name,a,Capture Frame Rate,120.0,Total Frames in Take,2,\
Rotation Type,Quaternion,Length Units,Meters,Coordinate Space,Global

,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,\
Rigid Body Marker,Rigid Body Marker,Rigid Body Marker
,Name,uav,uav,uav,uav,uav,uav,uav,uav,uav:Marker1,uav:Marker1,uav:Marker1
,ID,1,1,1,1,1,1,1,1,"1:2","1:2","1:2"
,,Rotation,Rotation,Rotation,Rotation,Position,Position,Position,Mean Marker Error,\
Position,Position,Position
Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,,X,Y,Z
0,0.0,0,0,0,1,0.5,1.2,-0.3,0.0001,9,9,9
"""
VICON = """Objects
100
,,Global Angle wand:wand,,,,,,Global Angle uav:uav,,,,,
Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ,RX,RY,RZ,TX,TY,TZ
,,rad,rad,rad,mm,mm,mm,rad,rad,rad,mm,mm,mm
1,0,0,0,0,9,9,9,0.1,0.2,0.3,500,300,1200
"""
QUALISYS = """NO_OF_FRAMES\t2\nNO_OF_CAMERAS\t8\nFREQUENCY\t100\nDESCRIPTION\t--
TIME_STAMP\t2024-01-02, 10:47:36.627\t9424.45\nEVENT\tgo\t1\t0.01\n"""
QUALISYS_BODY = f"""{QUALISYS}DATA_INCLUDED\t6D\nBODY_NAMES\tuav\n
Frame\tTime\tuav X\tY\tZ\tRoll\tPitch\tYaw\tResidual\tRot[0]\t
1\t0.00\t500.0\t300.0\t1200.0\t1\t2\t3\t0.4\t1\t
"""
LOGS = {
    "Motive, rigid body": MOTIVE,
    "Vicon, one object": VICON.replace("wand:wand", "").replace("RX,RY,RZ,TX,TY,TZ,", ",,,,,,"),
    "Qualisys, rigid body": QUALISYS_BODY,
    "Qualisys, untitled": f"{QUALISYS}MARKER_NAMES\tx_top\n500.0\t300.0\t1200.0\n",
    "Qualisys, with times": f"{QUALISYS}MARKER_NAMES\ttop\n1\t0.0\t500.0\t300.0\t1200.0\n",
    "rostopic echo -p": "%time,field.header.seq,field.header.frame_id,"
    + "".join(
        f"field.{part}.{axis},"
        for part in ("pose.pose.position", "pose.pose.orientation", "twist.twist.linear")
        for axis in "xyz"
    )
    + "field.child_frame_id\n17,1,map,0.5,0.3,1.2,0,0,0,7,8,9,base\n",
    "ros2 pose": "1700000000,25000,map,0.5,0.3,1.2,0.0,0.6,0.0,0.8\n",
    "ros2 point": "1700000000,25000,map,0.5,0.3,1.2\n",
    "ros2 transform": "1700000000,25000,map,uav,0.5,0.3,1.2,0.0,0.6,0.0,0.8\n",
    "TUM": "# ground truth trajectory\n# file: 'a.bag'\n# timestamp tx ty tz qx qy qz qw\n"
    "1305031098.6659 0.5 0.3 1.2 0 0.6 0 0.8\n",
    "TUM, untitled": "1305031098.6659 0.5 0.3 1.2 0 0.6 0 0.8\n",
    "EuRoC": "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], "
    "q_RS_y [], q_RS_z [], v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], v_RS_R_z [m s^-1]\n"
    "1403636580838555648,0.5,0.3,1.2,1,0,0,0,7,8,9\n",
    "PX4": "timestamp,x,y,z,vx,vy,vz,xy_valid\n1,0.3,0.5,-1.2,7,8,9,1\n",
    "north, east, down": "PN,PE,PD\n0.3,0.5,-1.2\n",
    "frame in the titles": "x_ned,y_ned,z_ned\n0.3,0.5,-1.2\n",
    "directions in the titles": "x (north),y (east),z (up)\n0.3,0.5,1.2\n",
    "numpy.savetxt": "# z y x\n1.2 0.3 0.5\n",
    "units after spaces": "x [mm] y [cm] z (m)\n500 30 1.2\n",
    "units in a comment": "# x y z in mm\n500 300 1200\n",
    "units in a title": "Units: mm\nx,y,z\n500,300,1200\n",
    "units in the cells": "x,y,z (cm)\n500 mm,0.3m,120\n",
    "one unit under the titles": "x,y,z\nmm\n500,300,1200\n",
    "a comment with numbers": "# run 2 of 3\n0.5 0.3 1.2\n# second leg\n",
    "colour codes": "\x1b[32m# t x y z\x1b[0m\n7 0.5 0.3 1.2\n",
    "a semicolon in a name": "name,x,y,z\na;b,0.5,0.3,1.2\n",
    "Motive, no-break space": MOTIVE.replace("Format Version", "Format\u00a0Version"),
    "Vicon, no frame number": (CASES / "vicon_markers.csv").read_text().replace("\n1,", "\n,"),
    "a comment with directions": "# north and up\n0.5 0.3 1.2\n",
    "a count and a distance": "n,x,y,z,d\n7,0.5,0.3,1.2,9\n",
    "a title that Vicon uses": "Objects\nx,y,z\n0.5,0.3,1.2\n",
    "errors and a target": "target_x,target_y,target_z,x,y,z,x_err\n7,8,9,0.5,0.3,1.2,6\n",
    **{
        name: (CASES / f"{name}.csv").read_text()
        for name in ("units_row", "vicon_markers", "motive_export", "pos_x", "prefixed_titles")
    },
}


def as_sensor(text, **hints):
    reader = LineReader(3, positions=True, hints=Hints(**hints))
    return [values for values in map(reader.read, text.splitlines()) if values]


def as_mission(text, **hints):
    return oac.read_mission(saved(text), **hints).waypoints


both = pytest.mark.parametrize("read", [as_sensor, as_mission])


@both
@pytest.mark.parametrize("text", LOGS.values(), ids=LOGS)
def test_a_log_gives_metres_east_north_and_up(read, text):
    assert read(text)[0] == pytest.approx(HERE)


@pytest.mark.parametrize(
    "above", ["Route north, up the hill\n", "Cage, 5 m\n", "x,y,z\nLeg one\n"], ids=range(3)
)
def test_a_title_is_neither_a_header_nor_a_waypoint(above):
    assert as_mission(f"{above}0.5,0.3,1.2\n") == (HERE,)


@both
def test_titles_put_the_axes_in_order(read):
    assert tuple(read((CASES / "north_east_up.csv").read_text())[0]) == (2, 1, 3)


@both
@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("300 500 -1200\n", {"units": "mm", "axes": "NED"}),
        ("x,y,z (m)\n50,30,1.2\n", {"units": "cm"}),
        (VICON, {"body": "uav"}),
        (MOTIVE.replace("0.5,1.2,-0.3", "0.5,0.3,1.2"), {"axes": "enu"}),
        ("x1,y1,z1,x2,y2,z2\n9,9,9,0.5,0.3,1.2\n", {"body": "2"}),
    ],
    ids=range(5),
)
def test_hints_supply_what_a_log_does_not_say(read, text, hints):
    assert read(text, **hints)[0] == pytest.approx(HERE)


@both
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VICON, "Vicon export has several positions: .*wand.*uav.*--body"),
        (MOTIVE.replace("Length Units,Meters,", ""), "Motive export.*--units"),
        (f"{QUALISYS}BODY_NAMES\tuav\n1\t2\t3\t4\n", "Qualisys export.*column titles"),
        (MOTIVE.partition("\n")[2], "Motive export.*--units"),
        ("x_px,y_px,z_px\n1,2,3\n", "'x_px' needs a unit"),
        ("x,y,z\nyd,yd,yd\n1,2,3\n", "'x yd' needs a unit"),
        ("x,y,z,X\n1,2,3,4\n", "two columns"),
        ("x,y,heading\n1,2,3\n", "does not name a position"),
        ("1 2 3 4 5 6 7 8\n", "8 (numbers|values).*x,? y,? z"),
    ],
    ids=range(9),
)
def test_a_log_that_cannot_be_read_names_its_format_and_the_way_out(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text", [MOTIVE + "1,0.1,,,,,,,,,9,9,9\n", QUALISYS_BODY + "2\t0.01" + "\t0.000" * 8 + "\n"]
)
def test_a_frame_without_the_body_is_no_position(text):
    assert len(as_mission(text)) == 1
    with pytest.raises(ValueError, match="not seen"):
        as_sensor(text)


@pytest.mark.parametrize(
    "text",
    [
        "header:\n  stamp:\n    sec: 5\n  frame_id: map\npose:\n  position:\n    x: 0.5\n"
        "    y: 0.3\n    z: 1.2\n  orientation:\n    x: 0.0\n    y: 0.0\n    z: 0.0\n---",
        "x: 0.5\ny: 0.3\nz: 1.2\n---",
        '{"t": 3, "z": 1.2, "x": 0.5, "y": 0.3}',
        '{"vel": {"x": 7, "y": 8, "z": 9}, "position": [0.5, 0.3, 1.2]}',
        "t=3 x=0.5 y=0.3 z_cm=120",
        "x: 0,5 y: 0,3 z: 1,2",
    ],
    ids=range(6),
)
def test_a_sensor_reads_labelled_values(text):
    assert as_sensor(text) == [pytest.approx(HERE)]


def test_a_header_holds_through_noise_and_until_the_next():
    reader = LineReader(3, positions=True)
    for line in ("x,y,z", "mm,mm,mm", "500,300,1200", "# pause"):
        reader.read(line)
    for noise in ("tracker lost, trying, again", "500,300"):
        with pytest.raises(ValueError, match=r"no position|2 values"):
            reader.read(noise)
    reader.read("the north camera is up again")
    assert reader.read("500,300,1200") == pytest.approx(HERE)
    assert reader.read("Total,1000,600,2400") is None
    assert [reader.read(line) for line in ("z,y,x", "1.2,0.3,0.5")] == [None, list(HERE)]


@given(st.sampled_from(list(LOGS.values())), st.data())
def test_a_damaged_log_gives_finite_positions_or_a_cause(text, data):
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 30))
        scrap = data.draw(st.sampled_from(["", ",", "\n", "\t", " ", "x", '"', "#", ":", "lat"]))
        text = text[:at] + scrap + text[at + cut :]
    for read in (as_sensor, as_mission):
        try:
            assert np.isfinite(read(text)).all()
        except ValueError as error:
            assert type(error) is ValueError
            assert len(str(error).splitlines()) == 1


NORTH = [(0, 0, 30), (0, 55.3, 30)]
KML = (CASES / "route.kml").read_text()
GPX = (CASES / "route.gpx").read_text()
PIN = "<Placemark><Point><coordinates>20, {}</coordinates></Point></Placemark>"


def with_mode(mode):
    return KML.replace("<coordinates>", f"<altitudeMode>{mode}</altitudeMode><coordinates>")


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ((CASES / "litchi.csv").read_text(), {}),
        (KML, {}),
        (GPX, {}),
        ((CASES / "msl.csv").read_text(), {"home_altitude_m": 500}),
        ("gps_lat,gps_lon,alt_msl,alt_rel\n10,20,530,30\n10.0005,20,530,30\n", {}),
        ("X,Y,Z\n20,10,30\n20,10.0005,30\n", {"units": "deg"}),
        ("lat,lon\n10,20\n10.0005,20\n", {"height_m": 30}),
        (with_mode("absolute").replace(",30", ",530"), {"home_altitude_m": 500}),
        (KML.replace(",30", ",0"), {"height_m": 30}),
        (f"<kml>{PIN.format(10)}{PIN.format(10.0005)}</kml>", {"height_m": 30}),
        (GPX.replace("rte", "trk").replace(">30<", ">530<"), {"home_altitude_m": 500}),
    ],
    ids=range(11),
)
def test_a_route_on_the_map_starts_above_home(text, hints):
    np.testing.assert_allclose(as_mission(text, **hints), NORTH, atol=0.05)


def test_a_kmz_file_is_its_kml():
    with zipfile.ZipFile("route.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", KML)
    np.testing.assert_allclose(oac.read_mission("route.kmz").waypoints, NORTH, atol=0.05)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ((CASES / "qgis_degrees.csv").read_text(), "metres or degrees.*--units m.*--units deg"),
        ((CASES / "msl.csv").read_text(), "above sea level.*home's.*--home-altitude"),
        (with_mode("absolute"), "--home-altitude"),
        (GPX.replace(">30<", ">530<"), "--home-altitude"),
        (with_mode("clampToGround"), "--height"),
        (KML.replace("10.0005", "north"), "point 2: 'north'"),
        (KML[:-9], "not valid XML"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "entities"),
        ("<html></html>", "not KML or GPX"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ("position:\n  x: 1\n  y: 2\n  z: 3\n", "ROS"),
    ],
    ids=range(11),
)
def test_a_route_that_leaves_something_open_asks_for_it(text, cause):
    with pytest.raises(ValueError, match=f"^file.*{cause}"):
        as_mission(text)


def test_the_flags_reach_the_reader(capsys):
    for units, last in ("m", "20.00 10.00 30.00"), ("deg", "76.75 55.30 30.00"):
        flags = cli.parse(["mission", str(CASES / "qgis_degrees.csv"), "--units", units])
        flags.run(flags)
        assert " ".join(capsys.readouterr().out.split()).endswith(last)


def test_litchis_speed_is_for_the_next_leg_and_its_stay_is_a_hold():
    titles = "latitude,longitude,altitude(ft),rotationdir,actiontype1,actionparam1,speed(m/s)\n"
    mission = oac.read_mission(saved(f"{titles}10,20,100,0,0,2500,4\n10.001,20,100,0,-1,0,0\n"))
    assert (mission.holds_s, mission.speeds) == ((2.5, 0), (None, 4))
    assert mission.waypoints[0][2] == pytest.approx(30.48)
