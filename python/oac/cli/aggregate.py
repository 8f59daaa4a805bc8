# SPDX-License-Identifier: GPL-3.0-or-later
"""Compute a function of a table of readings over the simulated air: a row for each sensor."""

import argparse
from itertools import pairwise
from typing import Any

import numpy as np

from ..aggregation.functions import FUNCTIONS, aggregate
from ..aggregation.result import Aggregate
from ..checks import FloatArray
from ..files.tables.sensor_table import read_readings
from . import _uplink_flags
from ._output import add_json_flag, print_json, printable, warn
from ._values import bounds, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a column for each quantity; an empty cell is missing")
    add(
        "--function",
        choices=FUNCTIONS,
        default="mean",
        help="what to compute of each column (default: mean)",
    )
    add(
        "--bounds",
        type=bounds,
        action="append",
        metavar="LOW:HIGH",
        help="clip readings to this range, in the readings' unit. Give it once, or once for "
        "each column (default: each column's own range, which a real coordinator would "
        "not know)",
    )
    add(
        "--quantile",
        type=float,
        metavar="Q",
        help="the quantile that --function quantile finds, from 0 to 1 (default: none)",
    )
    add(
        "--bins",
        type=whole,
        metavar="N",
        help="a histogram's number of bins between the bounds (default: 10)",
    )
    add(
        "--precision",
        type=float,
        metavar="ERROR",
        help="repeat the question until the standard error is at most this, in the result's "
        "unit (default: stop after --rounds)",
    )
    add(
        "--rounds",
        type=whole,
        default=24,
        metavar="N",
        help="the least number of rounds to ask (default: 24)",
    )
    add(
        "--max-symbols",
        type=whole,
        default=100_000,
        metavar="N",
        help="give up on --precision after this many symbols, with status 1 (default: 100000)",
    )
    _uplink_flags.add_scheme_flags(parser, scheme="fsk")
    _uplink_flags.add_channel_flags(parser)
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    if (flags.function == "quantile") != (flags.quantile is not None):
        raise ValueError("--function quantile and --quantile Q need each other")
    columns, readings = read_readings(flags.file)
    uplink = _uplink_flags.uplink_for_table(flags, None, len(readings))
    low, high = _bounds_from(flags, readings)
    result = aggregate(
        readings,
        flags.function,
        bounds=(low, high),
        q=flags.quantile,
        bins=flags.bins,
        precision=flags.precision,
        rounds=flags.rounds,
        max_symbols=flags.max_symbols,
        uplink=uplink,
        rng=flags.seed,
    )
    if flags.json:
        arrays = ("value", "std_error", "exact", "clipped", "missing", "edges")
        print_json(
            {"columns": columns, "function": result.function}
            | {name: _nulled(getattr(result, name)) for name in arrays}
            | {"bounds": np.c_[low, high], "precise": result.precise, "sensors": len(readings)}
            | {"symbols": result.symbols, "subcarriers": uplink.scheme.num_subcarriers}
        )
    else:
        _print_table(columns, result)
        print(f"Sensors:    {len(readings):,}")
        width = uplink.scheme.num_subcarriers
        print(f"Cost:       {result.symbols:,} symbols of {width:,} subcarriers")
    if flags.bounds is None:
        warn("the bounds were taken from the readings. A real coordinator needs --bounds.")
    if result.clipped.any():
        warn(f"readings outside the bounds were clipped: {result.clipped.sum():,} in all")
    if not result.precise:
        warn(f"the precision was not reached in {result.symbols:,} symbols. Raise --max-symbols.")
    return int(not result.precise)


def _bounds_from(flags: argparse.Namespace, readings: FloatArray) -> tuple[FloatArray, FloatArray]:
    count = readings.shape[1]
    if flags.bounds is None:
        low, high = (np.nan_to_num(end.reduce(readings)) for end in (np.fmin, np.fmax))
        room = (low == high) * np.maximum(np.abs(low) / 100, 1)
        return low - room, high + room
    if len(flags.bounds) not in (1, count):
        raise ValueError(
            f"{flags.file}: has {count:,} columns, but --bounds is given {len(flags.bounds)} times"
        )
    low, high = np.broadcast_to(flags.bounds, (count, 2)).T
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
