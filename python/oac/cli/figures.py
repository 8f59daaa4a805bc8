# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw every figure of the paper, and some that it leaves out, each as a PNG with its CSV."""

import argparse
from collections.abc import Callable
from pathlib import Path

from .. import checks
from ..channels.measured import MeasuredResponses
from ..figures import amplifier, control, error_rates, flights
from ..figures.chart import Chart
from ..figures.study import Study
from ..files.output import check_writable, unused_name, writing
from ._output import add_json_flag, print_json, progress_bar, warn
from ._values import whole

_MAKERS: tuple[Callable[[Study], Chart | flights.Flights], ...] = (
    amplifier.pmepr,
    error_rates.error_vs_probability,
    error_rates.error_vs_count,
    flights.flight_to_target,
    flights.flight_through_waypoints,
    error_rates.error_vs_snr,
    error_rates.error_vs_timing,
    error_rates.error_vs_carrier,
    error_rates.error_by_channel,
    amplifier.leakage,
    control.control_in_weather,
    control.control_with_bad_sensors,
    control.control_by_vehicle,
)
_FIGURES = {maker.__name__: maker for maker in _MAKERS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", help="(figures, or figures-2 if that exists, and so on)")
    add("--quick", action="store_true", help="fewer points and trials")
    add("--only", action="append", choices=_FIGURES, metavar="NAME", help=", ".join(_FIGURES))
    add("--measured", metavar="FILE.npy", help="measured responses, to add to error_by_channel")
    add("--workers", type=whole, metavar="N", help="threads (one for each core)")
    add("--scheduler", metavar="ADDRESS", help="count errors on this Dask cluster")
    add("--seed", type=whole, default=0, help="(0)")
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    study = Study(
        flags.quick,
        checks.integer("--seed", flags.seed, 0),
        None if flags.workers is None else checks.integer("--workers", flags.workers),
        flags.scheduler,
        None if flags.measured is None else MeasuredResponses.read(flags.measured),
    )
    names = list(dict.fromkeys(flags.only or _FIGURES))
    folder = unused_name("figures") if flags.out is None else Path(flags.out)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        check_writable(folder / f"{name}.png")
    files: list[Path] = []
    try:
        with progress_bar(len(names)) as show:
            for index, name in enumerate(names):
                show(index, name)
                files += _FIGURES[name](study).save(folder / name)
    except KeyboardInterrupt:
        warn(f"interrupted after {len(files) // 2} of {len(names)} figures")
    if flags.json:
        print_json({"files": list(map(str, files))})
    else:
        print(*files, sep="\n")
    return int(len(files) < 2 * len(names))
