# SPDX-License-Identifier: GPL-3.0-or-later
"""Compute a function of the sensors' readings over the air.

The readings are a table's rows, sent through a simulated channel. With --radio they are the lines
of numbers that real `gr_oac sensor` nodes are fed.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..aggregation.functions import FUNCTIONS, aggregate
from ..aggregation.result import Aggregate
from ..channels.uplink import Uplink
from ..checks import FloatArray
from ..files.tables.readings import read_readings
from ..flags import Flag, Group, flags_of
from ..flowgraphs.survey import survey_on
from ..link.link_file import SHARED
from . import _link, _node, _uplink
from ._output import JSON, print_json, printable, progress_bar, warn
from ._settings import Settings

_SIMULATED = [_uplink.CHANNEL, _uplink.ROOM, _uplink.CHANNEL_FILE]
_BOTH = ("snr", "rate", "sensors")
_HIGHEST_ID = 50


def _link_defaults(settings: Settings) -> dict[str, Any]:
    keys = ("scheme", "repeats", "snr", "groups")
    return {key: SHARED[key] for key in keys if key not in settings.given}


_REAL = [
    _node.RADIO.without("quiet").changing(
        "radio",
        required=False,
        implies=_link_defaults,
        meaning="ask gr_oac sensor nodes with ids up to --sensors, on a link with their defaults. "
        "virtual joins gr_oac air. Nothing here has run on a radio yet. By default a FILE is read.",
    ),
    _link.LINK.without(*_BOTH, "groups"),
]
FLAGS = [
    Group(
        "options",
        Flag("[FILE]", "a column for each quantity; an empty cell is missing"),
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
    *_SIMULATED,
    *_REAL,
]
COMMON = ["function", "bounds", "quantile", "bins", "precision", "snr", "channel", "seed", "json"]
COMMON += ["radio", "sensors"]


def run(settings: Settings) -> int:
    if (settings.function == "quantile") != (settings.quantile is not None):
        raise ValueError("--function quantile and --quantile Q need each other")
    if (settings.file is None) == (settings.radio is None):
        raise ValueError("give either a FILE or --radio")
    for flag in (flag for group in (_SIMULATED if settings.radio else _REAL) for flag in group):
        if flag.key in settings.given and flag.key not in _BOTH:
            other = "a FILE" if settings.radio else "--radio"
            raise ValueError(f"{flag.spellings[0]} is only for {other}")
    columns, bounds, result, used = (_of_sensors if settings.radio else _of_table)(settings)
    if settings.json:
        arrays = ("value", "std_error", "exact", "clipped", "missing", "edges")
        print_json(
            {"columns": columns, "function": result.function}
            | {name: _nulled(getattr(result, name)) for name in arrays}
            | {"bounds": bounds, "precise": result.precise, "sensors": used.num_sensors}
            | {"symbols": result.symbols, "subcarriers": used.scheme.num_subcarriers}
            | {"doubt": result.doubt}
        )
    else:
        _print_table(columns, result)
        print(f"Sensors:    {used.num_sensors:,}")
        width = used.scheme.num_subcarriers
        print(f"Cost:       {result.symbols:,} symbols of {width:,} subcarriers")
    if settings.bounds is None:
        warn("the bounds were taken from the readings. A real coordinator needs --bounds.")
    if result.clipped.any():
        warn(f"readings outside the bounds were clipped: {result.clipped.sum():,} in all")
    if result.doubt:
        warn(f"not precise: {result.doubt.replace('max_symbols', '--max-symbols')}.")
    return int(not result.precise)


def _of_table(settings: Settings) -> tuple[list[str], FloatArray, Aggregate, Uplink]:
    """The columns' names and bounds, the result, and the link that gave it."""
    columns, readings = read_readings(settings.file, missing=settings.missing)
    uplink = _uplink.uplink_from(settings, None, len(readings))
    bounds = np.column_stack(_bounds_from(settings, readings))
    with progress_bar(1) as show:
        work = _work(settings, bounds)
        result = work(readings, uplink=uplink, progress=lambda done: show(done, settings.function))
    return columns, bounds, result, uplink


def _of_sensors(settings: Settings) -> tuple[list[str], FloatArray, Aggregate, Uplink]:
    if settings.bounds is None:
        raise ValueError("--radio needs --bounds, once for each number in a sensor's line")
    link, bounds = _link.link_from(settings), np.array(settings.bounds)
    work = _work(settings, bounds)
    # An empty table checks the flags before anything is transmitted.
    work(np.full((1, len(bounds)), np.nan))
    radio = partial(_node.open_radio, settings, link, {"role": "uav", "flight": None})
    highest_id = _HIGHEST_ID if settings.sensors is None else settings.sensors
    with survey_on(radio, link, highest_id, len(bounds), settings.seed) as survey:
        result = survey.run(
            work, lambda: warn(f"asking sensors {', '.join(map(str, sorted(survey.voters)))}")
        )
    return [str(n + 1) for n in range(len(bounds))], bounds, result, survey.model


def _work(settings: Settings, bounds: FloatArray) -> Callable[..., Aggregate]:
    options = {"q": settings.quantile, "bins": settings.bins, "precision": settings.precision}
    return partial(settings.make, aggregate, bounds=bounds.T, rng=settings.seed, **options)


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
