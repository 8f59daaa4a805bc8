# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.oac.cli import COMMANDS
from gnuradio.oac.cli._output import print_json

from support import ROOT, commands


def one_gib():
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fly -m 13", "m must be"),
        ("fly --sensors 10001", "num_sensors"),
        ("fly --to 1,2", "X,Y,Z"),
        ("fly --to 1,2,nan", "X,Y,Z"),
        ("fly --fft-len 32", "cannot fit"),
        ("fly --seed -1", "seed"),
        ("fly absent.csv", "absent.csv: cannot be read"),
        ("fly --hover 9999 --track absent/track.csv", "cannot be written"),
        ("fly --plot flight.doc", ".png"),
        ("fly huge --track huge", "limit of 64 MiB"),
        ("vote huge", "limit of 64 MiB"),
        ("cer --plus 0.8 --zero 0.3", "sum to more than 1"),
        ("cer --trials 0", "trials"),
        ("cer --votes 4194305", "num_votes"),
        ("cer --channel foggy", "foggy"),
        ("rehearse --period 0.001", "too short"),
        ("rehearse --kill 9:1", "--kill"),
        ("decode huge", "cf32"),
        ("grc nothing --compile", "no such file or example"),
        ("hover", "invalid choice"),
    ],
)
def test_bad_input_gets_one_line_and_status_2_within_1_gib(line, cause):
    with open("huge", "wb") as file:
        file.truncate(2**31)
    ended = commands.run(line, preexec_fn=one_gib)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1), ended.stderr
    assert cause in ended.stderr
    assert not ended.stdout
    assert os.listdir() == ["huge"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("cer --scheduler tcp://127.0.0.1:{}", "no Dask scheduler"),
        ("sensor --radio virtual --device {}", "no virtual air"),
    ],
)
def test_a_server_that_is_not_there_gets_one_line(line, cause):
    ended = commands.run(line.format(commands.free_port()))
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1), ended.stderr
    assert cause in ended.stderr


def test_a_full_disk_is_named():
    with open("/dev/full", "w") as full:
        printing = commands.run(f"mission {ROOT}/examples/square.csv", stdout=full)
    for ended in (printing, commands.run("fly --to 0,0,1 --json --track /dev/full")):
        assert ended.returncode
        assert ended.stderr.count("\n") == 1
        assert "No space left" in ended.stderr


def test_a_track_never_replaces_its_mission():
    Path("route.csv").write_text("0,0,1\n")
    assert commands.run("fly route.csv --track ./route.csv").returncode == 2
    assert Path("route.csv").read_text() == "0,0,1\n"


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    assert commands.run(f"{command} --help").stdout.startswith(f"usage: gr_oac {command}")


@pytest.mark.parametrize("scheme", ["complementary", "goldenbaum", "fsk"])
def test_vote_reads_the_majorities_of_a_table(scheme):
    line = f"vote {ROOT}/examples/votes.csv --scheme {scheme} --repeats 200 --seed 1"
    report = commands.result(line)
    assert report["questions"] == ["open the valve", "raise the alarm", "send a crew"]
    assert report["detected"] == report["majority"] == [1, -1, 1]
    assert report["margin"] == pytest.approx([3, -3, 2], abs=0.6)


def test_mission_prints_the_waypoints():
    Path("route").write_text("x;y;z\n1,5;2;3\n")
    report = commands.result("mission route")
    assert (report["start"], report["waypoints"], report["skipped"]) == (
        [0, 0, 0],
        [[1.5, 2, 3]],
        [],
    )


@pytest.mark.slow
def test_figures_draws_each_picture_with_its_table():
    files = [Path(name) for name in commands.result("figures --quick --out out")["files"]]
    assert len(files) >= 24
    assert all(file.read_bytes().startswith(b"\x89PNG") for file in files[::2])

    with open("out/error_vs_count.csv") as table:
        rows = list(csv.DictReader(table))
    assert len({row["panel"] for row in rows}) == 4
    covered = [float(r["low"]) <= float(r["theory"]) <= float(r["high"]) for r in rows]
    assert np.mean(covered) > 0.9


@pytest.mark.slow
def test_bench_reports_ratios_with_their_spread():
    printed = commands.run("bench --only kernels --only delay --json").stdout
    results = json.loads(printed)["results"]
    assert len(results) == 6
    assert all(0 < r["low"] <= r["value"] <= r["high"] for r in results)


def test_json_takes_numpy_values(capsys):
    print_json({"holds": np.float64(2) > 1, "count": np.int64(3), "miss": np.float32([0.5, 1])})
    assert capsys.readouterr().out == '{"holds": true, "count": 3, "miss": [0.5, 1.0]}\n'


def test_importing_loads_nothing_heavy():
    code = "import sys; from gnuradio import oac; import gnuradio.oac.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gnuradio.oac.cli" in loaded
    assert not {"scipy", "matplotlib", "sigmf", "pymavlink", "distributed", "zmq", "PyQt5"} & {
        *loaded
    }


@pytest.mark.slow
def test_a_flight_explains_what_an_outage_did_to_it():
    flight = "fly --to 9,2,2 --outage 0.2:0.6 --max-time 1 --seed 1 --no-plot"
    assert "40 of 100 rounds had no answer" in commands.result(flight, 1)["cause"]
    assert "flies on when nobody answers" in commands.run(f"{flight} --scheme goldenbaum").stderr
