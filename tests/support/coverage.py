# SPDX-License-Identifier: GPL-3.0-or-later
"""How often an aggregate lies within two stated errors, over a grid of links and readings.

The tests draw a few cells. This measures all of them, for docs/reference/aggregates.md:

PYTHONPATH=tests .venv/bin/python -m support.coverage [FUNCTION ...]
"""

import itertools
import sys
import zlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from gnuradio import oac

FUNCTIONS = {
    "sum": lambda readings: np.nansum(readings, axis=0),
    "mean": lambda readings: np.nanmean(readings, axis=0),
    "histogram": lambda readings: None,
    "median": lambda readings: np.nanmedian(readings, axis=0),
    "quantile": lambda readings: np.nanquantile(readings, 0.95, axis=0),
    "min": lambda readings: np.nanmin(readings, axis=0),
    "max": lambda readings: np.nanmax(readings, axis=0),
}
SCHEMES = {
    "fsk": oac.FskScheme(6, 5),
    "complementary": oac.ComplementaryScheme(6, 6),
    "goldenbaum": oac.GoldenbaumScheme(6, 11),
}
LINKS = {
    "selective": {},
    "flat": {"channel": "flat"},
    "power error": {"channel": oac.Channel("phase", power_error_db=3)},
    "-5 dB": {"snr_db": -5},
}
SENSORS = (1, 6, 100, 10_000)
READINGS = {
    "normal": lambda random, shape: random.normal(21, 1.5, shape),
    "skewed": lambda random, shape: random.lognormal(3, 1, shape),
}
WIDTHS = (1, 1000)


class Cell(NamedTuple):
    function: str
    scheme: str
    link: str
    sensors: int
    readings: str
    width: int


GRID = [
    cell
    for cell in map(
        Cell._make, itertools.product(FUNCTIONS, SCHEMES, LINKS, SENSORS, READINGS, WIDTHS)
    )
    if cell.scheme == "fsk" or cell.function not in ("min", "max")
]


def covered(cell, columns, seed=0):
    """For each result, whether it is within two errors of NumPy's. And whether they are precise."""
    random = np.random.default_rng([seed, zlib.crc32(repr(cell).encode())])
    readings = READINGS[cell.readings](random, (cell.sensors, columns))
    span = np.ptp(readings, axis=0) + 1e-3 + (cell.sensors == 1)
    low = readings.min(axis=0) - (cell.width - 1) * span * random.random(columns)
    high = low + cell.width * span
    result = oac.aggregate(
        readings,
        cell.function,
        bounds=(low, high),
        q=0.95 if cell.function == "quantile" else None,
        max_symbols=96 * columns,
        uplink=oac.Uplink(SCHEMES[cell.scheme], **LINKS[cell.link]),
        rng=random,
    )
    exact = FUNCTIONS[cell.function](readings)
    if exact is None:
        exact = [
            np.histogram(x, 10, (a, b))[0] for x, a, b in zip(readings.T, low, high, strict=True)
        ]
    return (abs(result.value - exact) <= 2 * result.std_error).ravel(), result.precise


def measure(cell):
    """A cell that looks short of 93 % gets more results, up to 400, so that chance decides less."""
    results, seed = np.zeros(0, bool), 0
    while not seed or (results.mean() < 0.93 and len(results) < 400):
        hits, precise = covered(cell, 10 if cell.sensors > 1000 else 20, seed)
        if not precise:
            return None
        results, seed = np.r_[results, hits], seed + 1
    return results.mean()


if __name__ == "__main__":
    shares = defaultdict(list)
    for cell in (cell for cell in GRID if cell.function in (sys.argv[1:] or FUNCTIONS)):
        if (share := measure(cell)) is None or share < 0.92:
            print(cell, "is not precise" if share is None else f"{share:.1%}", flush=True)
        shares[cell.function] += [] if share is None else [share]
    for function, found in shares.items():
        print(f"{function}: {len(found)} cells, mean {np.mean(found):.1%}, least {min(found):.1%}")
