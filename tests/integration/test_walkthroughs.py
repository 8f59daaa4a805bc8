# SPDX-License-Identifier: GPL-3.0-or-later
"""The walk-throughs' commands, run by a shell, print what their pages show."""

import json
import os
import re
import shlex
import signal
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac

from support import ROOT, commands
from support.manual import fenced
from support.pictures import film, photograph
from support.stand_in import StandIn

PAGES = ROOT / "docs" / "walkthroughs"
NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"


def agrees(shown, printed, *, rel, slack):
    """The words must be the same, and the numbers near. `...` stands for anything."""
    pattern, numbers = "", []
    for part in filter(None, re.split(rf"(\.\.\.|{NUMBER}|\s+)", shown.strip())):
        if re.fullmatch(NUMBER, part):
            pattern += f"({NUMBER})"
            numbers.append(float(part.replace(",", "")))
        else:
            pattern += ".*?" if part == "..." else r"\s*" if part.isspace() else re.escape(part)
    found = re.fullmatch(pattern, printed.strip(), re.S)
    values = found and [float(text.replace(",", "")) for text in found.groups()]
    return values == pytest.approx(numbers, rel=rel, abs=slack)


@contextmanager
def shell(line):
    script = f'gr_oac() {{ {shlex.join(commands.GR_OAC)} "$@"; }}; {line}'
    with subprocess.Popen(
        ["bash", "-o", "pipefail", "-c", script],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def follow(page, replacements=(), *, rel=0.05, slack=0.02):
    Path("examples").symlink_to(ROOT / "examples")
    for session in fenced(PAGES / page, "shell-session"):
        for old, new in replacements:
            session = session.replace(old, new)
        with ExitStack() as stack:
            behind = []
            for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", session, re.M):
                process = stack.enter_context(shell(line.removesuffix("&")))
                if line.endswith("&"):
                    behind.append(process)
                    continue
                printed = process.communicate()[0]
                assert process.returncode == 0, printed
                assert agrees(shown, printed, rel=rel, slack=slack), f"{line}\n{printed}"
            for process in behind:
                printed = process.communicate()[0]
                assert process.returncode == 0, printed


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("Done in 1,010 s.\nmore\nMiss 0.5 m", True),
        ("Done in 1,200 s.\nMiss 0.5 m", False),
        ("Done in 1,000 s.\nMiss -0.5 m", False),
        ("Lost in 1,000 s.\nMiss 0.5 m", False),
        ("Done in 1,000 s.\nMiss 0.5 m\nmore", False),
    ],
)
def test_output_agrees_only_with_the_same_words_and_near_numbers(printed, expected):
    assert agrees("Done in 1,000 s.\n...\nMiss 0.5 m", printed, rel=0.05, slack=0.02) == expected


@pytest.mark.slow
def test_a_vote_in_your_room():
    follow("room.md")


@pytest.mark.slow
def test_a_first_flight():
    follow("first-flight.md")
    assert Path("flight.gif").read_bytes().startswith(b"GIF89a")


@pytest.mark.slow
def test_a_scheme_of_your_own():
    (code,) = fenced(PAGES / "own-scheme.md", "python")
    Path("tones.py").write_text(code)
    follow("own-scheme.md")


@pytest.mark.slow
def test_a_testbed_by_hand():
    port = commands.free_port()
    with StandIn("ardupilot", (0, 0, -1), line="tcp") as vehicle:
        replacements = [
            ("gr_oac air", f"gr_oac air --address {port}"),
            ("127.0.0.1:5590", f"127.0.0.1:{port}"),
            ("--radio virtual", f"--radio virtual --device {port}"),
            ("tcp:127.0.0.1:5762", vehicle.url),
        ]
        # No seed repeats a run that has a key.
        follow("testbed.md", replacements, rel=0.3, slack=0.4)
    assert vehicle.position == pytest.approx((0, 0, -1.5), abs=0.4)


@pytest.mark.slow
def test_from_three_webcams_to_a_hover():
    (table,) = fenced(PAGES / "webcams.md", "text")
    Path("spots.csv").write_text(table)
    spots = {int(n): spot for n, *spot in np.loadtxt("spots.csv", delimiter=",", skiprows=1)}
    carried = [(0.2 * time_s, 0.1, 1) for time_s in np.arange(45) / 30]
    for number, corner in enumerate([(-1.5, -1.5, 2.8), (1.5, -1.5, 2.8), (0, 2, 2.8)], 1):
        camera = oac.Camera.looking_at(corner, (0, 0, 0.5))
        lens = {"k": camera.matrix, "d": [0] * 5, "width": 1280, "height": 720}
        Path(f"lens{number}.yaml").write_text(json.dumps(lens))
        frames = [photograph(camera, {0: place}, 0.12) for place in carried]
        film(f"video{2 * number - 2}.avi", [photograph(camera, spots), *frames])
    follow("webcams.md", [(f"/dev/video{n}", f"video{n}.avi") for n in (0, 2, 4)])
    time_s, *last = np.genfromtxt("track.csv", delimiter=",")[-1, :4]
    assert last == pytest.approx((0.2 * (time_s - 1 / 30), 0.1, 1), abs=0.02)
