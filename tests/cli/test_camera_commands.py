# SPDX-License-Identifier: GPL-3.0-or-later
"""`place` and `sensor --camera`, on drawn pictures and videos."""

import json
import math
import os
import re
import threading
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.sensing.calibrations import write_cameras

from support import commands
from support.pictures import blank, draw_marker, film, photograph, square

SPOTS = {1: (0, 0, 0), 2: (1.2, 0, 0), 3: (1.2, 1, 0), 4: (0, 1, 0), 5: (0.6, 0.5, 0.3)}
CAMERAS = [
    replace(oac.Camera.looking_at(corner, (0.6, 0.5, 0)), distortions=(-0.2, 0.05, 0, 0))
    for corner in [(-1, -1, 2.2), (2.2, -1, 2.2)]
]


def run(line):
    settings = cli.parse(line.split())
    return settings.run(settings)


@pytest.fixture
def room():
    Path("spots.csv").write_text(
        "Marker;X (cm);Y (cm);Z (cm)\n"
        + "".join(f"{n};{100 * x:g};{100 * y:g};{100 * z:g}\n" for n, (x, y, z) in SPOTS.items())
    )
    lens = {"k": CAMERAS[0].matrix, "d": CAMERAS[0].distortions, "width": 1280, "height": 720}
    Path("lens.json").write_text(json.dumps(lens))
    for number, camera in enumerate(CAMERAS, 1):
        cv2.imwrite(f"{number}.jpg", photograph(camera, SPOTS))


def test_each_picture_adds_its_camera_to_the_site(room, capsys):
    for number in (2, 1):
        assert run(f"place lens.json spots.csv {number}.jpg --id {number} --json") == 0
        assert list(json.loads(capsys.readouterr().out)["misses_m"]) == list("12345")
    for placed, true in zip(oac.read_site("site.toml").values(), CAMERAS, strict=True):
        assert math.dist(placed.position, true.position) < 0.01
        assert math.dist(placed.project((0.6, 0.5, 1)), true.project((0.6, 0.5, 1))) < 1


def test_a_refused_picture_and_another_tools_site_leave_the_file_as_it_was(room):
    run("place lens.json spots.csv 1.jpg")
    Path("theirs.toml").write_text(Path("site.toml").read_text().partition("\n")[2])
    cv2.imwrite("small.png", blank())
    before = {path: path.read_text() for path in Path().glob("*.toml")}
    for rest, cause in [
        ("1.jpg --id 2", "cameras 1 and 2 have one pose"),
        ("small.png", "640 x 360, and the calibration is for 1280 x 720"),
        ("2.jpg --site theirs.toml", "another tool"),
    ]:
        with pytest.raises(ValueError, match=cause):
            run(f"place lens.json spots.csv {rest}")
    assert {path: path.read_text() for path in before} == before


@pytest.fixture
def video():
    write_cameras("site.toml", {1: oac.Camera.looking_at((0, -3, 2), (0, 0, 1), size=(640, 360))})
    frames = [draw_marker(blank(), 7, square(100 + 5 * n, 200)) for n in range(30)]
    return film("flight.avi", [blank(), *frames], 10)


def test_without_a_radio_a_video_becomes_a_table_of_pixels(video, capsys):
    assert run(f"sensor --site site.toml --camera {video} --marker 7") == 0
    header, *rows = capsys.readouterr().out.splitlines()
    assert header == "time_s,camera,u,v"
    expected = [((n + 1) / 10, 1, 100 + 5 * n, 200) for n in range(30)]
    assert (np.abs(np.loadtxt(rows, delimiter=",") - expected) <= (1e-3, 0, 0.5, 0.5)).all()
    assert run(f"sensor --site site.toml --camera {video} --marker 8") == 1
    assert "sees no marker 8" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--site site.toml --id 4 --camera flight.avi", "site.toml: .*no sensor 4: its ids are 1"),
        ("--site large.toml --camera flight.avi", "640 x 360.*1280 x 720"),
        ("--camera flight.avi", "needs a --site"),
        ("--site site.toml --marker 7", "needs --camera"),
        ("--site site.toml --deviation 0.1", "not for a camera"),
        ("--site site.toml", "--radio is required"),
    ],
)
def test_a_sensor_that_cannot_work_says_why_in_one_line(video, flags, cause):
    write_cameras("large.toml", {1: CAMERAS[0]})
    with pytest.raises(ValueError, match=f"^[^\n]*{cause}[^\n]*$"):
        run(f"sensor {flags}")


@pytest.mark.slow
def test_a_node_takes_its_readings_from_a_video_and_ends_with_it(video):
    sensor = f"sensor --site site.toml --camera {video} --marker 7"
    leader = "uav --sensors 1 --quiet --votes 3"
    with commands.nodes("--sensors 1 --votes 3", leader, sensor) as (_, uav, node):
        threading.Thread(target=uav.stdout.read, daemon=True).start()
        notes = node.communicate()[1]
    assert node.returncode == 0, notes
    assert re.search(r"reading [\d.]+ (199|200).*camera: frames 31.*video has ended", notes, re.S)


@pytest.mark.slow
def test_a_stalled_camera_is_reported_while_the_node_goes_on_answering_polls(video):
    os.mkfifo("camera")
    sensor = "sensor --site site.toml --camera camera --marker 7"
    leader = "uav --sensors 1 --quiet --votes 3 --rounds 50"
    with open("camera", "r+b", buffering=0) as pipe:
        threading.Thread(target=pipe.write, args=[Path(video).read_bytes()], daemon=True).start()
        with commands.nodes("--sensors 1 --votes 3", sensor) as (air, node):
            assert any("camera: has stalled" in line for line in node.stderr)
            rounds = commands.run(f"{leader} --radio virtual --device {air.args[5]}").stdout
            assert node.wait() == 1
    assert json.loads(rounds.splitlines()[-1])["sensors"] == 1
