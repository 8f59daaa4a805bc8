# SPDX-License-Identifier: GPL-3.0-or-later
"""Read the votes in a recording of the link. Another tool's recording needs the link's flags."""

import argparse
import json
from collections.abc import Iterator

from ..files.iq import open_iq_file
from ..files.iq_samples import FORMATS
from ..link.decoding import decode, stored_link
from ..link.rounds import Round
from . import _link_flags
from ._output import add_json_flag, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="RECORDING", help="a SigMF recording or archive, WAV, or raw samples")
    add(
        "--format",
        choices=FORMATS,
        metavar="TYPE",
        help=f"read raw samples of this type: {', '.join(FORMATS)} (default: the file's extension)",
    )
    add(
        "--file-rate",
        type=float,
        metavar="RATE",
        help="the recording's samples a second (default: what it states, or else the link's)",
    )
    add(
        "--offset",
        type=float,
        default=0,
        metavar="HZ",
        help="how far the link's carrier lies above the recording's centre. Up to 15%% of the "
        "link's rate is found without it (default: 0)",
    )
    _link_flags.add_link_flags(parser)
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    recording = open_iq_file(flags.recording, flags.format)
    own = stored_link(recording)
    link = own or _link_flags.link_from(flags)
    rounds = decode(
        flags.recording,
        link=link,
        sample_format=flags.format,
        file_rate=flags.file_rate,
        offset_hz=flags.offset,
    )
    if (_print_json if flags.json else _print_table)(rounds):
        return 0
    rate = flags.file_rate or recording.sample_rate or link.sample_rate
    assumed = (
        f", read as {recording.sample_format} at {rate:,.0f} samples a second for a link at "
        f"{link.sample_rate:,.0f}. Check --format, --file-rate, --rate and --offset."
    )
    warn(f"{flags.recording}: holds no round of this link{'' if own else assumed}")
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
