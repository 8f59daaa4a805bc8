# SPDX-License-Identifier: GPL-3.0-or-later
"""`oac.aggregate`: it checks the request, and hands it to the method for its function."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..channels.uplink import Uplink
from ..checks import FloatArray, Randomness
from ..limits import MAX_GRID_SIZE
from ..waveform.catalogue import comparable_scheme
from ..waveform.scheme import traits_of
from .quantiles import quantile_of
from .result import Aggregate
from .sums import histogram_of, mean_of, sum_of
from .survey import Effort, SimulatedSurvey, Survey

FUNCTIONS = ("sum", "mean", "median", "quantile", "min", "max", "histogram")
_QUANTILES = {"min": 0.0, "median": 0.5, "max": 1.0}
_DEFAULT_BINS = 10
_MAX_BINS = 4096
_MAX_SYMBOLS = 10**7
_MAX_BOUND = 1e100


def aggregate(
    readings: ArrayLike | Survey,
    function: str = "mean",
    *,
    bounds: tuple[ArrayLike, ArrayLike],
    q: float | None = None,
    bins: ArrayLike | None = None,
    precision: ArrayLike | None = None,
    rounds: int = 24,
    max_symbols: int = 100_000,
    uplink: Uplink | None = None,
    rng: Randomness = None,
    progress: Callable[[float], None] | None = None,
) -> Aggregate:
    """Compute a function of each column of the sensors' readings over the simulated air.

    Args:
        readings: (sensors, columns), or (sensors,) for a result without the axis of columns. A
            NaN or a masked reading is missing, and its sensor abstains. `gr_oac aggregate --radio`
            passes a transport to real sensors instead.
        function: "sum", "mean", "median", "quantile", "min", "max" or "histogram".
        bounds: (low, high), each a number or one for each column. Readings are clipped to them.
        q: which "quantile", from 0 to 1. It is interpolated as `numpy.quantile` does.
        bins: of a "histogram": how many equal ones span the bounds (10), or all their edges.
        precision: ask on until the standard error is at most this, in the result's unit. It is a
            number, or one for each column.
        rounds: how often the sensors are asked at least, from 4.
        max_symbols: give up on the precision after this many symbols.
        uplink: the scheme and the air. Its `num_sensors` is taken from the readings. By default
            FSK with six values in a symbol of 60 subcarriers, in selective fading at 10 dB.
        progress: is called with the share of a quantile's columns that are done.
    """
    checks.choice("function", function, FUNCTIONS)
    share, table, flat = _checked_quantile(function, q), None, False
    if isinstance(readings, Survey):
        survey = readings
    else:
        given = _checked_readings(readings)
        table, flat = given.reshape(len(given), -1), given.ndim == 1
        survey = SimulatedSurvey(_uplink_for(uplink, len(table)), table, rng)
    columns = survey.num_columns
    low, high = _checked_bounds(bounds, columns)
    edges = _checked_edges(function, bins, low, high, survey.model.num_sensors)
    effort = _checked_effort(rounds, precision, max_symbols, columns)
    if share in (0, 1) and table is not None and not survey.zero_is_silent:
        raise ValueError(
            "min and max need a scheme that is silent for 0, such as FSK: "
            "with this one, the other sensors' noise hides the outermost reading"
        )
    if effort.rounds * survey.cost(columns if edges is None else edges[:, 1:].size) > _MAX_SYMBOLS:
        raise ValueError(f"this would take more than the limit of {_MAX_SYMBOLS:,} symbols")

    if edges is not None:
        value, error = histogram_of(survey, _as_clipped(edges, low, high), effort)
    elif share is not None:
        value, error = quantile_of(survey, low, high, effort, share, progress)
    else:
        value, error = (sum_of if function == "sum" else mean_of)(survey, low, high, effort)
    if traits_of(survey.model.scheme).groups > 1:
        survey.doubts.append("groups shrink each sum a little, which asking again does not reduce")
    if not survey.doubts and (effort.precision < error.T).any():
        survey.doubts.append("the sensors' powers are not equal enough for this precision")
    clipped = survey.clipped(low, high)
    exact, missing = np.full_like(value, np.nan), np.zeros(columns, int)
    if table is not None:
        exact = _exact(function, table.clip(low, high), share, edges)
        missing = np.isnan(table).sum(axis=0)

    def shaped(by_column: Any) -> Any:
        return by_column[0] if flat and by_column is not None else by_column

    return Aggregate(
        function,
        shaped(value),
        shaped(error),
        shaped(exact),
        survey.symbols,
        shaped(clipped),
        shaped(missing),
        not survey.doubts,
        shaped(edges),
        "; ".join(dict.fromkeys(survey.doubts)) or None,
    )


def _as_clipped(edges: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """Edges that put a reading beyond the bounds into the bin of the nearer bound."""
    opened = np.where(edges <= low[:, None], -np.inf, edges)
    opened[:, -1] = np.inf
    return np.where(edges > high[:, None], np.inf, opened)


def _exact(
    function: str, readings: FloatArray, q: float | None, edges: FloatArray | None
) -> FloatArray:
    if edges is not None:
        columns = zip(readings.T, edges, strict=True)
        return np.array([np.histogram(x[~np.isnan(x)], own)[0] for x, own in columns], float)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # An empty column is NaN.
        if q is not None:
            return np.nanquantile(readings, q, axis=0)
        return np.nansum(readings, axis=0) if function == "sum" else np.nanmean(readings, axis=0)


def _uplink_for(uplink: Uplink | None, num_sensors: int) -> Uplink:
    if uplink is None:
        uplink = Uplink(comparable_scheme("fsk", 6, 6))
    return replace(checks.instance("uplink", uplink, Uplink), num_sensors=num_sensors)


def _checked_readings(readings: ArrayLike) -> FloatArray:
    masked = isinstance(readings, np.ma.MaskedArray)
    table = checks.numeric("readings", np.ma.getdata(readings) if masked else readings, "biuf")
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(f"readings must have shape (sensors, columns), not {table.shape}")
    checks.sensor_count(len(table))
    if table.size > MAX_GRID_SIZE:
        raise ValueError(f"readings must be at most {MAX_GRID_SIZE:,} numbers in all")
    return np.where(np.ma.getmask(readings), np.nan, table.astype(float))


def _by_column(name: str, values: Any, columns: int) -> FloatArray:
    array = checks.numeric(name, values).astype(float)
    if array.shape not in ((), (columns,)):
        raise ValueError(f"{name} must be a number, or one for each of the {columns:,} columns")
    return np.broadcast_to(array, (columns,))


def _checked_bounds(bounds: Any, columns: int) -> tuple[FloatArray, FloatArray]:
    try:
        first, second = bounds
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be (low, high), not {bounds!r}") from None
    low, high = (_by_column("each of the bounds", end, columns) for end in (first, second))
    if not ((low > -_MAX_BOUND) & (low < high) & (high < _MAX_BOUND)).all():
        raise ValueError(f"bounds must be finite, with low below high, not {bounds!r}")
    return low, high


def _checked_quantile(function: str, q: float | None) -> float | None:
    if function == "quantile":
        return checks.number("the quantile's q", q, 0, 1)
    if q is not None:
        raise ValueError(f"q is only for the function quantile, not for {function}")
    return _QUANTILES.get(function)


def _checked_edges(
    function: str, bins: Any, low: FloatArray, high: FloatArray, num_sensors: int
) -> FloatArray | None:
    if function != "histogram":
        if bins is not None:
            raise ValueError(f"bins is only for the function histogram, not for {function}")
        return None
    given = checks.numeric("bins", _DEFAULT_BINS if bins is None else bins)
    count = checks.integer("bins", given.size - 1 if given.ndim else given.item(), 1, _MAX_BINS)
    if num_sensors * len(low) * count > MAX_GRID_SIZE:
        raise ValueError(f"sensors times columns times bins must be at most {MAX_GRID_SIZE:,}")
    if not given.ndim:
        return np.linspace(low, high, count + 1, axis=1)
    spanning = given.ndim == 1 and given[0] <= low.min() and given[-1] >= high.max()
    if not (spanning and (np.diff(given.astype(float)) > 0).all()):
        raise ValueError("the edges of the bins must rise, and span the bounds")
    return np.tile(given.astype(float), (len(low), 1))


def _checked_effort(rounds: int, precision: Any, max_symbols: int, columns: int) -> Effort:
    goal = _by_column("precision", np.inf if precision is None else precision, columns)
    if not (goal > 0).all():
        raise ValueError(f"precision must be above 0, not {precision!r}")
    return Effort(
        checks.integer("rounds", rounds, 4, _MAX_SYMBOLS),
        goal,
        checks.integer("max_symbols", max_symbols, 1, _MAX_SYMBOLS),
    )
