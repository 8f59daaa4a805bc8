# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.files.output import replacing, write_csv
from gnuradio.oac.runtime.readings import Readings
from hypothesis import given
from hypothesis import strategies as st

from support.samples import PLAN, SAVED_AS, WPL, saved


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


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_even_a_short_text_is_read_in_its_encoding(encoding):
    columns, readings = oac.read_readings(saved("\u00b0C\n\u20131\n".encode(encoding)))
    assert (columns, readings.tolist()) == (["\u00b0C"], [[-1]])


def test_a_row_of_units_counts_and_a_column_of_notes_does_not():
    assert oac.read_mission(saved("x,y,z\nm,(cm),[km]\n1,200,3\n")).waypoints == ((1, 2, 3000),)
    assert oac.read_votes(saved("a,Notes,b\n1,checked,no\n")).votes.tolist() == [[1, -1]]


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
    for read in (oac.read_mission, oac.read_votes, oac.read_readings, oac.DelayProfile.read):
        try:
            value = read(saved(data))
        except ValueError as error:
            assert str(error).startswith("file")
            assert "\n" not in str(error)
        else:
            assert np.isin(getattr(value, "votes", 0), (-1, 0, 1)).all()
            assert np.isfinite(getattr(value, "waypoints", 0)).all()


def reading_after(lines, reads="position"):
    readings = Readings(reads, 3, stale_len=10)
    for line in lines:
        readings.feed_line(line)
    return readings.latest, readings.garbage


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
    assert reading_after(lines) == ([1.5, -2.5, 3], 0)


def test_a_sensor_reads_votes_and_counts_garbage():
    assert reading_after(["yes,,-1", "2 0 0", "1 1", "hello"], "votes") == ([1, 0, -1], 3)
    assert reading_after(["nan 0 0", "1 2", "1 2 3 4", "1e99 0 0", "\x00\xff"]) == (None, 5)


@given(
    st.lists(st.text(' ,;\t-+.0159exyz[]"\u0663', max_size=14), max_size=4),
    st.sampled_from(["position", "votes"]),
)
def test_no_input_upsets_a_sensor(lines, reads):
    reading, garbage = reading_after(lines, reads)
    assert garbage <= len(lines)
    assert reading is None or np.isfinite(reading).all()
    assert reading is None or reads == "position" or np.isin(reading, (-1, 0, 1)).all()


def test_text_in_a_table_stays_text():
    write_csv("table.csv", ["=cmd()"], [["-1+1"], [-1]])
    assert Path("table.csv").read_text() == "'=cmd()\n'-1+1\n-1\n"


def test_a_failed_write_leaves_the_old_result_and_no_draft(tmp_path):
    with suppress(ValueError), replacing(saved("old")) as draft:
        draft.write_text("half")
        raise OSError("No space left on device")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]


def test_points_between_semicolons_are_refused_if_all_could_group_thousands():
    with pytest.raises(ValueError, match=r"'2\.250' could be 2\.25 or 2250"):
        oac.read_mission(saved("x [mm];y [mm];z [mm]\n0;0;1.500\n2.250;500;1.500\n"))
    assert oac.read_mission(saved("x;y;z\n0.000;2.250;1.500\n")).waypoints == ((0, 2.25, 1.5),)


def test_a_pause_and_a_flight_speed_are_kept():
    mission = oac.read_mission(saved("x,y,z,Pause (s),Flight speed\n1,2,3,4,0.5\n"))
    assert (list(mission.holds_s), list(mission.speeds)) == ([4], [0.5])
