# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures on real values: what a sum's error and each function's error cost in resources."""

from typing import Any

import numpy as np

from ..aggregation.functions import aggregate
from ..analysis.named import Named
from ..analysis.settings import takes
from ..analysis.sweep.result import sweep
from ..channels.uplink import Uplink
from .chart import Chart, Curve, Sample
from .study import Study

_VALUES: dict[str, dict[str, Any]] = {
    "uniform in ±1": {},
    "normal, 0 ± 0.2": {"values": "normal", "spread": 0.2},
    "normal, 0.5 ± 0.1": {"values": "normal", "centre": 0.5, "spread": 0.1},
}
_FUNCTIONS = ("mean", "median")


def _squared_errors(study: Study, scheme: str | Named, values: dict[str, Any]) -> list[Sample]:
    repeated = isinstance(scheme, str) or takes(scheme, "repeats")
    points = sweep(
        measure="mse",
        scheme=scheme,
        repeats=study.either((1, 4, 16), (1, 2, 4, 8, 16, 32)) if repeated else None,
        trials=study.either(100, 4000),
        seed=study.seed,
        workers=study.workers,
        scheduler=study.scheduler,
        **values,
    )
    return [
        Sample(
            p["symbols"] * p["subcarriers"] / p["votes"],
            *(p[key] and p[key] / p["sensors"] ** 2 for key in ("mse", "low", "high", "theory")),
        )
        for p in points
    ]


def sum_error_vs_resources(study: Study) -> Chart:
    schemes: dict[str, Any] = {
        name: name.lower() for name in ("complementary", "Goldenbaum", "FSK")
    }
    schemes |= {own.label: own for own in study.own}
    panels = {
        f"values {title}": [
            Curve(label, _squared_errors(study, scheme, values), index, index)
            for index, (label, scheme) in enumerate(schemes.items())
        ]
        for title, values in _VALUES.items()
    }
    title = (
        "The mean of 50 values at 10 dB in selective fading, m = 6, with ever more repeats.\n"
        "Markers: simulation, with 95 % intervals. Lines: theory, for the built-in schemes."
    )
    x_label = "subcarriers for each value"
    return Chart(title, x_label, "squared error of the mean", panels, 3, (3e-5, 1), log_x=True)


def skewed_readings(random: np.random.Generator, sets: int) -> Any:
    """Sets of 41 log-normal readings, (41, sets), each scaled to span 5 to 95 of 0 to 100."""
    readings = random.lognormal(0, 0.6, (41, sets))
    return 5 + 90 * (readings - readings.min(axis=0)) / np.ptp(readings, axis=0)


def _function_error(study: Study, function: str, uplink: Uplink, rounds: int) -> Sample:
    """The RMS error over sets of readings, with the RMS stated error in place of a theory."""
    random = np.random.default_rng(study.seed)
    sets = skewed_readings(random, study.either(3, 40))
    options: dict[str, Any] = {"bounds": (0, 100), "rounds": rounds, "uplink": uplink}
    # Sums would share their symbols between columns, so each set goes alone.
    tables = np.hsplit(sets, sets.shape[1]) if function == "mean" else [sets]
    results = [aggregate(table, function, rng=random, **options) for table in tables]
    error = np.sqrt(np.mean([(result.value - result.exact) ** 2 for result in results]))
    stated = np.sqrt(np.mean([result.std_error**2 for result in results]))
    symbols = sum(result.symbols for result in results) / sets.shape[1]
    return Sample(symbols, error, theory=stated)


def function_error_vs_symbols(study: Study) -> Chart:
    schemes = {k: s for k, s in study.schemes(6).items() if not k.startswith("Goldenbaum, L")}
    rounds = study.either((6, 24), (6, 12, 24, 48))
    panels = {
        function: [
            Curve(label, [_function_error(study, function, Uplink(s), n) for n in rounds], i, i)
            for i, (label, s) in enumerate(schemes.items())
        ]
        for function in _FUNCTIONS
    }
    title = (
        "41 skewed readings at 10 dB in selective fading. Symbols have 60 or 64 subcarriers.\n"
        "Markers: the error that was made. Lines: the error that was stated."
    )
    y_label = "RMS error (% of the bounds)"
    return Chart(title, "symbols", y_label, panels, 2, (0.1, 10), log_x=True)
