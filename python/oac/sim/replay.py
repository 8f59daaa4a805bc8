# SPDX-License-Identifier: GPL-3.0-or-later
"""Logged readings, replayed through the simulated air to the UAV's own filter."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from .. import checks, interrupts
from ..checks import FloatArray, Point, Randomness
from ..files.drawing import COLOURS, new_figure, save_figure
from ..files.output import write_csv
from ..files.text import FilePath
from ..flight.estimation.site_locator import CALIBRATION_ERROR_M, SiteLocator
from ..flight.question import Measurement
from ..flight.tuning import Tuning
from ..sensing.coverage import best_place
from ..sensing.plot import plot_site
from ..sensing.query import MAX_LATENCY_S
from ..sensing.reporter import Reporter, answers_of
from ..sensing.sensor import checked_reading
from ..sensing.site import Sensors, Site, as_site
from ..sensing.tables import read_readings
from .direct import DirectAir, usual_uplink

COLUMNS = ("time_s", "x", "y", "z", "deviation_x", "deviation_y", "deviation_z", "sensors")
_PERIOD_S = 0.01
_MAX_SPAN_S = 3600.0
_MAX_POINTS = 5000
# A sound sensor's median distance from the track is 0.7 to 1.5 deviations, by what it reads.
_MISFIT_DEVIATIONS, _MIN_READINGS = 2, 10


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """Where the UAV would have put itself in each round. NaN stands for no position.

    Attributes:
        times_s: (rounds,), by the readings' clock.
        positions, deviation_m: (rounds, 3), in metres.
        num_sensors: how many answered, (rounds,).
        causes: how many rounds had no position for each reason, the commonest first.
        calibration_error_m: the stated one, which `deviation_m` includes.
        misfits_m: by id, the sensors whose readings do not fit the track, and their median
            distance from it. If there are any, the track is worse than `deviation_m` says.
    """

    site: Site
    times_s: FloatArray
    positions: FloatArray
    deviation_m: FloatArray
    num_sensors: FloatArray
    causes: dict[str, int]
    calibration_error_m: float
    misfits_m: dict[int, float]

    def __repr__(self) -> str:
        return f"Track: a position in {self.located_rounds} of {len(self.times_s)} rounds"

    @property
    def located_rounds(self) -> int:
        """How many rounds have a position."""
        return int(np.isfinite(self.positions[:, 0]).sum())

    def save_track(self, path: FilePath) -> None:
        """Write a row for each round as a CSV file. No position is empty cells."""
        table = np.column_stack([self.times_s, self.positions, self.deviation_m]).round(6) + 0.0
        rows = (
            [*("" if math.isnan(value) else value for value in row.tolist()), int(count)]
            for row, count in zip(table, self.num_sensors, strict=True)
        )
        write_csv(path, COLUMNS, rows)

    def plot(self, path: FilePath | None = None) -> Any:
        """Draw the track in time and on the site. A path also saves it, as .pdf, .svg or .png."""
        figure, shown = new_figure(11, 8.5), slice(None, None, len(self.times_s) // _MAX_POINTS + 1)
        above, below = figure.subfigures(2, 1)
        panels, times_s = above.subplots(3, 1, sharex=True), self.times_s[shown]
        for axes, name, middle, deviation in zip(
            panels, "xyz", self.positions[shown].T, self.deviation_m[shown].T, strict=True
        ):
            band = (middle - 3 * deviation, middle + 3 * deviation)
            axes.fill_between(times_s, *band, alpha=0.25, linewidth=0, label="3 deviations")
            axes.plot(times_s, middle, color=COLOURS[0], linewidth=1)
            axes.set_ylabel(f"{name} (m)")
            axes.grid(alpha=0.3)
        panels[0].legend(fontsize="small")
        panels[-1].set_xlabel("time (s)")
        plot_site(self.site, self.positions[shown], "track", self.calibration_error_m, (), below)
        if path is not None:
            save_figure(figure, path)
        return figure


def locate(
    site: Sensors | FilePath,
    readings: FilePath | Iterable[Sequence[float]],
    *,
    rng: Randomness = None,
    latency_s: float = 0.0,
    calibration_error_m: float = CALIBRATION_ERROR_M,
    start: Point | None = None,
) -> Track:
    """Replay logged pixels, ranges or positions through the simulated air, at 100 rounds a second.

    Args:
        site: the sensors, as a list or as `read_site` gives them.
        readings: a table's file, or rows of the time in seconds, the sensor's id and its reading.
        latency_s: how long before its time in the log each reading was captured.
        calibration_error_m: how far each sensor's readings may be off for good, on each axis.
        start: roughly where the track begins, in metres. Only anchors that lie in one plane need
            it, to tell its two sides apart. By default where the site sees best.
    """
    site = as_site(site)
    latency_s = checks.number("latency_s", latency_s, 0, MAX_LATENCY_S)
    error_m = checks.number("calibration_error_m", calibration_error_m, 0, 100)
    guess, tuning = best_place(site), Tuning()
    guess = guess if start is None else checks.point("start", start)
    waiting = sorted(_checked(site, readings), key=lambda reading: -reading[0])
    if not waiting:
        raise ValueError("the readings hold nothing that a sensor saw")
    logged = waiting.copy()
    first_s, span_s = waiting[-1][0], waiting[0][0] - waiting[-1][0]
    if span_s > _MAX_SPAN_S:
        raise ValueError(
            f"the readings span {span_s:,.0f} s, more than the limit of {_MAX_SPAN_S:,.0f}. "
            "Are their times in seconds?"
        )
    seeds = checks.generator(rng).integers(2**63, size=2).tolist()
    air = DirectAir(usual_uplink(len(site)), seeds, failsafe=True)
    locator = SiteLocator(tuning, _PERIOD_S, guess, error_m, steered=False)
    by_id = {number: Reporter(sensor) for number, sensor in site.items()}
    reporters, causes, unheard_s = list(by_id.values()), Counter[str](), 0.0
    table = np.full((math.ceil(span_s / _PERIOD_S - 1e-6) + 1, len(COLUMNS)), math.nan)
    for index, row in enumerate(table):
        interrupts.check()
        now_s, question = index * _PERIOD_S, locator.ask()
        while waiting and waiting[-1][0] - first_s <= now_s + 1e-6:
            time_s, number, values = waiting.pop()
            by_id[number].take(values, latency_s, time_s - first_s)
        assert question.query
        answers, sends = answers_of(reporters, question.query, now_s)
        locator.advance(np.zeros(3), None, _PERIOD_S)
        read = air.carry(question, answers[sends]) if sends.any() else None
        unheard_s = 0 if read else unheard_s + _PERIOD_S
        if read:
            votes, margin, energy = read
            normalised = margin / energy * question.signs
            locator.hear(Measurement(votes, normalised, question, float(energy.mean())))
        elif unheard_s > tuning.coast_s:
            locator.lose()
        row[0], row[7] = first_s + now_s, sends.sum()
        if trouble := locator.trouble:
            causes[trouble if read else "no sensor sees the UAV"] += 1
        else:
            row[1:4], row[4:7] = locator.estimate[:2]
    parts = (table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 7])
    misfits_m = _misfits_m(site, logged, table, latency_s, error_m)
    return Track(site, *parts, dict(causes.most_common()), error_m, misfits_m)


def _misfits_m(
    site: Site,
    readings: list[tuple[float, int, FloatArray]],
    table: FloatArray,
    latency_s: float,
    error_m: float,
) -> dict[int, float]:
    """The air shows only sums, but a log shows each sensor. The worst comes first."""
    rows: dict[int, list[tuple[float, float]]] = {number: [] for number in site}
    for time_s, number, values in readings:
        index = round((time_s - latency_s - table[0, 0]) / _PERIOD_S)
        if index >= 0 and np.isfinite(position := table[index, 1:4]).all():
            offset, _, deviation_m = site.sensor(number).locus(values).residual(position)
            rows[number].append((math.hypot(*offset), math.hypot(deviation_m, error_m)))
    medians = {n: np.median(each, axis=0) for n, each in rows.items() if len(each) >= _MIN_READINGS}
    misfits = {n: float(m[0]) for n, m in medians.items() if m[0] > _MISFIT_DEVIATIONS * m[1]}
    return dict(sorted(misfits.items(), key=lambda item: -item[1]))


def _checked(
    site: Site, readings: FilePath | Iterable[Sequence[float]]
) -> Iterator[tuple[float, int, FloatArray]]:
    rows: Iterable[tuple[str, Any]] = (
        read_readings(readings, site)
        if isinstance(readings, str | PathLike)
        else ((f"reading {n}", row) for n, row in enumerate(checks.items("readings", readings), 1))
    )
    latest_s: dict[int, float] = {}
    for where, row in rows:
        try:
            parts = checks.items("it", row)
            if len(parts) < 2:
                raise ValueError("it must be a time, a sensor's id and what that read")
            time_s, number = (
                checks.number("its time", parts[0]),
                checks.integer("its id", parts[1], 0),
            )
            sensor = site.sensor(number)
            if time_s < latest_s.get(number, time_s):
                raise ValueError(
                    f"the times of sensor {number} run backwards, "
                    f"from {latest_s[number]:.15g} s to {time_s:.15g} s"
                )
            latest_s[number] = time_s
            values = np.hstack([[], *(checks.numeric("its values", part) for part in parts[2:])])
            # A row of a mixed table may be padded.
            if len(values := values[~np.isnan(values)]):
                yield time_s, number, checked_reading(sensor, values)
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
