# SPDX-License-Identifier: GPL-3.0-or-later
"""Site files, the sites that cannot work, and the error to expect."""

import math

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.sensing.coverage import expected_error_m, is_hidden
from gnuradio.oac.sensing.site import Site

from support.sites import ANCHORS, CAMERAS, INDOORS, write_anchors


@pytest.mark.parametrize(
    "text",
    [
        "anchor,x,y,z\n1,0,0,2.5\n2,5.5,0,0\n",
        "\ufeffLab B\r\n\r\nAnchor;X (cm);Y (cm);Z (cm)\r\n2;550;0;0\r\n1;0;0;250,0\r\n",
        "z\tid\ty\tx\tnote\n2.5\t1\t0\t0\tby the door\n0\t2\t0\t5.5\t\n",
    ],
)
def test_a_table_of_anchors_is_read_by_its_titles(tmp_path, text):
    (tmp_path / "site.csv").write_text(text)
    assert oac.read_site(tmp_path / "site.csv") == {
        1: oac.Anchor((0, 0, 2.5)),
        2: oac.Anchor((5.5, 0, 0)),
    }


def test_an_anchor_may_state_its_deviation(tmp_path):
    (tmp_path / "site.csv").write_text("anchor,x,y,z,deviation_m\n1,0,0,0,0.3\n2,1,0,0,\n")
    site = oac.read_site(tmp_path / "site.csv")
    assert [anchor.deviation_m for anchor in site.values()] == [0.3, 0.1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,0,0,0\n2,1,0,0\n", "has no titles"),
        ("anchor,x,y\n1,0,0\n", "row 1: has no column for z"),
        ("anchor,x,y,z\n0,0,0,0\n", "row 2: an id is a whole number from 1"),
        ("anchor,x,y,z\n1,0,0,0\n1,1,0,0\n", "row 3: anchor 1 is listed twice"),
        ("anchor,x,y,z\n1,0,0,0\n2,0,0,0\n", "site.csv: anchors 1 and 2 are at one place"),
        ("anchor,x,y,z\n1,0,0,0\n2,1,oops,0\n", "row 3: 'oops' is not a finite number"),
    ],
)
def test_a_faulty_table_is_refused_with_its_row(tmp_path, text, cause):
    (tmp_path / "site.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        oac.read_site(tmp_path / "site.csv")


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        ([*CAMERAS, CAMERAS[1]], "cameras 2 and 5 have one pose"),
        ([oac.Camera(np.eye(3), (640, 480))], "camera 1 has no pose"),
        (CAMERAS[:1], "one camera gives no depth"),
        (ANCHORS[:2], "anchors are too few"),
        ([oac.Anchor((x, x, 1)) for x in range(4)], "anchors lie on one line"),
        ([oac.Camera.looking_at((x, 0, 1), (2 * x, 0, 1)) for x in (-1, 1)], "share no view"),
        ([(0, 0, 0)], "sensor 1 must be an oac.Camera"),
        ([], "at least one sensor"),
    ],
)
def test_a_site_that_cannot_work_is_refused_with_the_cause(site, cause):
    with pytest.raises(ValueError, match=cause):
        oac.fly(INDOORS, site=site)


def test_the_expected_error_is_the_dilution_of_precision():
    site = Site([oac.Anchor(side * axis) for axis in np.eye(3) for side in (-3, 3)])
    # Two ranges measure each axis.
    assert expected_error_m(site, np.zeros(3)) == pytest.approx(0.1 * math.sqrt(3 / 2))
    assert expected_error_m(site, np.zeros(3), 0.1) == pytest.approx(0.1 * math.sqrt(3))
    assert expected_error_m(Site(CAMERAS), np.array([1.5, 1, 20])) == math.inf


def test_an_obstacle_hides_only_what_is_behind_it():
    anchor, pillar = oac.Anchor((0, 0, 1)), [((2, 3), (-0.5, 0.5), (0, 3))]
    places = [(4, 0, 1), (1.9, 0, 1), (4, 1.1, 1), (-4, 0, 1), (4, 0, 6)]
    hidden = [is_hidden(anchor, np.array(place), pillar) for place in places]
    assert hidden == [True, False, False, False, False]


@pytest.mark.slow
def test_the_mission_command_draws_the_expected_error_and_names_a_gap(tmp_path, capsys):
    route, plot = tmp_path / "route.csv", tmp_path / "site.png"
    route.write_text("x,y,z\n0,0,1\n")
    words = ["mission", str(route), "--site", str(write_anchors(tmp_path / "site.csv"))]
    assert cli.main([*words, "--plot", str(plot)]) == 0
    assert "expected error of one fix: up to 0.1" in capsys.readouterr().out
    assert plot.read_bytes().startswith(b"\x89PNG")
    route.write_text("x,y,z\n0,0,1\n100,0,1\n")
    assert cli.main(words) == 1
    assert "on the way to waypoint 2" in capsys.readouterr().err
