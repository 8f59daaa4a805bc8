# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of votes and of readings, with a row for each sensor."""

from math import nan

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.files.tables.sensor_table import read_readings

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
