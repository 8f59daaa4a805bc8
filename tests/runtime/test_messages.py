# SPDX-License-Identifier: GPL-3.0-or-later
"""Commands, reports and missions as PMT messages, against those that GNU Radio itself makes."""

import math

import numpy as np
import pmt
import pytest
from gnuradio import oac
from gnuradio.oac.runtime import messages

# Every field differs from its default, and from every other field.
FIELDS = {
    "round": 7,
    "valid": True,
    "velocity": (0.5, -1.5, 2.5),
    "period_s": 0.02,
    "waypoint": (1.0, 2.0, 3.0),
    "waypoint_index": 4,
    "done": False,
    "votes": (1.0, -1.0, 0.0),
    "cause": "too few sensors",
    "position": (4.0, 5.0, 6.0),
    "deviation_m": (0.1, 0.2, 0.3),
    "query": (7.0, 8.0, 9.0),
    "scale_m": 0.25,
    "signs": (-1.0, 1.0, -1.0),
}


def test_a_command_is_written_as_gnu_radio_reads_it():
    read = pmt.to_python(messages.command_to_pmt(oac.Command(**FIELDS)))
    assert {k: tuple(v) if np.ndim(v) else v for k, v in read.items()} == FIELDS


@pytest.mark.parametrize("point", [tuple, list, np.array])
@pytest.mark.parametrize("done", [False, True])
def test_a_command_is_read_as_gnu_radio_writes_it(point, done):
    fields = FIELDS | {"done": done, "valid": not done}
    written = {k: point(v) if isinstance(v, tuple) else v for k, v in fields.items()}
    command = messages.command_from_pmt(pmt.to_pmt(written | {"a user's own": 1}))
    assert command == oac.Command(**fields)


def test_a_field_that_is_none_is_left_out_and_comes_back_as_none():
    command = oac.Command(1, False, (0, 0, 0), 0.01, (1, 1, 1), 0, True)
    message = messages.command_to_pmt(command)
    assert "position" not in pmt.to_python(message)
    assert messages.command_from_pmt(message) == command


@pytest.mark.parametrize(
    "bad", [{"round": None}, {"valid": "yes"}, {"velocity": (0, math.nan, 0)}, {"period_s": 0}]
)
def test_a_command_with_a_bad_field_is_refused(bad):
    with pytest.raises(ValueError, match="a command"):
        messages.command_from_pmt(pmt.to_pmt(FIELDS | bad))


def test_a_vehicles_report_is_read():
    report = {"paused": "not armed", "velocity": (1.0, 2.0, 3.0), "elapsed_s": 0.5}
    assert messages.vehicle_from_pmt(pmt.to_pmt(report)) == ("not armed", (1, 2, 3), 0.5)
    assert messages.vehicle_from_pmt(pmt.make_dict()) == (None, None, None)
    with pytest.raises(ValueError, match="dictionary"):
        messages.vehicle_from_pmt(pmt.from_long(3))


@pytest.mark.parametrize(
    "mission",
    [
        pmt.to_pmt([(1, 2, 3), (4, 5, 6)]),
        pmt.to_pmt({"waypoints": [(1, 2, 3), (4, 5, 6)]}),
        pmt.cons(pmt.PMT_NIL, pmt.init_f64vector(6, [1, 2, 3, 4, 5, 6])),
    ],
)
def test_a_mission_is_read_in_each_form(mission):
    assert messages.waypoints_from_pmt(mission) == ((1, 2, 3), (4, 5, 6))
