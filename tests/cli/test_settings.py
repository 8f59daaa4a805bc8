# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags come from the settings' own classes, and a settings file says what flags do."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.cli import _children

from support import ROOT

# What a maintainer would add to one file, and a program that runs the package with that file.
ADDED = {
    "Args:\n": "        patience_s: how long to wait for nothing.\n",
    '"""\n\n': "    patience_s: float = 1.5\n",
}
PROBE = """
import importlib.machinery, sys
load = importlib.machinery.SourceFileLoader.get_code
def edited(self, name):
    is_it = self.path.endswith(sys.argv[1])
    return compile(open("edited.py").read(), self.path, "exec") if is_it else load(self, name)
importlib.machinery.SourceFileLoader.get_code = edited
from gnuradio import oac
from gnuradio.oac import cli
for line in sys.argv[3:]:
    for more in [], ["--patience", "4"]:
        print(cli.parse(line.split() + more).make(getattr(oac, sys.argv[2])).patience_s)
cli.parse([line.split()[0], "--help-all"])
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "name", "commands"),
    [
        ("flight/guidance.py", "Guidance", ["fly", "uav --radio virtual", "rehearse"]),
        ("sim/conditions.py", "Conditions", ["fly", "air", "rehearse"]),
    ],
)
def test_a_setting_added_to_one_file_reaches_every_command(path, name, commands):
    source, place = (ROOT / "python/oac" / path).read_text(), 0
    for after, line in [(f"class {name}:\n", ""), *ADDED.items()]:
        place = source.index(after, place) + len(after)
        source = source[:place] + line + source[place:]
    Path("edited.py").write_text(source)
    probe = [sys.executable, "-c", PROBE, path, name, *commands]
    words = subprocess.run(probe, capture_output=True, text=True, check=True).stdout.split()
    assert words[:6] == ["1.5", "4.0"] * 3
    assert "--patience SECONDS how long to wait for nothing (default: 1.5)" in " ".join(words)


def test_no_flag_gives_the_defaults_of_python():
    settings = cli.parse(["fly"])
    # A simulation tells the controller its sensors' true error of calibration.
    assert settings.make(oac.Guidance) == oac.Guidance(calibration_error_m=0)
    assert settings.make(oac.Conditions) == oac.Conditions()


def test_two_settings_of_one_name_keep_their_own_flags():
    settings = cli.parse(["fly", "--noise-variance=3", "--assumed-variance=5", "--speed=1"])
    assert settings.make(oac.Conditions).noise_variance == 3
    assert settings.make(oac.Guidance).noise_variance == 5
    assert settings.make(oac.CoherentScheme).speed_m_s == 0


def test_a_settings_file_says_what_flags_say_and_a_flag_comes_first():
    stored = {
        "to": [[1, 2, 3], "-4,5,6"],
        "fence": [[-9, 9], [-8, 8], [0, 7]],
        "sensors": 7,
        "hover": "inf",
        "no_failsafe": True,
        "seed": None,
        "m": 4,
    }
    Path("mine.json").write_text(json.dumps(stored))
    line = "fly --to 1,2,3 --to -4,5,6 --fence -9:9,-8:8,0:7 --sensors 7 --hover inf --no-failsafe"
    from_file = cli.parse(["fly", "--settings", "mine.json", "-m", "5"])
    assert from_file.given == cli.parse(f"{line} -m 5".split()).given


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "is no JSON"),
        ("[1]", "one JSON object"),
        ('{"sensor": 5}', "'sensor' is no setting"),
        ('{"sensors": 1.5}', "sensors: .* not a whole number"),
        ('{"track": true}', "track: it must be"),
        ('{"json": "no"}', "json: it must be True or False"),
        ('{"start": [1, 2]}', "start: .* X,Y,Z"),
        ('{"control": "best"}', "control: it must be one of"),
        ('{"scheme": "mine.py:Mine"}', "runs no code"),
    ],
)
def test_a_bad_settings_file_is_named_with_its_fault(text, cause):
    Path("mine.json").write_text(text)
    with pytest.raises(ValueError, match=f"mine.json.*{cause}"):
        cli.parse(["fly", "--settings", "mine.json"])


@pytest.mark.parametrize("command", ["uav", "sensor"])
def test_a_child_has_each_setting_that_it_shares_with_its_parent(command, monkeypatch):
    def popen(words, **options):
        children.append(cli.parse(words[words.index(command) :]))
        return subprocess.CompletedProcess(words, 0)

    line = "rehearse --to=-1,2,3 --to 4,5,6 --fence=-9:9,-8:8,0:7 --hover inf --no-power-control"
    parent, children = cli.parse([*line.split(), "--key=-odd name", "--seed", "0"]), []
    monkeypatch.setattr(_children.subprocess, "Popen", popen)
    _children.Children().start(command, parent, radio="virtual")
    (child,) = children
    shared = parent.flags.keys() & child.flags.keys() - {"max_time"}
    assert {key: child.get(key) for key in shared} == {key: parent.get(key) for key in shared}
