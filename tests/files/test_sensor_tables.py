# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of votes and of readings, with a row for each sensor."""

from math import nan

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.files.tables.readings import read_readings

from support.samples import CASES, SAVED_AS, saved


def test_a_title_with_a_comma_is_no_header():
    questions, votes = oac.read_votes(CASES / "title_with_comma.csv")
    assert (questions, np.sign(votes.sum(axis=0)).tolist()) == (list("abc"), [1, -1, 1])


@pytest.mark.parametrize("read", [oac.read_votes, read_readings])
@pytest.mark.parametrize(
    "text",
    [
        "Lab B, run 2\n\na,b\n1,-1\n0,1\n",
        "Lab B, run 2,\nsensor,a,b\nP,1,-1\nQ,0,1\n",
        "Run,1,\nSensors,2,\nname,a,b\nP,1,-1\nQ,0,1\n",
        "Who,What,\nsensor,a,b\nP,1,-1\nQ,0,1\n",
        "sensor,a,b\n,-,-\nP,1,-1\nQ,0,1\n",
        "sensor,a,b\nP,1,-1\nQ,0,1\nTotal,1,0\n",
        "# a b\n1 -1\n# from here on at night\n0 1\n",
        "# a b\n1 1 -1\n2 0 1\n",
        ",a,b\n0,1,-1\n1,0,1\n",
        ",sensor,a,b\n0,P,1,-1\n1,Q,0,1\n",
        "Time (s),b,a,id\n0.5,-1,1,7\n1,1,0,8\n",
        "sensor,a,b\nP\0\0,1,-1\nQ,0,1\n\0\0\0",
    ],
    ids=range(12),
)
def test_what_surrounds_the_values_is_left_out(read, text):
    titles, values = read(saved(text))
    assert dict(zip(titles, values.T.tolist(), strict=True)) == {"a": [1, 0], "b": [-1, 1]}


def test_a_sensor_that_abstains_throughout_is_no_title():
    assert oac.read_votes(saved("sensor,a,b\nP,,\nQ,1,no\n")).votes.tolist() == [[0, 0], [1, -1]]


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_readings_read_the_same_however_they_are_saved(save):
    text = "node,date,room,heat,rain\n1,2024-03-01,lab,-3.25,\n2,2024-03-01,yard,NaN,1013.5\n"
    columns, readings = read_readings(saved(save(text)))
    assert [title.lower() for title in columns] == ["heat", "rain"]
    np.testing.assert_array_equal(readings, [[-3.25, nan], [nan, 1013.5]])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("21.5\n22\n", [[21.5], [22]]),
        ("NA,2\nnull,#N/A\n", [[nan, 2], [nan, nan]]),
        ("heat,damp\n\u00b0C,%\n21.5,40\n", [[21.5, 40]]),
        (",0,1\n0,5,6\n1,7,8\n", [[5, 6], [7, 8]]),
        ("sensor,100,200\nP,5,6\n", [[5, 6]]),
        ("roof 5 6\nyard 7 8\n", [[5, 6], [7, 8]]),
    ],
    ids=range(6),
)
def test_readings_need_no_header_and_may_be_missing(text, values):
    np.testing.assert_array_equal(read_readings(saved(text)).readings, values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n3,inf\n", "row 3: 'inf'"),
        ("a,b\nfault,fault\n3,4\n", "row 2: 'fault'"),
        ("sensor,heat,damp\nP,21 C,1\n", "row 2: '21 C'"),
        ("a,b\n1,2\n3\n", "row 3: has 1 cells"),
        ("heat\n21,5\n22,25\n", "row 2.*decimal commas"),
        ("sensor,heat\nP,21,5\n", "row 2.*decimal commas"),
        ('a,b\n"1,200",2.5\n', "could be 1.2 or 1200"),
        ("sensor,heat\n", "holds no readings"),
        ("#ROSBAG V2.0\n", "a ROS bag"),
    ],
    ids=range(9),
)
def test_a_bad_reading_is_refused_with_its_row_and_cause(text, cause):
    with pytest.raises(ValueError, match=f"^file.*{cause}"):
        read_readings(saved(text))


def table_in(source, **options):
    path = CASES / source if "\n" not in source else saved(source)
    columns, readings = read_readings(path, **options)
    return dict(zip(columns, np.nanmean(readings, axis=0).tolist(), strict=True))


@pytest.mark.parametrize(
    ("source", "missing", "means"),
    [
        ("sentinel.csv", -9999, {"temperature": 21.5}),
        ("long_format.csv", (), {"pm25": 10, "co": 400}),
        ("numeric_titles.csv", (), {"2023": 2.5, "2024": 3.5}),
        ("summary_rows.csv", (), {"t": 22}),
        ("error_cell.csv", "err", {"temp": 21.5}),
        ("time_column.csv", (), {"pm10": 25}),
        ("buoys.txt", (), {"WSPD": 5, "ATMP": 11}),
        ("a;b\n-999,9;2\n1,5;-\n", ["-999.9", "-"], {"a": 1.5, "b": 2}),
        ("lux\n1\n2\n999\n", "none", {"lux": 334}),
        ("hPa,dBm\n999,-99\n1003,-61\n", (), {"hPa": 1001, "dBm": -80}),
        ("name,t\nAda,20\nBo,24\nMax,19\n", (), {"t": 21}),
        ("name,t\nAda,20\nBo,24\nMean,22\nMax,24\n", (), {"t": 22}),
        ("site,when,state,t\n7,01.03.2025 10:00,ok,1\n8,01.03.2025 10:05,error,3\n", (), {"t": 2}),
        ("rain\nmm\n1\n3\n", (), {"rain": 2}),
        ("lat,metric,value\n5,a,1\n5,b,2\n6,a,3\n", (), {"a": 2, "b": 2}),
    ],
    ids=range(15),
)
def test_only_the_sensors_readings_count(source, missing, means):
    assert table_in(source, missing=missing) == pytest.approx(means)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("sentinel.csv", "-9999 in 'temperature'.*--missing"),
        ("t\n21\n-127\n22\n", "-127.*--missing"),
        ("error_cell.csv", "row 2: 'ERR'.*--missing"),
        ("temp\nbroken\n21\n", "row 2: 'broken'"),
        ("450,550\n0.1,0.3\n0.2,0.4\n", "row 1: could be titles or readings"),
        ("0,1,2\n0.5,1.5,2.5\n1.5,0.5,1.5\n", "row 1: could be titles or readings"),
        ("id,parameter,value\na,t,1\na,h,2\na,t,3\n", "row 4.*second 't'"),
        ("id,parameter,value,unit\na,t,1,C\na,h,2,%\nb,t,3,F\n", "two units"),
    ],
    ids=range(8),
)
def test_a_table_that_could_be_misread_is_refused(source, cause):
    with pytest.raises(ValueError, match=cause):
        table_in(source)


def test_angles_that_wrap_and_sensors_with_several_rows_get_a_warning(caplog):
    table_in("sensor,wind direction [deg]\na,100\nb,120\n")
    assert not caplog.text
    table_in("wind_direction.csv")
    assert "angles" in caplog.text
    table_in("sensor,t\na,1\nb,2\na,3\n")
    assert "several rows" in caplog.text
