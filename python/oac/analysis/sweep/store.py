# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's CSV file, which grows as points finish and is what a sweep resumes from.

A file that was there before is replaced only by a whole sweep. Until then the points go to
NAME.partial.csv beside it, and so they do once another sweep has written to the same name.
"""

import fcntl
import glob
import logging
import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ... import interrupts
from ...files.output import check_writable, unused_name, write_csv
from ...files.tables.table import parse_table
from ...files.text import FilePath, read_text
from ...limits import MAX_POINTS
from .plan import LATER_COLUMNS, RESULTS, Plan

Row = dict[str, Any]

# A save rewrites the file, so saves are spaced to take at most this share of the time.
_SAVING_SHARE = 0.05

_log = logging.getLogger(__name__)


class Store:
    """Keeps a sweep in the file `target`. `path` is where its finished points are just now."""

    def __init__(self, target: FilePath) -> None:
        check_writable(target)
        self.path = self._target = Path(target)
        self._is_stream = self._target.exists() and not self._target.is_file()
        self._partial = self._target.with_suffix(f".partial{self._target.suffix}")
        self._own: tuple[int, ...] | None = None  # the version of `path` that this sweep knows
        self._next_save = 0.0

    def resume(self, plan: Plan) -> tuple[Plan, dict[int, Row]]:
        """The plan with the seed that was used, and its saved points by their place in it.

        Of the file and its partial ones, the sweep goes on in that which holds most of it.
        """
        found, refusals = [], []
        for path in self._earlier_files():
            try:
                found.append((path, *_points_in(path, plan)))
            except ValueError as refusal:
                refusals.append(refusal)
        if not found:
            if refusals:
                raise refusals[0]
            _log.warning("%s holds no points to resume, so the sweep starts anew", self._target)
            return plan, {}
        self.path, plan, rows = max(found, key=lambda choice: len(choice[2]))
        self._own = _version_of(self.path)
        return plan, rows

    def is_due(self) -> bool:
        return not self._is_stream and time.monotonic() >= self._next_save

    def save(self, columns: Sequence[str], rows: Sequence[Row], *, whole: bool) -> None:
        with interrupts.deferred(), _taking_turns(self._target.parent):
            began, is_own = time.monotonic(), _version_of(self.path) in (None, self._own)
            path = self._target if whole else self.path if is_own else unused_name(self._partial)
            write_csv(path, columns, ([row[name] for name in columns] for row in rows))
            if is_own and path != self.path:
                self.path.unlink(missing_ok=True)
            self.path, self._own = path, _version_of(path)
            self._next_save = began + (time.monotonic() - began) / _SAVING_SHARE

    def _earlier_files(self) -> list[Path]:
        stem, suffix = self._partial.stem, self._partial.suffix
        numbered = self._target.parent.glob(f"{glob.escape(stem)}-[0-9]*{glob.escape(suffix)}")
        paths = [self._target, self._partial, *sorted(numbered)]
        return [path for path in paths if _version_of(path)]


def _version_of(path: Path) -> tuple[int, ...] | None:
    """What changes whenever the file is saved, or None if it holds nothing to lose."""
    if not path.is_file() or not (status := path.stat()).st_size:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


@contextmanager
def _taking_turns(folder: Path) -> Iterator[None]:
    """With the other sweeps that save in this folder, if its file system has locks."""
    with ExitStack() as stack:
        with suppress(OSError):
            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _points_in(path: Path, plan: Plan) -> tuple[Plan, dict[int, Row]]:
    table = parse_table(read_text(path), path, max_rows=MAX_POINTS, of="points")
    header, *lines = table.rows
    if absent := [name for name in plan.columns if name not in (*header.cells, *LATER_COLUMNS)]:
        raise ValueError(f"{path}: cannot be resumed: it has no column {absent[0]}")
    saved = [dict(zip(header.cells, map(_value, line.cells), strict=False)) for line in lines]
    if saved and plan.points[0].record["seed"] is None:
        seed = saved[0].get("seed")
        plan = plan.with_seed(seed if isinstance(seed, int) and seed >= 0 else 0)
    # A point of an earlier release stays what it was, and says so.
    names = [name for name in plan.settings if name != "version"]
    places = {_key(point.record, names): place for place, point in enumerate(plan.points)}
    rows = {}
    for line, row in zip(lines, saved, strict=True):
        key = _key(row, names)
        results = {name: row.get(name) for name in RESULTS[plan.measure]}
        if len(line.cells) < len(header.cells) or not _are_numbers(results):
            raise table.error(line, "cannot be resumed: the point is cut short or damaged")
        if key not in places:
            cause = _difference(names, key, list(places))
            raise table.error(
                line, f"cannot be resumed with other settings: {cause}. Choose another file."
            )
        rows[places[key]] = plan.points[places[key]].record | results | {"version": row["version"]}
    return plan, rows


def _are_numbers(results: Row) -> bool:
    optional = ("low", "high", "theory")
    return all(
        isinstance(value, int | float) or (value is None and name in optional)
        for name, value in results.items()
    )


def _key(record: Mapping[str, Any], names: Sequence[str]) -> tuple[Any, ...]:
    """One group is as good as none, which is what a file from before groups has."""
    values = (None if (n, record.get(n)) == ("groups", 1) else record.get(n) for n in names)
    return tuple(_value("" if value is None else str(value).strip()) for value in values)


@lru_cache(maxsize=4096)
def _value(cell: str) -> Any:
    """What a cell means, also after a spreadsheet has saved 10.0 as 10, or 0.5 as 0,5."""
    if re.fullmatch(r"-?\d{1,100}", cell):
        return int(cell)
    if re.fullmatch(r"-?\d+[.,]?\d*(e[-+]?\d+)?", cell, re.I):
        return float(cell.replace(",", "."))
    return cell.lower() if cell.lower() in ("true", "false") else cell.removeprefix("'") or None


def _difference(names: list[str], saved: tuple[Any, ...], planned: list[tuple[Any, ...]]) -> str:
    """Name a setting in which a saved point differs from the nearest one of the sweep."""
    nearest = max(planned, key=lambda key: sum(a == b for a, b in zip(key, saved, strict=True)))
    name, then, now = next(t for t in zip(names, saved, nearest, strict=True) if t[1] != t[2])
    if name == "digest":
        return "its scheme's code or its channel has changed since"
    return (
        f"its {name} is {'unset' if then is None else then}, not {'unset' if now is None else now}"
    )
