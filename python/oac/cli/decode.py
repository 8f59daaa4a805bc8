# SPDX-License-Identifier: GPL-3.0-or-later
"""Read the votes in a recording of the link. Another tool's recording needs the link's flags."""

import json
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain

from ..figures.rounds_plot import RoundsPlot
from ..files.drawing import image_format
from ..files.iq.opening import open_iq_file, sigmf_pair
from ..files.iq.samples import FORMATS
from ..files.output import write_csv
from ..flags import Flag, Group, flag_of
from ..link.decoding import SCALAR_COLUMNS, decode, stored_link
from ..link.phy.rounds import Round
from . import _link
from ._output import JSON, check_outputs, printable, warn
from ._settings import Settings

FLAGS = [
    Group(
        "options",
        Flag("RECORDING", "a SigMF recording or archive, WAV, or raw samples"),
        Flag(
            "--format TYPE",
            "read raw samples of this type. By default the file's extension.",
            choices=FORMATS,
        ),
        Flag(
            "--file-rate RATE",
            "the recording's samples a second. By default what it states, or else the link's.",
        ),
        flag_of(decode, "offset_hz"),
        Flag("--csv FILE", "save a table with a row for each round. By default print it."),
        Flag(
            "--plot FILE",
            "save the margins and each sensor's level and delay over time, as PNG, SVG or PDF",
        ),
        JSON,
    ),
    _link.LINK,
    _link.SCHEME,
]
COMMON = ["format", "file_rate", "offset", "csv", "plot", "link", "key", "votes", "json"]


def run(settings: Settings) -> int:
    recording = open_iq_file(settings.recording, settings.format)
    own = stored_link(recording)
    link = own or _link.link_from(settings)
    given = {"link": link, "sample_format": settings.format, "key": settings.key}
    rounds = partial(settings.make, decode, settings.recording, **given)
    saving = settings.csv is not None or settings.plot is not None
    if saving:
        if settings.plot is not None:
            image_format(settings.plot)
        inputs = [settings.recording, *sigmf_pair(settings.recording), settings.key, settings.link]
        check_outputs(settings, "csv", "plot", inputs=inputs)
        found = _save(settings, rounds())
    if settings.json or not saving:
        found = (_print_json if settings.json else _print_table)(rounds())
    if found:
        return 0
    rate = settings.file_rate or recording.sample_rate or link.sample_rate
    assumed = (
        f", read as {recording.sample_format} at {rate:,.0f} samples a second for a link at "
        f"{link.sample_rate:,.0f}. Check --format, --file-rate, --rate and --offset."
    )
    warn(f"{settings.recording}: holds no round of this link{'' if own else assumed}")
    return 1


def _save(settings: Settings, rounds: Iterator[Round]) -> bool:
    first = next(rounds, None)
    if first is None:
        return False
    plot, count, valid = RoundsPlot(len(first.votes)), 0, 0

    def rows() -> Iterator[list[object]]:
        nonlocal count, valid
        for result in chain([first], rounds):
            count, valid = count + 1, valid + result.valid
            if settings.plot is not None:
                plot.add(result)
            cells = vars(result) | {"valid": int(result.valid)}
            yield [*map(cells.get, SCALAR_COLUMNS), *result.votes, *result.margin, *result.energy]

    numbers = range(1, len(first.votes) + 1)
    titles = [f"{name}_{number}" for name in ("vote", "margin", "energy") for number in numbers]
    if settings.csv is None:
        deque(rows(), maxlen=0)
    else:
        write_csv(settings.csv, [*SCALAR_COLUMNS, *titles], rows())
    if settings.plot is not None:
        plot.save(settings.plot)
    saved = " and ".join(path for path in (settings.csv, settings.plot) if path is not None)
    summary = f"{count:,} rounds, of which {valid:,} valid, are in {printable(saved)}"
    (warn if settings.json else print)(summary)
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
