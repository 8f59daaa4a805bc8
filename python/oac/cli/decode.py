# SPDX-License-Identifier: GPL-3.0-or-later
"""Read the votes in a recording of the UAV's receiver. A raw file needs the link's flags."""

import argparse
import json
from collections.abc import Iterator

from ..files.iq import FORMATS, open_iq_file
from ..link.decoding import decode, stored_link
from ..link.rounds import Round
from . import _link_flags
from ._output import add_json_flag, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", help="SigMF, or raw samples")
    parser.add_argument("--format", choices=FORMATS, help="of raw samples (the file's extension)")
    _link_flags.add_link_flags(parser)
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    link = stored_link(open_iq_file(flags.recording, flags.format)) or _link_flags.link_from(flags)
    rounds = decode(flags.recording, link=link, sample_format=flags.format)
    if (_print_json if flags.json else _print_table)(rounds):
        return 0
    warn(f"{flags.recording}: holds no round of this link")
    return 1


def _print_json(rounds: Iterator[Round]) -> bool:
    """Round by round, since a recording may hold more of them than the memory."""
    first = next(rounds, None)
    print('{"rounds": [' + (json.dumps(vars(first)) if first else ""), end="")
    try:
        for result in rounds:
            print(",\n" + json.dumps(vars(result)), end="")
    finally:
        print("]}")
    return first is not None


def _print_table(rounds: Iterator[Round]) -> bool:
    count = 0
    for count, result in enumerate(rounds, 1):
        if count == 1:
            print(f"{'round':>8}  votes (margins)")
        pairs = zip(result.votes, result.margin, strict=True)
        read = "  ".join(f"{vote:+d} ({margin:+5.1f})" for vote, margin in pairs)
        print(f"{result.round:8d}  {read if result.valid else 'invalid'}")
    return count > 0
