# SPDX-License-Identifier: GPL-3.0-or-later
"""Read the votes in a recording of the link. Another tool's recording needs the link's flags."""

import argparse
import json
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain

from ..figures.rounds_plot import RoundsPlot
from ..files.drawing import image_format
from ..files.iq.opening import open_iq_file, sigmf_pair
from ..files.iq.samples import FORMATS
from ..files.output import check_writable, write_csv
from ..link.decoding import SCALAR_COLUMNS, decode, stored_link
from ..link.phy.rounds import Round
from . import _link_flags
from ._output import add_json_flag, printable, warn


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
    add("--csv", metavar="FILE", help="save a table with a row for each round (default: print it)")
    add(
        "--plot",
        metavar="FILE",
        help="save the margins and each sensor's level and delay over time, as PNG, SVG or PDF "
        "(default: no plot)",
    )
    _link_flags.add_link_flags(parser)
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    recording = open_iq_file(flags.recording, flags.format)
    own = stored_link(recording)
    link = own or _link_flags.link_from(flags)
    rounds = partial(
        decode,
        flags.recording,
        link=link,
        sample_format=flags.format,
        file_rate=flags.file_rate,
        offset_hz=flags.offset,
        key=flags.key,
    )
    saving = flags.csv is not None or flags.plot is not None
    if saving:
        _check_outputs(flags)
        found = _save(flags, rounds())
    if flags.json or not saving:
        found = (_print_json if flags.json else _print_table)(rounds())
    if found:
        return 0
    rate = flags.file_rate or recording.sample_rate or link.sample_rate
    assumed = (
        f", read as {recording.sample_format} at {rate:,.0f} samples a second for a link at "
        f"{link.sample_rate:,.0f}. Check --format, --file-rate, --rate and --offset."
    )
    warn(f"{flags.recording}: holds no round of this link{'' if own else assumed}")
    return 1


def _check_outputs(flags: argparse.Namespace) -> None:
    inputs = [flags.recording, *sigmf_pair(flags.recording), flags.key, flags.link]
    if flags.csv is not None:
        check_writable(flags.csv, inputs=inputs)
    if flags.plot is not None:
        image_format(flags.plot)
        check_writable(flags.plot, inputs=[*inputs, flags.csv])


def _save(flags: argparse.Namespace, rounds: Iterator[Round]) -> bool:
    first = next(rounds, None)
    if first is None:
        return False
    plot, count, valid = RoundsPlot(len(first.votes)), 0, 0

    def rows() -> Iterator[list[object]]:
        nonlocal count, valid
        for result in chain([first], rounds):
            count, valid = count + 1, valid + result.valid
            if flags.plot is not None:
                plot.add(result)
            cells = vars(result) | {"valid": int(result.valid)}
            yield [*map(cells.get, SCALAR_COLUMNS), *result.votes, *result.margin, *result.energy]

    numbers = range(1, len(first.votes) + 1)
    titles = [f"{name}_{number}" for name in ("vote", "margin", "energy") for number in numbers]
    if flags.csv is None:
        deque(rows(), maxlen=0)
    else:
        write_csv(flags.csv, [*SCALAR_COLUMNS, *titles], rows())
    if flags.plot is not None:
        plot.save(flags.plot)
    saved = " and ".join(path for path in (flags.csv, flags.plot) if path is not None)
    summary = f"{count:,} rounds, of which {valid:,} valid, are in {printable(saved)}"
    (warn if flags.json else print)(summary)
    return True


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
