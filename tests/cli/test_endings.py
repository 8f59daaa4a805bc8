"""Signals, closed outputs and dead peers: every command ends, and its files are whole.

OAC_SIGNALS sets the runs of each command, and prints how long they took to end.
"""

import json
import os
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from support import commands
from support.stand_in import StandIn

RUNS = int(os.getenv("OAC_SIGNALS", "2"))
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
FLIGHT = "--to 1,1,1 --hover inf --track track.csv --plot plot.png"


def threads_of(process):
    with suppress(OSError):
        return "".join(
            path.read_text() for path in Path(f"/proc/{process.pid}/task").glob("*/comm")
        )
    return ""


def children_of(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return {int(pid): Path(f"/proc/{pid}/cmdline").read_text().split("\0") for pid in children}


def rows_of(path):
    text = Path(path).read_text()
    assert text.endswith("\n")
    header, *rows = (line.split(",") for line in text.splitlines())
    assert {len(row) for row in rows} <= {len(header)}
    return len(rows)


def assert_files_whole(printed):
    assert not list(Path().glob(".*")), "a draft was left behind"
    for path in Path().glob("*.csv"):
        rows_of(path)
    for path in Path().glob("*.png"):
        assert path.read_bytes().endswith(b"IEND\xaeB`\x82")
    for path in Path().glob("*.sigmf-meta"):
        assert "annotations" in json.loads(path.read_text())
    for line in printed.splitlines():
        report = json.loads(line)
        if "miss_m" in report:
            assert (report["cause"], rows_of("track.csv")) == ("interrupted", report["rounds"])
        if report.get("points"):
            assert rows_of("points.csv") == len(report["points"])


def start(stack, command):
    """The process that gets the signal, with whatever it needs around it."""
    if command in ("uav", "sensor"):
        lines = ("uav --sensors 1 --to 1,1,1 --hover inf --record heard", "sensor")
        _, uav, sensor = stack.enter_context(commands.nodes("--sensors 1", *lines))
        return uav if command == "uav" else sensor
    flags = {
        "fly": FLIGHT,
        "rehearse": f"{FLIGHT} --sensors 2 --record heard",
        "cer": "--plus 0.5 --plus 0.6 --plus 1 -m 8 --max-trials 1e12 --csv points.csv",
    }
    return stack.enter_context(commands.started(f"{command} {flags[command]} --json"))


@pytest.mark.timeout(240 + 30 * RUNS)
@pytest.mark.parametrize("command", ["fly", "cer", "rehearse", "uav", "sensor"])
def test_a_signal_at_any_moment_ends_a_command_with_its_files_whole(command, monkeypatch, tmp_path):
    random, ended_in_s = np.random.default_rng(len(command)), []
    for run in range(RUNS):
        (folder := tmp_path / str(run)).mkdir()
        monkeypatch.chdir(folder)
        number = SIGNALS[random.integers(3)]
        with ExitStack() as stack:
            process = start(stack, command)
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(2.5 * random.random() ** 2)
            process.send_signal(number)
            sent = time.monotonic()
            printed, complaints = process.communicate(timeout=60)
            ended_in_s.append(time.monotonic() - sent)
        # Only before our first line runs may the signal's own default end the process.
        if process.returncode in (0, 1) and "Traceback" not in complaints:
            assert_files_whole(printed)
        else:
            assert process.returncode in (-number, 1), complaints
            assert "gnuradio" not in complaints
            assert not printed
    print(f"{command}: {RUNS} runs, the slowest ended in {max(ended_in_s):.2f} s")


@contextmanager
def flight_that_starts():
    with commands.started("fly --hover inf --track track.csv --json") as flight:
        while "uav_control" not in threads_of(flight):
            assert flight.poll() is None
        yield flight


@pytest.mark.parametrize("number", SIGNALS)
def test_signals_from_the_flowgraphs_start_to_the_exit_keep_the_track_and_the_status(number):
    with flight_that_starts() as flight:
        while flight.poll() is None:
            flight.send_signal(number)
            with suppress(subprocess.TimeoutExpired):
                flight.wait(0.001)
        printed, _ = flight.communicate(timeout=60)
    assert flight.returncode == 1
    assert json.loads(printed)["rounds"] == rows_of("track.csv")


def test_a_second_signal_during_a_long_save_does_not_cost_the_report():
    os.mkfifo("track.csv")
    with flight_that_starts() as flight:
        for number, patience_s in ((signal.SIGINT, 0.5), (signal.SIGTERM, 3.5)):
            flight.send_signal(number)
            with pytest.raises(subprocess.TimeoutExpired):
                flight.wait(patience_s)
        rows = rows_of("track.csv")
        printed, _ = flight.communicate(timeout=60)
    assert (flight.returncode, json.loads(printed)["rounds"]) == (1, rows)


@pytest.mark.parametrize("output", [">&-", ">/dev/full", "| true"])
def test_an_output_that_is_closed_or_full_loses_no_result(output):
    for line in ("fly --to 0,0,1 --no-plot --track", "cer --plus 0.6 --channel flat --csv"):
        command = " ".join([*commands.GR_OAC, line, "result.csv", output])
        ended = subprocess.run(command, shell=True, stderr=subprocess.PIPE, text=True)
        assert "Traceback" not in ended.stderr
        assert rows_of("result.csv")
        Path("result.csv").unlink()


def test_a_track_that_cannot_be_saved_costs_neither_the_plot_nor_the_report():
    report = commands.result("fly --to 0,0,1 --seed 1 --track /dev/full --plot plot.svg", status=1)
    assert report["completed"]
    assert Path("plot.svg").exists()


def test_an_autopilot_that_dies_ends_the_flight_with_its_track_and_the_cause():
    with ExitStack() as stack:
        with StandIn() as vehicle:
            line = f"fly --hover inf --mavlink {vehicle.url} --track track.csv --json"
            flight = stack.enter_context(commands.started(line))
            commands.wait_until(lambda: any(s.vz for s in vehicle.setpoints[:]))
        report = json.loads(flight.communicate(timeout=60)[0])
    assert (flight.returncode, rows_of("track.csv")) == (1, report["rounds"])
    assert vehicle.url in report["cause"]


@pytest.mark.parametrize(("victim", "named"), [("uav", "UAV"), ("sensor", "sensor 1")])
def test_a_node_that_dies_is_the_cause_of_a_failed_rehearsal(victim, named):
    line = "rehearse --sensors 1 --hover inf --record heard --track track.csv --json"
    with commands.started(line) as rehearsal:
        data = Path("heard.sigmf-data")
        commands.wait_until(lambda: data.exists() and data.stat().st_size > 10**6)
        (pid,) = (pid for pid, words in children_of(rehearsal).items() if victim in words)
        os.kill(pid, signal.SIGKILL)
        report = json.loads(rehearsal.communicate(timeout=60)[0])
    assert (rehearsal.returncode, rows_of("track.csv")) == (1, report["rounds"])
    assert named in report["cause"]
    assert "killed by signal 9" in report["cause"]
