# SPDX-License-Identifier: GPL-3.0-or-later
"""Every flag's help gives its meaning, its unit and its default."""

import argparse
import math
import re

import pytest
from gnuradio.oac import cli

UNITS = {"SECONDS", "METRES", "M/S", "M/S2", "DB", "HZ", "NS", "DEG", "DEGREES", "SAMPLES"}
UNITS |= {"SUBCARRIERS", "PPM"}
UNIT_IN_WORDS = r"metres|m/s|m\^2|seconds|samples a second|in the \w+' ?s? unit|\bdB\b"
# Counts, ratios, names and files have no unit.
UNITLESS = {"N", "K", "M", "P", "Q", "V", "FACTOR", "GAIN", "ID", "NAME", "NAMES", "SPAN", "KIND"}
UNITLESS |= {"FILE", "DIR", "MISSION", "RECORDING", "URL", "ADDRESS", "PORT", "HOST", "LETTERS"}
UNITLESS |= {"SETTING", "TYPE"}
# A help that starts so is the end of a sentence, whose subject the reader has to guess.
FRAGMENT = r"(of|to|on|over|between|with|from|as|above|after|its|their|likewise|the same) "


def faults_of(flag):
    text, faults = flag.help or "", []
    meaning, _, default = text.partition("(default: ")
    if len(meaning.split()) < 3 or re.match(FRAGMENT, meaning):
        faults.append("meaning")
    if flag.nargs == 0:
        return faults
    name = re.search(r"\w[\w/]*(?=\]|\.|$|:PORT)", flag.metavar or flag.dest.upper())
    if not (flag.choices or name[0] in UNITS | UNITLESS or re.search(UNIT_IN_WORDS, meaning)):
        faults.append("unit")
    if not (flag.required or default or "no default" in text):
        faults.append("default")
    stated = re.fullmatch(r"([-\d.e+]+)\)", default)
    if stated and flag.default is not None and not math.isclose(float(stated[1]), flag.default):
        faults.append("wrong default")
    return faults


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        ("the wait before a start, in seconds (default: 2)", []),
        (None, ["meaning", "unit", "default"]),
        ("of the wait, in seconds (default: 2)", ["meaning"]),
        ("the wait before a start (default: 2)", ["unit"]),
        ("the wait before a start, in seconds", ["default"]),
        ("the wait before a start, in seconds (default: 3)", ["wrong default"]),
    ],
)
def test_a_poor_help_is_noticed(text, faults):
    flag = argparse.ArgumentParser().add_argument("--wait", type=float, default=2, help=text)
    assert faults_of(flag) == faults


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_every_flag_gives_its_meaning_unit_and_default(command):
    parser = cli.parser_of(command)
    assert parser.description.split()[0] in parser.format_help()
    found = {flag.dest: faults_of(flag) for flag in parser._actions}
    assert {name: faults for name, faults in found.items() if faults} == {}
