# SPDX-License-Identifier: GPL-3.0-or-later
"""Compute a function of a table of readings over the simulated air: a row for each sensor."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..aggregation.functions import FUNCTIONS, aggregate
from ..aggregation.result import Aggregate
from ..checks import FloatArray
from ..files.tables.readings import read_readings
from ..flags import Flag, Group, flags_of
from . import _uplink
from ._output import JSON, print_json, printable, progress_bar, warn
from ._settings import Settings

FLAGS = [
    Group(
        "options",
        Flag("FILE", "a column for each quantity; an empty cell is missing"),
        Flag("--function NAME", "what to compute of each column", "mean", FUNCTIONS),
        Flag(
            "--bounds LOW:HIGH",
            "clip readings to this range, in the readings' unit. Give it once, or once for each "
            "column. By default each column's own range, which a real coordinator would not know.",
            repeated=True,
        ),
        Flag(
            "--missing VALUE",
            "a word, or a number in the readings' unit, that stands for no reading, such as -9999",
            (),
            repeated=True,
            parse=str,
        ),
        Flag("--quantile Q", "the quantile that --function quantile finds, from 0 to 1"),
        Flag("--bins N", "a histogram's number of bins between the bounds. By default 10."),
        Flag(
            "--precision ERROR",
            "repeat the question until the standard error is at most this, in the result's unit. "
            "By default stop after --rounds.",
        ),
        *flags_of(aggregate, "rounds", "max_symbols"),
        JSON,
    ),
    _uplink.SCHEME.changing("scheme", default="fsk"),
    _uplink.CHANNEL,
    _uplink.ROOM,
    _uplink.CHANNEL_FILE,
]
COMMON = ["function", "bounds", "quantile", "bins", "precision", "snr", "channel", "seed", "json"]


def run(settings: Settings) -> int:
    if (settings.function == "quantile") != (settings.quantile is not None):
        raise ValueError("--function quantile and --quantile Q need each other")
    columns, readings = read_readings(settings.file, missing=settings.missing)
    uplink = _uplink.uplink_from(settings, None, len(readings))
    low, high = _bounds_from(settings, readings)
    with progress_bar(1) as show:
        result = settings.make(
            aggregate,
            readings,
            bounds=(low, high),
            q=settings.quantile,
            bins=settings.bins,
            precision=settings.precision,
            uplink=uplink,
            rng=settings.seed,
            progress=lambda done: show(done, settings.function),
        )
    if settings.json:
        arrays = ("value", "std_error", "exact", "clipped", "missing", "edges")
        print_json(
            {"columns": columns, "function": result.function}
            | {name: _nulled(getattr(result, name)) for name in arrays}
            | {"bounds": np.c_[low, high], "precise": result.precise, "sensors": len(readings)}
            | {"symbols": result.symbols, "subcarriers": uplink.scheme.num_subcarriers}
            | {"doubt": result.doubt}
        )
    else:
        _print_table(columns, result)
        print(f"Sensors:    {len(readings):,}")
        width = uplink.scheme.num_subcarriers
        print(f"Cost:       {result.symbols:,} symbols of {width:,} subcarriers")
    if settings.bounds is None:
        warn("the bounds were taken from the readings. A real coordinator needs --bounds.")
    if result.clipped.any():
        warn(f"readings outside the bounds were clipped: {result.clipped.sum():,} in all")
    if result.doubt:
        warn(f"not precise: {result.doubt.replace('max_symbols', '--max-symbols')}.")
    return int(not result.precise)


def _bounds_from(settings: Settings, readings: FloatArray) -> tuple[FloatArray, FloatArray]:
    count = readings.shape[1]
    if settings.bounds is None:
        low, high = (np.nan_to_num(end.reduce(readings)) for end in (np.fmin, np.fmax))
        room = (low == high) * np.maximum(np.abs(low) / 100, 1)
        return low - room, high + room
    if len(settings.bounds) not in (1, count):
        raise ValueError(
            f"{settings.file}: has {count:,} columns, but --bounds is given "
            f"{len(settings.bounds)} times"
        )
    low, high = np.broadcast_to(settings.bounds, (count, 2)).T
    return low, high


def _nulled(values: Any) -> Any:
    return None if values is None else np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]


def _print_table(columns: list[str], result: Aggregate) -> None:
    title = "count" if result.edges is not None else result.function
    rows = [["column", title, "std error", "exact", "clipped", "missing"]]
    for index, column in enumerate(columns):
        names = [printable(column)[:40]]
        if result.edges is not None:
            edges = result.edges[index]
            names = [f"{names[0]} {a:.6g} to {b:.6g}" for a, b in pairwise(edges)]
        parts = (np.atleast_1d(p[index]) for p in (result.value, result.std_error, result.exact))
        counts = [f"{result.clipped[index]:,}", f"{result.missing[index]:,}"]
        for name, value, error, exact in zip(names, *parts, strict=True):
            rows.append([name, *(_rounded(n, error) for n in (value, error, exact)), *counts])
            counts = ["", ""]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for name, *cells in rows:
        print("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip())


def _rounded(number: float, error: float) -> str:
    """To the second digit of its standard error."""
    if np.isnan(number):
        return "-"
    decimals = 1 - int(np.floor(np.log10(error))) if error > 0 else 6
    return f"{number:.{max(decimals, 0)}f}" if decimals <= 9 else f"{number:.6g}"
