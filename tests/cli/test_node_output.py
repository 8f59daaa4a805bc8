# SPDX-License-Identifier: GPL-3.0-or-later
"""A node steers on when nobody takes its output."""

import fcntl
import json
import os
import re
import resource
import textwrap
from pathlib import Path

import pytest
from gnuradio import oac
from gnuradio.oac.cli import _console

from support import commands
from support.bench import bench_for

UAV = "uav --votes 3 --sensors 1"


def small_pipe():
    reading, writing = os.pipe()
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)
    return open(reading), open(writing, "w")


def test_a_stalled_reader_loses_whole_lines_which_are_counted(monkeypatch):
    monkeypatch.setattr(_console, "_BACKLOG_BYTES", 1000)
    reading, writing = small_pipe()
    with reading, writing:
        lines = _console.Lines(writing)
        for number in range(2000):
            print(f"{number:9}", file=lines)
        assert lines.dropped >= 2000 - (4096 + 1000) // 10
        kept = [int(reading.readline()) for _ in range(2000 - lines.dropped)]
        lines.finish(60)
    assert kept == sorted(set(kept))
    assert len(kept) + lines.dropped == 2000


def test_what_a_library_prints_stays_out_of_the_results():
    program = """
        import ctypes
        from gnuradio import gr
        from gnuradio.oac.cli import _console
        printf = ctypes.CDLL(None).printf
        _console.divert_driver_text()
        printf(b"O")
        with _console.unblocked():
            gr.logger("driver").warn("overflow")
            printf(b"U")
            print("{}")
    """
    with commands.started("", [commands.GR_OAC[0], "-c", textwrap.dedent(program)]) as process:
        results, notes = process.communicate()
    assert results == "{}\n"
    assert all(text in notes for text in ("O", "U", "overflow"))


def test_a_table_is_redrawn_in_place_and_cut_to_the_terminal(monkeypatch, capsys):
    monkeypatch.setattr(os, "get_terminal_size", lambda _: (6, 24))
    display = _console.StatusDisplay()
    display.live = True
    display.show("rounds 1\n1 ok\n2 ok")
    display.show("end", last=True)
    assert capsys.readouterr().err == "\r\x1b[Jround\n1 ok\n2 ok\r\x1b[2A\x1b[Jend\n"


@pytest.mark.slow
def test_beacons_go_on_while_nobody_reads_either_stream_and_a_closed_one_ends_the_node():
    reading, writing = small_pipe()
    with bench_for("usrp", slowdown=4) as bench, reading, writing:
        uav = bench.node(0, UAV, stdout=writing, stderr=writing)
        # The pipe holds some 25 rounds.
        uav.wait_for(lambda: bench.radios[0].bursts > 100)
        reading.close()
        assert uav.wait() == 1


@pytest.mark.slow
def test_on_a_full_disk_the_rounds_go_on_and_both_files_stay_whole():
    with bench_for("usrp", slowdown=4) as bench, open("rounds.jsonl", "w") as results:
        uav = bench.node(0, f"{UAV} --record heard", stdout=results)
        uav.wait_for(lambda: Path("rounds.jsonl").stat().st_size and bench.radios[0].bursts > 5)
        limit = Path("rounds.jsonl").stat().st_size + 2000
        resource.prlimit(uav.process.pid, resource.RLIMIT_FSIZE, (limit, limit))
        sent = bench.radios[0].bursts
        uav.wait_for(lambda: bench.radios[0].bursts > sent + 60)
        assert uav.interrupt() == 0
    assert all(map(json.loads, Path("rounds.jsonl").read_text().splitlines()))
    assert re.search(r"unprinted \d+, unrecorded \d+", uav.errors)
    assert "File too large" in uav.errors
    assert json.loads(Path("heard.sigmf-meta").read_text())["annotations"]
    assert list(oac.decode("heard"))


@pytest.mark.slow
def test_a_sensors_own_positions_take_the_place_of_the_simulated_ones():
    uav = "uav --sensors 1 --to 3,3,3 --rounds 60 --quiet"
    with commands.nodes("--sensors 1 --noise-variance 0 --no-plot", uav) as (air, node):
        device = node.args[-1]
        sensor = commands.run(
            f"sensor --radio virtual --device {device} --stale inf", input="9 0 9\n", stdin=None
        )
        last = json.loads(node.communicate(timeout=60)[0].splitlines()[-1])
    # The simulated UAV is still near the origin, which would give -1 on every axis.
    assert (last["votes"], sensor.returncode) == ([1, -1, 1], 0)


@pytest.mark.slow
def test_a_quiet_uav_still_says_why_its_mission_is_unfinished():
    nodes = ("uav --sensors 1 --to 30,3,3 --quiet", "sensor --quiet")
    with commands.nodes("--sensors 1 --max-time 0.3 --no-plot", *nodes) as (_, uav, _):
        told = uav.communicate(timeout=60)[1]
    assert (uav.returncode, "before the mission's end" in told) == (1, True)
