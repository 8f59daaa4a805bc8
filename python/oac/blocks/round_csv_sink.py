# SPDX-License-Identifier: GPL-3.0-or-later
"""Rounds and decisions as a table."""

import csv
import io
import logging
from collections.abc import Sequence
from pathlib import Path

from ..files.output import check_writable, unused_name, writing
from ..files.text import FilePath
from ..link.decoding import SCALAR_COLUMNS
from ..runtime.round_sink import VECTORS, Fields, RoundSink
from ..waveform.scheme import Scheme

_TITLES = {"votes": "vote"}

_log = logging.getLogger(__name__)


class round_csv_sink(RoundSink):
    """Write a line of CSV for each round, as it comes.

    In: a detector's votes, and optionally its margins, energies and valid flag.
    In, `round`: or else the messages of a `uav_node`, which add the other fields of `Round`.

    Args:
        path: no file is ever replaced. If `rounds.csv` is there, this writes `rounds-2.csv`.
        questions: a name for each vote, for the columns' titles. By default 1, 2, ...
    """

    def __init__(
        self, scheme: Scheme, path: FilePath, *, questions: Sequence[str] | None = None
    ) -> None:
        if not isinstance(path, str | Path) or not Path(path).name:
            raise ValueError(f"path must name a file, not {path!r}")
        check_writable(unused_name(path) if Path(path).is_file() else path)
        super().__init__("round_csv_sink", scheme, questions)
        self._path = Path(path).absolute()
        self._keys: tuple[list[str], list[str]] | None = None

    def path(self) -> Path:
        """Where it writes. That is settled when the first round comes."""
        return self._path

    def _take_rounds(self, rounds: list[Fields]) -> None:
        text = io.StringIO()
        table, mode = csv.writer(text, lineterminator="\n"), "a"
        if not self._keys:
            scalars = [key for key in SCALAR_COLUMNS if key in rounds[0]]
            vectors = [key for key in VECTORS if key in rounds[0]]
            titles = [f"{_TITLES.get(key, key)}_{q}" for key in vectors for q in self._questions]
            table.writerow([*scalars, *titles])
            self._keys, mode = (scalars, vectors), self._choose_file()
        scalars, vectors = self._keys
        for each in rounds:
            cells = [each.get(key) for key in scalars]
            numbers = [f"{value:.6g}" for key in vectors for value in each[key]]
            table.writerow(
                [int(cell) if isinstance(cell, bool) else cell for cell in cells] + numbers
            )
        with writing(self._path), open(self._path, mode, encoding="utf-8", newline="") as file:
            file.write(text.getvalue())

    def _choose_file(self) -> str:
        """Return the mode in which to open it first."""
        if self._path.is_file():
            wanted, self._path = self._path, unused_name(self._path)
            _log.warning("round_csv_sink keeps %s, and writes %s", wanted.name, self._path)
        return "a" if self._path.exists() else "x"
