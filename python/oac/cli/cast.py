# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a ballot until stopped, for gr_oac listen. Type another ballot to change it."""

import re
from pathlib import Path
from queue import SimpleQueue

from ..beaconless import saving
from ..beaconless.band import Band, checked_ballot, loop
from ..blocks.cast_source import cast_source
from ..flags import Flag, Group
from . import _line_input, _one_way
from ._output import check_outputs, printable, warn
from ._settings import Settings

_WORDS = {"yes": "1", "aye": "1", "y": "1", "no": "-1", "n": "-1", "abstain": "0"}

FLAGS = [
    Group(
        "vote",
        Flag(
            "--ballot V,V,V",
            "an answer to each question: 1 or yes, -1 or no, 0, or any value between. A page for "
            "phones needs none. By default none.",
            parse=str,
        ),
        *_one_way.VOTE.deciding("votes", "as many as the ballot has, or 3 on a page"),
        Flag("--id N", "this voter's seat among the --groups, from 1. By default none."),
        Flag(
            "--out FILE",
            "write a file and send nothing: .wav is sound that loops, .html a page for phones, "
            "and .cf32, .ci16 or .ci8 a loop for a radio. By default no file.",
        ),
        Flag("--seed N", "the seed of the phases, never shared by voters. By default fresh."),
    ),
    _one_way.DEVICE.without("rx_gain", "rx_antenna"),
]
COMMON = ["ballot", "groups", "id", "out", "votes", "radio", "device", "frequency", "tx_gain"]


def run(settings: Settings) -> int:
    medium = _one_way.medium_of(settings)
    if settings.out is not None:
        if "radio" in settings.given:
            raise ValueError("give --out or --radio, not both")
        medium = saving.medium_of(settings.out)
        check_outputs(settings, "out", inputs=[])
    ballot = None if settings.ballot is None else _ballot(settings.ballot, settings.votes)
    band = settings.make(Band, medium=medium, **({"num_votes": len(ballot)} if ballot else {}))
    if settings.out is not None and Path(settings.out).suffix.lower() == saving.PAGE:
        saving.save_page(settings.out, band)
        print(f"Open {printable(settings.out)} on each phone, and run: {_listen_command(band)}")
        return 0
    if ballot is None:
        raise ValueError("give a --ballot, such as 1,-1,1")
    seat, rate = band.checked_seat(settings.id), band.checked_rate(settings.rate)
    if settings.out is None:
        return _send(settings, band, ballot, rate)
    saving.save_loop(settings.out, loop(band, ballot, seat, rate, settings.seed), rate)
    print(
        f"{printable(settings.out)} loops {band.timing.loop_s:g} s at {rate:,.0f} samples a second"
    )
    return 0


def _send(settings: Settings, band: Band, ballot: list[float], rate: float) -> int:
    source = cast_source(
        ballot,
        medium=band.medium,
        groups=band.groups,
        sensor_id=settings.id,
        sample_rate=rate,
        seed=settings.seed,
    )
    device = _one_way.open_device(settings, rate, sends=True)
    lines: SimpleQueue[str] = SimpleQueue()
    _line_input.follow(_line_input.stream_lines(0), lines.put)

    def follow_input() -> None:
        latest = None
        while not lines.empty():
            try:
                if line := lines.get().strip():
                    latest = _ballot(line, band.num_votes)
            except ValueError as error:
                warn(f"{error}. The ballot stays as it was.")
        if latest:
            source.set_ballot(latest)
            warn(f"casting {_spelled(latest)}")

    warn(f"casting {_spelled(ballot)}. Type another ballot, or end with Ctrl-C.")
    _one_way.run(settings, device, source, follow_input)
    return 0


def _ballot(text: str, num_votes: int | None) -> list[float]:
    words = re.split(r"\s*[,;\s]\s*", text.strip().lower())
    try:
        values = [float(_WORDS.get(word, word)) for word in words]
    except ValueError:
        raise ValueError(f"{text[:60]!r} is no ballot, such as 1,-1,0 or yes,no,abstain") from None
    if num_votes not in (None, len(values)):
        raise ValueError(f"a ballot needs {num_votes} values, and {text[:60]!r} has {len(values)}")
    checked_ballot(values)
    return values


def _spelled(ballot: list[float]) -> str:
    return ",".join(f"{value:g}" for value in ballot)


def _listen_command(band: Band) -> str:
    return f"gr_oac listen --votes {band.num_votes}" + f" --groups {band.groups}" * (
        band.groups > 1
    )
