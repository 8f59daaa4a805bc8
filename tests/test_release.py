"""What release 0.1.0 offered keeps working. Nothing under tests/release may be edited."""

import csv
import json
import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from gnuradio import oac

from support import ROOT, commands, interface

RELEASE = ROOT / "tests" / "release" / "0.1.0"
EXAMPLES = RELEASE / "examples"
PINNED = json.loads((RELEASE / "interface.json").read_text())
KEYS = json.loads((RELEASE / "keys.json").read_text())


def header_of(path):
    with open(path) as table:
        return next(csv.reader(table))


def named(parameters):
    """No caller can use the name of a `**rest`."""
    return {"**" if " VAR_KEYWORD" in parameter else parameter for parameter in parameters}


def test_every_name_takes_its_released_arguments_and_needs_no_new_one():
    now = interface.python_names()
    assert PINNED["python"].keys() - now.keys() == set()
    for name, released in PINNED["python"].items():
        in_order = [parameter for parameter in released if "POSITIONAL" in parameter]
        assert now[name][: len(in_order)] == in_order, name
        assert named(released) <= named(now[name]), name
        added = set(now[name]) - set(released)
        assert not [p for p in added if p.endswith("required") and " VAR_" not in p], name


def test_every_flag_takes_its_released_values():
    now = interface.flags()
    assert PINNED["flags"].keys() - now.keys() == set()
    for flag, released in PINNED["flags"].items():
        if isinstance(released, bool):
            assert now[flag] is released, flag
        else:
            assert now[flag] is True or set(released) <= set(now[flag]), flag


def test_every_companion_block_keeps_its_parameters_options_and_ports():
    now = interface.companion_blocks()
    assert PINNED["companion"].keys() - now.keys() == set()
    for name, released in PINNED["companion"].items():
        if " stream " in name:
            assert now[name][: len(released)] == released, name
        else:
            assert set(released) <= set(now[name]), name


def test_every_header_is_still_there():
    """tests/CMakeLists.txt builds and runs programs that were written against them."""
    assert {*KEYS["headers"]} <= {path.name for path in (ROOT / "include/gnuradio/oac").iterdir()}


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("fly", "--to 0,0,1 --seed 1"),
        ("mission", EXAMPLES / "square.csv"),
        ("vote", EXAMPLES / "votes.csv"),
        ("figures", "--quick --only leakage"),
        ("doctor", ""),
    ],
)
def test_results_keep_their_keys(command, flags):
    assert {*KEYS[command]} <= commands.result(f"{command} {flags}").keys()


def test_points_keep_their_keys_and_columns():
    report = commands.result("cer --plus 0.6 --trials 100 --channel flat --csv points.csv")
    assert {*KEYS["cer"]} <= report.keys()
    assert {*KEYS["point"]} <= report["points"][0].keys()
    assert header_of("points.csv")[: len(KEYS["point"])] == KEYS["point"]


@pytest.mark.slow
def test_benchmarks_keep_their_keys():
    report = json.loads(commands.run("bench --only kernels --json").stdout)
    assert {*KEYS["bench"]} <= report.keys()
    assert {*KEYS["benchmark"]} <= report["results"][0].keys()


@pytest.mark.slow
def test_a_figures_table_keeps_its_columns():
    commands.result("figures --quick --only leakage --out out")
    assert header_of("out/leakage.csv") == KEYS["figure"]


def test_a_rehearsal_keeps_its_keys_and_its_tracks_columns():
    report = commands.result("rehearse --to 0,0,0.5 --sensors 1 --seed 1 --track track.csv")
    assert {*KEYS["fly"], "power_spread_db"} <= report.keys()
    assert header_of("track.csv") == KEYS["track"]


def test_the_uavs_lines_keep_their_keys():
    lines = ("sensor", "uav --sensors 1 --to 1,1,1 --rounds 3")
    with commands.nodes("--sensors 1", *lines) as (_, _, uav):
        assert {*KEYS["round"], *KEYS["command"]} <= json.loads(next(uav.stdout)).keys()


def test_the_recording_decodes_to_the_rounds_that_the_release_read():
    rounds = commands.result(f"decode {ROOT}/tests/stored/format_1.sigmf-meta")["rounds"]
    released = json.loads((RELEASE / "format_1_rounds.json").read_text())["rounds"]
    assert len(rounds) == len(released)
    for now, then in zip(rounds, released, strict=True):
        assert {key: now[key] for key in then} == {
            key: pytest.approx(value, abs=0.011) for key, value in then.items()
        }


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.grc")), ids=lambda path: path.stem)
def test_released_flowgraphs_compile_and_those_without_a_radio_run(path, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    name = path.stem.partition("_")[2]
    driver = {"usrp": "uhd", "pluto": "iio"}.get(name.split("_")[0])
    if driver and not find_spec(f"gnuradio.{driver}"):
        pytest.skip(f"gr-{driver} is not installed")
    ended = commands.run(f"grc --compile {path}")
    assert ended.returncode == 0, ended.stdout + ended.stderr
    compile(Path(f"{name}.py").read_text(), name, "exec")
    if not driver:
        program = (
            f"import os, {name}; from PyQt5 import Qt; from gnuradio import oac;"
            f"application = Qt.QApplication([]); graph = {name}.{name}();"
            "oac.run(graph, go_on=lambda: graph.pace.nitems_written(0) < 100);"
            "os._exit(graph.pace.nitems_written(0) < 100)"
        )
        subprocess.run([sys.executable, "-c", program], check=True, timeout=100)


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
def test_released_scripts_run(script, printed, capsys):
    runpy.run_path(str(EXAMPLES / f"{script}.py"), run_name="__main__")
    assert printed in capsys.readouterr().out


def test_statuses_keep_their_fields():
    assert {*KEYS["sensor status"]} <= vars(oac.sensor_node(oac.Link(), 1).status()).keys()
    assert {*KEYS["uav status"]} <= vars(oac.uav_node(oac.Link()).status()).keys()
