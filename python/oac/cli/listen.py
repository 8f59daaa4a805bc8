# SPDX-License-Identifier: GPL-3.0-or-later
"""Tally the ballots of gr_oac cast, or of its page for phones, live or from a recording."""

import json
from collections import Counter, deque
from statistics import median

from ..beaconless import report
from ..beaconless.band import Band
from ..beaconless.tally import Count
from ..blocks.listen_sink import listen_sink
from ..files.iq.samples import FORMATS
from ..flags import Flag, Group
from ..flowgraphs.beaconless import open_recording, play
from . import _console, _one_way
from ._output import JSON, warn
from ._settings import Settings

_STEADY_COUNTS = 8  # of the first voter, which set the level that the others match

FLAGS = [
    Group(
        "vote",
        Flag("[FILE]", "a sound file, or a recording of I and Q. By default it listens live."),
        *_one_way.VOTE,
        Flag(
            "--level-check",
            "while the voters play one at a time, say how far each is from the first one's level",
            False,
        ),
        Flag(
            "--format TYPE",
            "read raw samples of this type. By default the file's extension gives it.",
            choices=FORMATS,
        ),
        JSON,
    ),
    _one_way.DEVICE.without("tx_gain", "tx_antenna").changing(
        "rate", usage="--rate --file-rate HZ"
    ),
]
COMMON = ["votes", "groups", "level_check", "radio", "device", "frequency", "rx_gain", "json"]


def run(settings: Settings) -> int:
    if settings.file is not None:
        if "radio" in settings.given:
            raise ValueError("give a FILE or --radio, not both")
        _console.divert_driver_text()
        with _console.silenced():
            feed = open_recording(settings.file, settings.rate, settings.format)
        printer = _Printer(settings, settings.make(Band, medium=feed.medium))
        sink = settings.make(listen_sink, on_count=printer.take, **feed.settings)
        with printer:
            play(feed, sink, printer.flush)
        return printer.status(f"{settings.file}: ")
    band = settings.make(Band, medium=_one_way.medium_of(settings))
    rate, printer = band.checked_rate(settings.rate), _Printer(settings, band)
    sink = settings.make(listen_sink, medium=band.medium, sample_rate=rate, on_count=printer.take)
    device = _one_way.open_device(settings, rate, sends=False)
    with printer:
        _one_way.run(settings, device, sink, printer.flush)
    return printer.status("")


class _Printer:
    """Prints, from the main thread, the counts that a block's thread hands over.

    A terminal shows the latest with its spectrum. Otherwise each change gets a line.
    """

    def __init__(self, settings: Settings, band: Band) -> None:
        self._settings, self._band = settings, band
        self._waiting: deque[Count] = deque()
        self.take = self._waiting.append
        self._display = _console.StatusDisplay()
        self._live = self._display.live and settings.file is None
        self._faults: Counter[str | None] = Counter()
        self._last_valid: Count | None = None
        self._first_levels: list[float] = []
        self._said: object = None

    def __enter__(self) -> None:
        if self._settings.json:
            print('{"rounds": [', flush=True)

    def __exit__(self, *error: object) -> None:
        self.flush()
        if self._live:
            self._display.show("", last=True)
        if self._settings.json:
            print("]}", flush=True)
        elif self._live and self._last_valid:
            print(*self._lines(self._last_valid), sep="\n")

    def flush(self) -> bool:
        while self._waiting:
            count = self._waiting.popleft()
            if count.valid:
                self._last_valid = count
                self._first_levels += [count.level_db or 0][
                    : _STEADY_COUNTS - len(self._first_levels)
                ]
            if self._settings.json:
                print("," * bool(self._faults) + json.dumps(vars(count)), flush=True)
            self._faults[count.fault] += 1
            lines = self._lines(count)
            gist = (
                lines
                if self._settings.level_check
                else (count.fault, count.votes, count.ayes, count.noes)
            )
            if self._live:
                self._display.show("\n".join([*lines, report.spectrum_line(count, self._band)]))
            elif gist != self._said and not self._settings.json:
                print(f"{count.time_s:6.1f} s  " + "\n          ".join(lines), flush=True)
            self._said = gist
        return True

    def _lines(self, count: Count) -> list[str]:
        if count.fault:
            return [report.headline(count), report.ADVICE[count.fault]]
        if self._settings.level_check:
            return [report.level_advice(count.level_db or 0, median(self._first_levels))]
        return [report.headline(count), *report.answers(count)]

    def status(self, where: str) -> int:
        if self._last_valid:
            return 0
        if not self._faults:
            warn(f"{where}too short: a count takes 2.3 s of sound, or 0.3 s of a radio's samples")
            return 1
        fault = self._faults.most_common(1)[0][0] or ""
        warn(f"{where}no valid count: {fault}. {report.ADVICE[fault]}")
        return 1
