# SPDX-License-Identifier: GPL-3.0-or-later
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import oac

from support import ROOT


def run(script):
    return runpy.run_path(str(ROOT / f"examples/{script}.py"), run_name="__main__")


def test_the_headless_flight_arrives():
    assert run("headless_flight")["world"].position() == pytest.approx((10, 8, 6), abs=0.5)


def test_the_median_ignores_the_broken_sensors():
    names = run("median")
    assert names["median"].value == pytest.approx(np.median(names["readings"]), abs=0.5)
    assert names["median"].symbols <= 25


def test_a_users_scheme_runs_in_the_engine_and_in_the_blocks(capsys):
    """The example is FSK with one tone a side and 8 repeats, whose error rate is known."""
    rate = run("own_scheme")["rate"]
    same = oac.FskScheme(3, 1, repeats=8)
    assert (
        rate.low
        < oac.theory.error_rate_given_probabilities(same, 50, 10, plus=0.6, zero=0.1)
        < rate.high
    )
    assert "Flight completed: True" in capsys.readouterr().out


@pytest.mark.slow
def test_sign_sgd_over_the_air_ends_within_2_points_of_perfect_majorities():
    perfect, over_the_air = np.mean(list(map(run("sign_sgd")["compare"], range(3))), axis=0)
    assert perfect > 0.95
    assert over_the_air > perfect - 0.02


@pytest.mark.slow
def test_rendered_pictures_fly_the_uav_through_the_real_detector(tmp_path):
    pytest.importorskip("cv2")
    example = runpy.run_path(str(ROOT / "examples/three_webcams.py"))
    site, flight = example["fly"](oac.Mission([(0.5, 0, 0.5)]))
    assert flight.completed
    assert flight.final_miss_m < 0.05
    example["animate"](site, flight, tmp_path / "flight.gif")
    assert (tmp_path / "flight.gif").read_bytes().startswith(b"GIF")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "least"), [("--steps=100", 96), ("--air --steps=6 --repeats=6", 30)]
)
def test_the_pytorch_example_ends_near_a_perfect_link(flags, least):
    pytest.importorskip("torch")
    command = [sys.executable, ROOT / "examples/pytorch_digits.py", *flags.split()]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=230)
    assert ended.returncode == 0, ended.stderr
    accuracy, perfect = map(float, re.findall(r"([\d.]+)%", ended.stdout))
    assert perfect > least
    # After six steps, two runs that differ by any noise are several points apart.
    assert accuracy > perfect - (10 if "--air" in flags else 2)
