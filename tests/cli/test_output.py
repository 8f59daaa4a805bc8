# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user sees while a command works, and in a locale that lacks a character."""

import io
import os
import sys
from pathlib import Path

import pytest
from gnuradio.oac import cli
from gnuradio.oac.cli import _output

from support import commands


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_progress_goes_on_while_one_step_takes_long(stream, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(_output, "_REDRAW_S", 0.001)
    monkeypatch.setattr(_output, "_LOG_EVERY_S", 0.001)
    with _output.progress_bar(4) as show:
        show(1, "second step")
        commands.wait_until(lambda: sys.stderr.getvalue().count("second step") > 2)
    assert "25%" in sys.stderr.getvalue()


def test_short_work_leaves_a_log_empty(capsys):
    settings = cli.parse(["cer", "--trials", "10"])
    assert settings.run(settings) == 0
    assert not capsys.readouterr().err


@pytest.mark.slow
def test_a_flight_whose_first_round_takes_minutes_shows_signs_of_life():
    hurried = "from gnuradio.oac import cli; cli._output._LOG_EVERY_S = 0.3; cli.main()"
    line = "fly --sensors 10000 -m 12 --repeats 1024 --no-plot"
    with commands.started(line, [sys.executable, "-c", hurried]) as flight:
        assert all("0% after" in flight.stderr.readline() for _ in range(3))


@pytest.mark.slow
def test_a_title_that_the_locale_cannot_print_keeps_its_result():
    Path("legacy_locale.csv").write_text("sensor,CO₂\na,400\nb,420\n", encoding="utf-8")
    latin = os.environ | {"PYTHONIOENCODING": "latin-1"}
    ended = commands.run("aggregate legacy_locale.csv --bounds 390:430 --seed 1", env=latin)
    title, value, error = ended.stdout.splitlines()[1].split()[:3]
    assert (ended.returncode, title) == (0, r"CO\u2082")
    assert float(value) == pytest.approx(410, abs=3 * float(error))
