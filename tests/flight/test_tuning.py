# SPDX-License-Identifier: GPL-3.0-or-later
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac

from support import ROOT, commands


def test_a_file_sets_how_hard_the_uav_accelerates():
    Path("t.json").write_text('{"leg_acceleration": [0.25, 0.25]}')
    commands.result(
        "fly --to 2,0,0 --control track --sensors 5 --noise-variance 1e-4 --seed 1 "
        "--tuning t.json --track t.csv"
    )
    speed = np.loadtxt("t.csv", delimiter=",", skiprows=1)[:, 6].max()
    assert 0.8 < speed / np.sqrt(0.25 * 2) < 1.05, "the peak of a triangle is sqrt(a d)"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_gives_the_value_that_python_does(encoding):
    Path("t.json").write_text('{\r\n"margin_lags_s": [[0, 1]], "coast_s": 1}', encoding)
    expected = oac.Tuning(margin_lags_s=((0, 1),), coast_s=1)
    assert {oac.Guidance(tuning="t.json")} == {oac.Guidance(tuning=expected)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"coast": 1}', "'coast' is no field"),
        ('{"coast_s": 0}', "coast_s must be above 0"),
        ('{"coast_s": NaN}', "coast_s must be a finite number"),
        ('{"coast_s": "1"}', "coast_s must hold numbers"),
        ('{"slope_rounds": 0.5}', "slope_rounds must be a finite number from 1"),
        ('{"dither": 0.1}', r"dither must have the form of \[0.1, 0.25, 0.4\]"),
        ('{"margin_lags_s": [[0.1, 0]]}', "margin_lags_s must be above 0"),
        ("[1]", "must hold one object"),
        ("coast_s = 1", "JSON"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(text, cause):
    Path("t.json").write_text(text)
    with pytest.raises(ValueError, match=f"t.json.*{cause}"):
        oac.Tuning.load("t.json")


def test_the_manual_gives_every_field_its_default():
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \|", (ROOT / "docs/tuning.md").read_text(), re.M)
    assert [name for name, _ in rows] == list(vars(oac.Tuning()))
    for name, text in rows:
        default = getattr(oac.Tuning(), name)
        numbers = [float(n.replace(",", "")) for n in text.removesuffix(" rows").split(", ")]
        assert numbers == pytest.approx(np.ravel(len(default) if "rows" in text else default))
