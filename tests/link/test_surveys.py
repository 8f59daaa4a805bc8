# SPDX-License-Identifier: GPL-3.0-or-later
"""Statistics of sensors that are fed readings, through samples in the virtual air."""

import json
from functools import partial

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.link.phy.beacon import Kind, Query
from gnuradio.oac.link.surveys import RadioSurvey, Surveyed
from hypothesis import given
from hypothesis import strategies as st

from support import commands
from support.network import Network

READINGS = np.array([[21.5, 40], [19.25, 71], [24, 55], [20.5, 43], [22.75, 130]])
LINK = oac.Link()


class Field(Network):
    def __init__(self, lines, link=LINK, columns=2, **air):
        self.ends = [Surveyed(link.scheme) for _ in lines]
        for end, line in zip(self.ends, lines, strict=True):
            end.feed_line(line, 0)
        super().__init__(link, len(lines), lambda n, query: self.ends[n].respond(query, 0), **air)
        self.survey = RadioSurvey(link, len(lines), columns, self._wait, seed=0)
        self.uav, self.each_step, self.starts = self.survey.leader, lambda: None, []

    def aggregate(self, function, **options):
        work = partial(oac.aggregate, function=function, bounds=(0, 100), **options)
        return self.survey.run(work, lambda: self.starts.append(self.survey.voters))

    def _wait(self, is_done):
        while not is_done():
            self.each_step()
            self.step()


def lines_of(readings):
    return [", ".join(map(str, row)) for row in readings]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "names"),
    [(LINK, ["mean", "median"]), (oac.Link(oac.FskScheme(3, repeats=4)), ["sum", "min"])],
)
def test_every_function_is_within_its_stated_error(link, names):
    field, inside = Field(lines_of(READINGS), link), READINGS.clip(0, 100)
    for name in names:
        result = field.aggregate(name, rounds=16)
        assert (abs(result.value - getattr(np, name)(inside, axis=0)) <= 3 * result.std_error).all()
        assert (result.std_error < (15 if name == "sum" else 3)).all()
        assert (result.precise, result.clipped.tolist()) == (True, [0, 1])
    counts = field.aggregate("histogram", bins=2, rounds=8)
    assert (abs(counts.value - [[5, 0], [2, 3]]) <= 3 * counts.std_error).all()
    assert counts.std_error.max() < 0.8


@pytest.mark.slow
def test_a_sensor_that_dies_in_a_search_is_left_out_and_new_lines_wait_for_the_next():
    field = Field(lines_of(READINGS[:, :1]), columns=1)

    def disturb():
        if field.survey.symbols > 40:
            field.deaf.add(2)
        if field.survey.voters == {1, 2, 4, 5} and field.ends[0]._held[0] == field.survey._id:
            field.ends[0].feed_line("99", 0)

    field.each_step = disturb
    result = field.aggregate("max")
    assert (field.starts, field.survey.voters) == ([{1, 2, 3, 4, 5}, {1, 2, 4, 5}], {1, 2, 4, 5})
    assert abs(result.value - 22.75) <= 3 * result.std_error < 0.5


@pytest.mark.parametrize("line", ["21,5", "warm", "nan", "1 2 3"])
def test_a_line_that_is_not_one_number_for_each_column_is_refused(line):
    end = Surveyed(LINK.scheme)
    end.feed_line(line, 0)
    assert end.respond(Query(b"", Kind.STATISTIC, 1, 0x10003), 0) is None
    assert "1 finite number" in end.refusal


@given(st.binary(max_size=26), st.integers(0, 4), st.integers(0, 2))
def test_no_beacon_breaks_a_sensor(body, form, column):
    end = Surveyed(LINK.scheme)
    end.feed_line("1 1e308", 0)
    answer = end.respond(Query(body, Kind.STATISTIC, 1, form | column << 8 | 2 << 16), 0)
    assert answer is None or abs(answer).max() <= 1


@pytest.mark.slow
def test_five_sensor_processes_give_a_median_and_outlive_one():
    lines = [f"sensor --id {n} --stale inf" for n in range(1, 6)]
    lines.append("aggregate --function median --bounds 0:100 --sensors 5 --json")
    with commands.nodes("--sensors 5", *lines) as (_, *sensors, asker):
        for sensor, reading in zip(sensors, READINGS[:, 0], strict=True):
            print(reading, file=sensor.stdin, flush=True)
        assert "asking sensors 1, 2, 3, 4, 5" in asker.stderr.readline()
        sensors[2].kill()
        printed, errors = asker.communicate(timeout=200)
    assert asker.returncode == 0, errors
    result = json.loads(printed)
    assert (result["sensors"], result["exact"]) == (4, [None])
    assert abs(result["value"][0] - 21) <= 3 * result["std_error"][0] < 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "a FILE or --radio"),
        ("table.csv --radio virtual", "a FILE or --radio"),
        ("--radio virtual --device 127.0.0.1:1", "needs --bounds"),
        ("--radio virtual --device 127.0.0.1:1 --bounds 0:1 --channel flat", "--channel"),
        ("--radio virtual --device 127.0.0.1:1 --bounds 0:1 --bins 3", "only for"),
        ("table.csv --network 3", "--network"),
    ],
)
def test_flags_that_do_not_fit_are_refused_before_a_radio_is_opened(flags, cause):
    settings = cli.parse(["aggregate", *flags.split()])
    with pytest.raises(ValueError, match=cause):
        settings.run(settings)
