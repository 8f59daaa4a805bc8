# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the install, and print the command that mends each fault. No device is opened."""

import argparse

from ..diagnosis import report
from ._output import add_json_flag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    return report(as_json=flags.json)
