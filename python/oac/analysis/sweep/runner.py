# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a sweep so that, however it ends, its finished points are kept.

Every point starts from the same random numbers of its seed. So it gives what
`measure_error_rates` gives for it alone, whichever other points run.
"""

import os
import secrets
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ... import checks, interrupts
from ...files.text import FilePath
from .. import polling
from ..monte_carlo import Progress, checked_threads, error_rate_of
from ..sum_error import SumExperiment, squared_error_of
from ..workers import Workers, open_workers
from .plan import Plan, Point
from .store import Row, Store

# Fresh seeds stay short enough for a spreadsheet to keep every digit.
_FRESH_SEEDS = 10**9
_THEORY_WORK = 2**20


class Runner:
    def __init__(self, plan: Plan, csv: FilePath | None, *, resume: bool) -> None:
        if not isinstance(csv, str | os.PathLike | None):
            raise ValueError(f"csv must be a file's name, not {csv!r}")
        if checks.flag("resume", resume) and csv is None:
            raise ValueError("resume needs the csv file that the sweep was saved in")
        self._store = None if csv is None else Store(csv)
        self._rows: dict[int, Row] = {}
        if resume and self._store:
            plan, self._rows = self._store.resume(plan)
        unseeded = plan.points[0].record["seed"] is None
        self.plan = plan.with_seed(secrets.randbelow(_FRESH_SEEDS)) if unseeded else plan
        self._unsaved = False

    @property
    def rows(self) -> list[Row]:
        """The finished points, in the plan's order."""
        columns = self.plan.columns
        return [{name: row[name] for name in columns} for _, row in sorted(self._rows.items())]

    @property
    def count(self) -> int:
        return len(self._rows)

    @property
    def path(self) -> Path | None:
        return self._store.path if self._store else None

    def run(self, workers: int | None, scheduler: str | None, progress: Progress | None) -> None:
        """Measure the points that are not finished."""
        with open_workers(checked_threads(workers, scheduler, progress), scheduler) as pool:
            try:
                for place, point in enumerate(self.plan.points):
                    if place not in self._rows:
                        show = partial(progress, place) if progress else None
                        self._keep(place, point.record | _measure(point, pool, show))
                    # The counts are kept before their theory is known, which takes time too.
                    if self._rows[place]["theory"] is None:
                        self._keep(place, {"theory": _theory(point)})
                    if self._store and self._store.is_due() and place + 1 < len(self.plan.points):
                        self._save()
                self._unsaved = True
                self._save()
            finally:
                self._save()

    def _keep(self, place: int, columns: Row) -> None:
        with interrupts.deferred():
            self._rows[place] = self._rows.get(place, {}) | columns
            self._unsaved = True

    def _save(self) -> None:
        with interrupts.deferred():
            if self._store and self._unsaved:
                rows = [row for _, row in sorted(self._rows.items())]
                self._unsaved = False
                self._store.save(self.plan.columns, rows, whole=len(rows) == len(self.plan.points))


def _theory(point: Point) -> float | None:
    """A draw costs in proportion to a symbol's size, so large ones get fewer."""
    if point.poll:
        return None
    size = max(point.record["subcarriers"], point.record["sensors"] * point.record["votes"] // 8)
    return point.experiment.theory(draws=min(max(_THEORY_WORK // size, 256), 4000))


def _measure(point: Point, pool: Workers, progress: Callable[[float], None] | None) -> Row:
    stream = (checks.native_seed(point.record["seed"]), 0)
    if isinstance(point.experiment, SumExperiment):
        add = partial(polling.estimate_sums, point.poll) if point.poll else None
        error = squared_error_of(point.experiment, pool, point.stop, stream, progress, add)
        of_mean = error.mse / point.record["sensors"] ** 2
        return {**error._asdict(), "mse_of_mean": of_mean, "theory": None}
    count = partial(polling.count_batch, point.poll) if point.poll else None
    rate = error_rate_of(point.experiment, pool, point.stop, stream, progress, count)
    return {**asdict(rate), "cer": rate.cer, "theory": None}
