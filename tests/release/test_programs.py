# SPDX-License-Identifier: GPL-3.0-or-later
"""Programs and flowgraphs that were written against a release run, and get the keys they read."""

import csv
import json
import os
import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from support import ROOT, commands
from support.releases import RELEASES

EXAMPLES = RELEASES[0].examples
FLOWGRAPHS = [path for release in RELEASES for path in sorted(release.examples.glob("*.grc"))]
# Until the paced stream has moved, or every display of rounds has been given one.
RUN_A_WHILE = """
import importlib, os, sys
from PyQt5 import Qt
from gnuradio import oac

application = Qt.QApplication([])
graph = getattr(importlib.import_module(sys.argv[1]), sys.argv[1])()
displays = [block for block in vars(graph).values() if isinstance(block, oac.round_display)]

def has_run():
    if hasattr(graph, "pace"):
        return graph.pace.nitems_written(0) >= 100
    return bool(displays) and all(display.rounds() for display in displays)

oac.run(graph, go_on=lambda: not has_run())
os._exit(not has_run())
"""


def keys_of(result):
    keys = {key for release in RELEASES for key in release.keys.get(result, ())}
    assert keys, result
    return keys


def header_of(path):
    with open(path) as table:
        return next(csv.reader(table))


def keeps_columns(path, table):
    """Later columns go at the end, since a program may count them."""
    released = [release.keys[table] for release in RELEASES if table in release.keys]
    return released and all(header_of(path)[: len(titles)] == titles for titles in released)


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("fly", "--to 0,0,1 --seed 1"),
        ("mission", EXAMPLES / "square.csv"),
        ("vote", EXAMPLES / "votes.csv"),
        ("aggregate", f"{RELEASES[1].examples}/readings.csv --seed 1"),
        ("link", "lab.json"),
        ("figures", "--quick --only leakage"),
        ("doctor", ""),
    ],
)
def test_results_keep_their_keys(command, flags):
    assert keys_of(command) <= commands.result(f"{command} {flags}").keys()


def test_points_keep_their_keys_and_columns():
    report = commands.result("cer --plus 0.6 --trials 100 --channel flat --csv points.csv")
    assert keys_of("cer") <= report.keys()
    assert keys_of("point") <= report["points"][0].keys()
    assert header_of("points.csv")[:9] == RELEASES[0].keys["point"]
    assert keeps_columns("points.csv", "point columns")


@pytest.mark.slow
def test_benchmarks_keep_their_keys():
    report = json.loads(commands.run("bench --only kernels --json").stdout)
    assert keys_of("bench") <= report.keys()
    assert keys_of("benchmark") <= report["results"][0].keys()


@pytest.mark.slow
def test_a_figures_table_keeps_its_columns():
    commands.result("figures --quick --only leakage --out out")
    assert keeps_columns("out/leakage.csv", "figure")


def test_a_rehearsal_keeps_its_keys_and_its_tracks_columns():
    report = commands.result("rehearse --to 0,0,0.5 --sensors 1 --seed 1 --track track.csv")
    assert keys_of("fly") | keys_of("rehearse") <= report.keys()
    assert keeps_columns("track.csv", "track")


def test_the_uavs_lines_keep_their_keys():
    lines = ("sensor", "uav --sensors 1 --to 1,1,1 --rounds 3")
    with commands.nodes("--sensors 1", *lines) as (_, _, uav):
        assert keys_of("round") | keys_of("command") <= json.loads(next(uav.stdout)).keys()


@pytest.mark.slow
@pytest.mark.parametrize("path", FLOWGRAPHS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_released_flowgraphs_compile_and_those_without_a_radio_run(path, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    name = path.stem.partition("_")[2]
    driver = {"usrp": "uhd", "pluto": "iio"}.get(name.split("_")[0])
    if driver and not find_spec(f"gnuradio.{driver}"):
        pytest.skip(f"gr-{driver} is not installed")
    ended = commands.run(f"grc --compile {path}")
    assert ended.returncode == 0, ended.stdout + ended.stderr
    compile(Path(f"{name}.py").read_text(), name, "exec")
    if name in ("flight_in_a_room", "sum_of_vectors"):  # They have no display of rounds.
        monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
        subprocess.run([sys.executable, "-m", "support.lessons", path.stem], check=True)
    elif not driver:
        subprocess.run([sys.executable, "-c", RUN_A_WHILE, name], check=True, timeout=100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("headless_flight", "The UAV stopped at"),
        ("median", "true median 21"),
        ("own_scheme", "Flight completed: True"),
        pytest.param("sign_sgd", "over the air 9", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_released_scripts_run(release, script, printed, capsys):
    runpy.run_path(str(release.examples / f"{script}.py"), run_name="__main__")
    assert printed in capsys.readouterr().out
