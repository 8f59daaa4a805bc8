# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams that hold more than the UAV's position, and must not steer it wrongly."""

import pytest
from gnuradio import oac
from gnuradio.oac.files.positions.columns import Hints
from gnuradio.oac.files.positions.lines import LineReader

from support.samples import CASES, saved

HERE = [1, 2, 1.5]
TWO_BODIES = (CASES / "two_bodies.txt").read_text()


def followed(text, **hints):
    """The positions, and the causes of the lines that were refused."""
    reader, positions, causes = LineReader(3, positions=True, hints=Hints(**hints)), [], []
    for line in text.splitlines():
        try:
            positions += filter(None, [reader.read(line)])
        except ValueError as error:
            causes.append(str(error))
    return positions, " ".join(causes)


@pytest.mark.parametrize(
    ("name", "positions", "cause"),
    [
        ("ned_stream", [[2, 1, 3]], ""),
        ("other_triple", [[1, 2, 3]], "VIBRATION"),
        ("lost_body", [HERE], "not seen"),
        ("two_bodies", [], "'uav', 'wand'. Choose one with --body"),
        ("labelled_mm", [[1.5, 2.5, 1]], ""),
        ("uwb_shell", [HERE], ""),
    ],
)
def test_a_stream_gives_its_positions_and_the_cause_of_the_rest(name, positions, cause):
    found, causes = followed((CASES / f"{name}.txt").read_text())
    assert found == positions
    assert cause in causes if cause else not causes


@pytest.mark.parametrize(
    "line",
    [
        "x=1000 mm y=200 cm z=1.5 m",
        "x=1000mm, y=2000mm, z=1500mm",
        "x [cm]: 100 y [cm]: 200 z [cm]: 150",
        "x=1 y=2 z=1.5 ok",
        "[INFO] [17.25] [tracker]: position x=1 y=2 z=1.5",
        '{"x": 100, "y": 200, "z": 150, "unit": "cm"}',
        '{"frame": "NED", "x": 2, "y": 1, "z": -1.5}',
        '{"mavpackettype": "LOCAL_POSITION_NED", "x": 2, "y": 1, "z": -1.5}',
        "2026-01-02 10:00:00.25: ODOMETRY {time_usec : 5, x : 2.0, y : 1.0, z : -1.5}",
        "apg: x:1000 y:2000 z:1500 qf:80",
        "POS,1.00,2.00,1.50,80",
        "POS,0,0C2A,1.00,2.00,1.50,80,x0A",
        "A001[0.00,0.00,2.00]=2.30 A002[5.00,0.00,2.00]=4.50 le_us=2576 est[1.00,2.00,1.50,80]",
        "header:\n  frame_id: map_ned\npoint:\n  x: 2\n  y: 1\n  z: -1.5",
        "position:\n  x: 1\n  y: 2\n  z: 1.5\n---",
    ],
)
def test_a_line_is_read_in_the_units_and_axes_that_it_states(line):
    assert followed(line) == ([HERE], "")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("accel: x=0.1 y=0.2 z=9.8", "'accel' is no position"),
        ("target_x=7 target_y=8 target_z=9", "'target' may be no position.*--body"),
        ("HOME_POSITION {latitude : 5, x : 7.0, y : 8.0, z : 9.0}", "HOME_POSITION"),
        ("x=7 yd y=8 yd z=9 yd", "'7 yd'"),
        ("x=7 y=8 z=9 mm", "only the last value has a unit"),
        ("POS,7.00,8.00,9.00,0", "not seen"),
        ("DIST,1,AN0,A001,0.00,0.00,2.00,2.30", "no position"),
        ('"1,200",2.5,3', "could be 1.2 or 1200"),
        ("x=0 y=0 z=0", "exactly 0, 0, 0"),
        ("1700000000,25000,map,0.0,0.0,0.0,0.0,0.0,0.0,1.0", "exactly 0, 0, 0"),
    ],
)
def test_what_is_not_the_uavs_position_leaves_the_last_one(line, cause):
    reader = LineReader(3, positions=True)
    assert reader.read("x=1 y=2 z=1.5") == HERE
    with pytest.raises(ValueError, match=cause):
        reader.read(line)


def test_a_body_may_start_at_the_origin_and_a_typed_line_may_go_there():
    assert followed("x=0 y=0 z=0\n1 2 1.5\n0 0 0") == ([[0, 0, 0], HERE, [0, 0, 0]], "")


@pytest.mark.parametrize(
    "text",
    [
        TWO_BODIES,
        TWO_BODIES.replace("- header", "-\n  header"),
        "t,body,x,y,z\n0,wand,-3,0.5,0.2\n0,uav,1,2,1.5\n",
        "bodies:\n- position:\n    x: -3\n    y: 0.5\n    z: 0.2\n  name: wand\n- position:\n"
        "    x: 1\n    y: 2\n    z: 1.5\n  markers:\n  - position:\n      x: 9\n  name: uav\n---\n",
        "name,x,y,z\nwand,-3,0.5,0.2\nuav,1,2,1.5\n",
        '{"id": "wand", "position": [-3, 0.5, 0.2]}\n{"id": "uav", "position": [1, 2, 1.5]}\n',
        "wand x=-3 y=0.5 z=0.2\nuav x=1 y=2 z=1.5\n",
        "1,0,map,wand,-3,0.5,0.2,0,0,0,1\n1,0,map,uav,1,2,1.5,0,0,0,1\n",
    ],
    ids=range(8),
)
def test_bodies_that_take_turns_are_chosen_from(text):
    assert followed(text * 3, body="uav")[0] == [HERE] * 3
    positions, causes = followed(text * 5)
    assert len(positions) <= 2
    assert "--body" in causes
    assert followed(text, body="kite")[0] == []


def test_an_id_that_counts_the_lines_is_no_body():
    text = "id,x,y,z\n" + "".join(f"{number % 32},1,2,1.5\n" for number in range(100))
    assert followed(text) == ([HERE] * 100, "")


def test_a_mission_is_one_body_of_a_log():
    log = saved("t,body,x,y,z\n" + "0,wand,-3,0.5,0.2\n0,uav,1,2,1.5\n" * 2)
    with pytest.raises(ValueError, match=r"'wand', 'uav'.*--body"):
        oac.read_mission(log)
    assert oac.read_mission(log, body="uav").waypoints == (tuple(HERE),) * 2
