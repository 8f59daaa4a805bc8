# SPDX-License-Identifier: GPL-3.0-or-later
import json
import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.blocks._readings import Readings
from gnuradio.oac.files.output import replacing, write_csv
from gnuradio.oac.flight.question import Question
from hypothesis import given
from hypothesis import strategies as st

SAVED_AS = {
    "plain": lambda text: text.encode(),
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 and tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title and blank rows": lambda text: (
        "Field trial 3\n\n" + text.replace("\n", "\n\n")
    ).encode(),
    "upper case": lambda text: text.upper().encode(),
    "Unicode minus": lambda text: text.replace("-", "\u2212").encode(),
    "padded": lambda text: text.replace(",", " , ").encode(),
}
WPL = """QGC WPL 110
0 1 0 16 0 0 0 0 50.0 8.0 200 1
1 0 3 22 0 0 0 0 0 0 10 1
2 0 0 16 0 0 0 0 50.001 8.0 230 1
3 0 3 201 0 0 0 0 51.0 9.0 0 1
4 0 3 16 0 0 0 0 50.0 8.001 20 1
5 0 2 177 2 1 0 0 0 0 0 1
6 0 3 20 0 0 0 0 0 0 0 1
"""
PLAN = json.dumps(
    {
        "mission": {
            "plannedHomePosition": [50, 8, 200],
            "items": [
                {"command": 22, "frame": 3, "params": [0, 0, 0, None, None, None, 10]},
                {"command": 16, "frame": 0, "doJumpId": 9, "params": [0, 0, 0, 0, 50.001, 8, 230]},
                {"command": 16, "frame": 3, "params": [0] * 4, "coordinate": [50, 8.001, 20]},
                {"command": 177, "frame": 2, "params": [9, 1, 0, 0, 0, 0, 0]},
                {"command": 20, "frame": 2, "params": [0] * 7},
            ],
        }
    }
)


def saved(data):
    Path("file").write_bytes(data if isinstance(data, bytes) else data.encode())
    return "file"


def metres(latitude, longitude, home):
    """By the WGS-84 radii of curvature, which is good to centimetres within 500 m."""
    squeeze = 1 - 0.00669438 * math.sin(math.radians(home[0])) ** 2
    east = math.radians(longitude - home[1]) * math.cos(math.radians(latitude)) / squeeze**0.5
    north = math.radians(latitude - home[0]) * (1 - 0.00669438) / squeeze**1.5
    return 6378137 * east, 6378137 * north


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_tables_read_the_same_however_they_are_saved(save):
    mission = oac.read_mission(saved(save("z,name,x,y\n6.5,gate,-1.25,+2\n0,pad,3,4\n")))
    assert mission.waypoints == ((-1.25, 2, 6.5), (3, 4, 0))
    assert oac.read_mission(saved(save("1.5,-2,3\n4,5,6\n"))).waypoints[0] == (1.5, -2, 3)
    questions, votes = oac.read_votes(saved(save("sensor,a,b,c\nroof,+1,no,\nyard,-1,yes,0\n")))
    assert ([q.lower() for q in questions], votes.tolist()) == (
        list("abc"),
        [[1, -1, 0], [-1, 1, 0]],
    )
    assert oac.read_votes(saved(save("1,-1,0\n1,,1\n"))).votes.tolist() == [[1, -1, 0], [1, 0, 1]]
    profile = oac.DelayProfile.read(saved(save("power_db,delay_us\n0,0\n-3.5,1.5\n")))
    assert profile == oac.DelayProfile([0, 1500], [0, -3.5])


def test_a_row_of_units_counts_and_a_column_of_notes_does_not():
    assert oac.read_mission(saved("x,y,z\nm,(cm),[km]\n1,200,3\n")).waypoints == ((1, 2, 3000),)
    assert oac.read_votes(saved("a,Notes,b\n1,checked,no\n")).votes.tolist() == [[1, -1]]


@pytest.mark.parametrize("text", [WPL, PLAN], ids=["WPL", "plan"])
def test_ground_station_missions_follow_frames_and_jumps(text):
    loop = [(*metres(50.001, 8, (50, 8)), 30), (*metres(50, 8.001, (50, 8)), 20)]
    mission = oac.read_mission(saved(text))
    np.testing.assert_allclose(mission.waypoints, [(0, 0, 10), *loop, *loop, (0, 0, 0)], atol=0.01)
    assert mission.skipped == (("row 5: command 201",) if text == WPL else ())


