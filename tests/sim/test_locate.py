# SPDX-License-Identifier: GPL-3.0-or-later
"""Logged readings through the simulated air."""

import csv

import numpy as np
import pytest
from gnuradio import oac

from support import commands
from support.central import over_central, real_ranges_over_central, rms
from support.sites import ANCHORS, CAMERAS, still_point_errors_m, write_anchors


def circle(time_s):
    return np.array([1.5 + np.cos(time_s), 1 + np.sin(time_s), 1.5 + 0 * time_s]).T


def logged(site, seconds, latency_s=0.0, rate_hz=30):
    random = np.random.default_rng(0)
    return [
        (time_s, number, *sensor.read(circle(time_s - latency_s), random))
        for time_s in np.arange(0, seconds, 1 / rate_hz)
        for number, sensor in enumerate(site, 1)
    ]


@pytest.mark.slow
def test_the_air_is_nearly_as_good_as_a_central_filter():
    ours, central = over_central(dict(enumerate(ANCHORS, 1)), logged(ANCHORS, 15, 0, 16), circle)
    assert ours < 1.15 * central


@pytest.mark.slow
def test_real_ranges_are_nearly_as_good_as_in_a_central_filter(outside):
    ours, central = real_ranges_over_central(outside / "uwb")
    assert ours < 1.15 * central < 0.22


@pytest.mark.slow
def test_real_pixels_settle_on_the_published_points(outside):
    assert np.median(still_point_errors_m(outside / "cameras", 5)) < 0.003


@pytest.mark.slow
def test_a_stated_latency_is_removed():
    readings = logged(CAMERAS, 4, latency_s=0.15)
    tracks = [oac.locate(CAMERAS, readings, latency_s=stated, rng=0) for stated in (0.15, 0)]
    removed, ignored = (rms((t.positions - circle(t.times_s))[200:]) for t in tracks)
    assert removed < 0.04
    assert ignored == pytest.approx(0.15, abs=0.02)


@pytest.mark.slow
def test_anchors_whose_ids_are_swapped_are_named():
    readings = logged(ANCHORS, 5, rate_hz=10)
    swapped = [(time_s, {1: 3, 3: 1}.get(n, n), range_m) for time_s, n, range_m in readings]
    assert not oac.locate(ANCHORS, readings, rng=0).misfits_m
    assert {*list(oac.locate(ANCHORS, swapped, rng=0).misfits_m)[:2]} == {1, 3}


@pytest.mark.slow
def test_the_command_saves_a_track_with_empty_cells_while_nobody_sees(tmp_path):
    site, log = write_anchors(tmp_path / "anchors.csv"), tmp_path / "ranges.csv"
    rows = [(t + 100, n, r if not 2 <= t < 3 else "") for t, n, r in logged(ANCHORS, 5)]
    log.write_text("time_s,anchor,range_m\n" + "".join(f"{t},{n},{r}\n" for t, n, r in rows))
    outputs = f"--track {tmp_path}/track.csv --plot {tmp_path}/track.png"
    result = commands.result(f"locate {site} {log} {outputs} --seed 1")
    header, *track = csv.reader((tmp_path / "track.csv").read_text().splitlines())
    assert header[:4] == ["time_s", "x", "y", "z"]
    assert len(track) == result["rounds"] == 498
    assert track[280][:4] == ["102.8", "", "", ""]
    assert np.array(track[450][1:4], float) == pytest.approx(circle(4.5), abs=0.25)
    assert result["causes"]["no sensor sees the UAV"] == pytest.approx(75, abs=15)
    assert (tmp_path / "track.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("site", "text", "cause"),
    [
        (
            ANCHORS,
            "time_s,anchor,range_m\n0,1,3\n0,9,3",
            "row 3: the site has no sensor 9: its ids are 1 to 8",
        ),
        (
            ANCHORS,
            "time_s,anchor,range_m\n2,1,3\n0,2,3\n1,1,3",
            "row 4: the times of sensor 1 run backwards, from 2 s to 1 s",
        ),
        (ANCHORS, "time_s,camera,u,v\n0,1,3,4", "row 1: has no column for range_m"),
        (ANCHORS, "time_s,anchor,range_m\n0,1,3\n60000,1,3", "Are their times in seconds"),
        (ANCHORS, "time_s,anchor,range_m\n0,1,\n1,1,", "nothing that a sensor saw"),
        (
            CAMERAS,
            "time_s,camera,u,v\n0,1,1800,4",
            r"row 2: the pixel \(1800, 4\) is outside the 1280 x 720 image",
        ),
    ],
)
def test_faulty_readings_get_one_line(tmp_path, site, text, cause):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        oac.locate(site, tmp_path / "log.csv")
