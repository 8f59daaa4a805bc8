# SPDX-License-Identifier: GPL-3.0-or-later
"""Every flag's help gives its meaning, its unit and its default."""

import re

import pytest
from gnuradio.oac import cli
from gnuradio.oac.cli._parser import flags_of_command, help_of
from gnuradio.oac.flags import Flag

UNITS = {"SECONDS", "METRES", "M/S", "M/S2", "DB", "HZ", "NS", "DEG", "DEGREES", "SAMPLES"}
UNITS |= {"SUBCARRIERS", "PPM"}
UNIT_IN_WORDS = r"metres|m/s|m\^2|seconds|samples a second|in the \w+' ?s? unit|\bdB\b"
# Counts, ratios, names and files have no unit.
UNITLESS = {"N", "K", "M", "P", "Q", "V", "FACTOR", "GAIN", "ID", "NAME", "NAMES", "SPAN", "KIND"}
UNITLESS |= {"FILE", "DIR", "MISSION", "RECORDING", "URL", "ADDRESS", "PORT", "HOST", "LETTERS"}
UNITLESS |= {"SITE", "READINGS", "CALIBRATION", "SPOTS", "PICTURE", "NUMBER", "TYPE", "NOES"}
# A help that starts so is the end of a sentence, whose subject the reader has to guess.
FRAGMENT = r"(of|to|on|over|between|with|from|as|above|after|its|their|likewise|the same) "


def faults_of(flag):
    faults, (meaning, _, default) = [], help_of(flag).partition("(default: ")
    if len(meaning.split()) < 3 or re.match(FRAGMENT, meaning):
        faults.append("meaning")
    if not flag.form or flag.choices or "|" in flag.form:
        return faults
    name = re.search(r"\w[\w/]*(?=\]|\.|$|:PORT)", flag.form)
    if not (name[0] in UNITS | UNITLESS or re.search(UNIT_IN_WORDS, meaning)):
        faults.append("unit")
    if flag.spellings and not (flag.required or default or "no default" in meaning):
        faults.append("default")
    return faults


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        ("the wait before a start, in seconds", []),
        ("", ["meaning", "unit"]),
        ("of the wait, in seconds", ["meaning"]),
        ("the wait before a start", ["unit"]),
    ],
)
def test_a_poor_help_is_noticed(text, faults):
    assert faults_of(Flag("--wait TIME", text, 2)) == faults


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_every_flag_gives_its_meaning_unit_and_default(command):
    found = {key: faults_of(flag) for key, flag in flags_of_command(command).items()}
    assert {name: faults for name, faults in found.items() if faults} == {}


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_the_help_shows_about_a_dozen_flags_and_the_long_one_all(command, capsys):
    def shown(asking):
        with pytest.raises(SystemExit, match="0"):
            cli.parse([command, asking])
        return set(re.findall(r"^  (-[-a-z]+)", capsys.readouterr().out, re.M))

    every = {flag.spellings[0] for flag in flags_of_command(command).values() if flag.spellings}
    assert 0 < len(shown("--help")) <= 14
    assert shown("--help-all") - {"--settings"} == every