@pytest.mark.parametrize(
    ("name", "heights", "skipped"),
    [
        ("CMAC-circuit.txt", [41.03, 100, 100, 100, 100, 100], 1),
        ("copter_AVC2013_mission.txt", [10, 20, 20, 3, 3, 5, 0], 2),
        ("mission.waypoints", [10, 10, 1, 0], 0),
        ("mission_planner_sample.txt", [15, 15, 15, 0], 0),
        ("mpmission.txt", [-484] * 6, 0),
        ("qgroundcontrol_sample.plan", [50, 50, 50, 50, 0], 1),
        ("qgroundcontrol_sample_with_survey.plan", [50] * 8, 5),
    ],
)
def test_real_missions_give_their_waypoints(outside, name, heights, skipped):
    path = outside / "missions" / name
    mission = oac.read_mission(path)
    np.testing.assert_allclose(np.array(mission.waypoints)[:, 2], heights, atol=0.01)
    assert len(mission.skipped) == skipped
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
    ("read", "text", "message"),
    [
        (oac.read_mission, "x,y,z\n1,2,3\n1,nan,3\n", "row 3.*not a finite"),
        (oac.read_mission, "1,2,3\n4,5\n", "row 2"),
        (oac.read_mission, "x,y,z\n1,5,2,5,3,5\n", "row 2.*decimal commas"),
        (oac.read_mission, "47.39771,8.54559,10\n47.39781,8.54569,10\n", "metres or degrees"),
        (oac.read_mission, "", "no waypoints"),
        (oac.read_mission, "1," * 2000, "limit of 1,024 columns"),
        (oac.read_mission, "1,2,3\n" * 100_001, "limit of 100,000"),
        (oac.read_mission, WPL + "\n" * 2**22, "limit of 4,194,304 lines"),
        (oac.read_votes, "\n" * 2**22 + "1,1\n", "limit of 4,194,304 lines"),
        (oac.read_mission, WPL.replace("177 2 1", "177 2 9e9"), "limit"),
        (oac.read_mission, PLAN[:-9], "not valid JSON"),
        (oac.read_votes, "a,b\n1,1\n1,2\n", "row 3.*'2'"),
        (oac.read_votes, "1,1\n" * 10_001, "limit of 10,000"),
        (oac.read_votes, b"PK\x03\x04", "spreadsheet"),
        (oac.DelayProfile.read, "0,0\n-5,0\n", "row 2.*negative"),
    ],
    ids=range(15),
)
def test_a_bad_file_is_refused_with_its_row_and_cause(read, text, message):
    with pytest.raises(ValueError, match=f"^file.*{message}"):
        read(saved(text))


@st.composite
def damaged(draw):
    text = draw(
        st.sampled_from([WPL, PLAN, "x,y,z\n1,2,3\n4,5,6\n", "id;a;b\nn;1;no\n", "0 0\n9 -1\n"])
    )
    scraps = st.sampled_from([*',;\t\n"#-.e[]{}', "", "nan", "1e999", "null", "lat"]) | st.text(
        max_size=3
    )
    for _ in range(draw(st.integers(1, 5))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(scraps) + text[start + draw(st.integers(0, 12)) :]
    return text.encode()


@given(damaged() | st.binary(max_size=60))
def test_a_damaged_file_gives_sound_values_or_one_line_that_names_it(data):
    for read in (oac.read_mission, oac.read_votes, oac.DelayProfile.read):
        try:
            value = read(saved(data))
        except ValueError as error:
            assert str(error).startswith("file")
            assert "\n" not in str(error)
        else:
            assert np.isin(getattr(value, "votes", 0), (-1, 0, 1)).all()
            assert np.isfinite(getattr(value, "waypoints", 0)).all()


def votes_after(lines, reads="position", waypoint=(1.2, -2.2, 2.9)):
    readings = Readings(reads, 3, stale_len=10)
    for line in lines:
        readings.feed_line(line)
    votes = readings.respond(Question(waypoint).pack())
    return None if votes is None else votes.tolist(), readings.garbage


@pytest.mark.parametrize(
    "lines",
    [
        ["1.5 -2.5 3"],
        ["1.5,-2.5,3"],
        ["\ufeff+1.5, \u22122.5, 3\r\n"],
        ["1,5;-2,5;3"],
        ["1,5 -2,5 3"],
        ["1.5\t-2.5\t3", "", "# pause"],
        ["[1.5, -2.5, 3]"],
        ["Time,Z (cm),Y,X", "17,300,-2.5,1.5"],
    ],
)
def test_a_sensor_reads_positions_however_they_are_typed(lines):
    assert votes_after(lines) == ([1, -1, 1], 0)


def test_a_sensor_reads_votes_and_counts_garbage():
    assert votes_after(["yes,,-1", "2 0 0", "1 1", "hello"], "votes") == ([1, 0, -1], 3)
    assert votes_after(["nan 0 0", "1 2", "1 2 3 4", "1e99 0 0", "\x00\xff"]) == (None, 5)


@given(
    st.lists(st.text(' ,;\t-+.0159exyz[]"\u0663', max_size=14), max_size=4),
    st.sampled_from(["position", "votes"]),
)
def test_no_input_upsets_a_sensor(lines, reads):
    votes, garbage = votes_after(lines, reads)
    assert garbage <= len(lines)
    assert votes is None or np.isin(votes, (-1, 0, 1)).all()


def test_text_in_a_table_stays_text():
    write_csv("table.csv", ["=cmd()"], [["-1+1"], [-1]])
    assert Path("table.csv").read_text() == "'=cmd()\n'-1+1\n-1\n"


def test_a_failed_write_leaves_the_old_result_and_no_draft(tmp_path):
    with suppress(ValueError), replacing(saved("old")) as draft:
        draft.write_text("half")
        raise OSError("No space left on device")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]
