# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw every figure of the paper, and some that it leaves out, each as a picture with its CSV."""

import argparse
from collections.abc import Callable
from pathlib import Path

from .. import checks
from ..analysis.named import Named
from ..analysis.settings import UplinkSettings
from ..figures import aggregates, amplifier, coherent, control, error_rates, flights
from ..figures.chart import Chart
from ..figures.study import Study
from ..files.drawing import FORMATS
from ..files.output import check_writable, unused_name, writing
from . import _scheme_file
from ._channel_file_flags import add_channel_file_flags, measured_in
from ._ending import saved_then_reported
from ._output import add_json_flag, print_json, progress_bar
from ._values import many, whole
from ._worker_flags import add_worker_flags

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
    coherent.coherent_crossover,
    aggregates.sum_error_vs_resources,
    aggregates.function_error_vs_symbols,
)
_FIGURES = {maker.__name__: maker for maker in _MAKERS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out", metavar="DIR", help="where to save (default: figures, or figures-2 if that exists)"
    )
    add("--quick", action="store_true", help="take fewer points and trials, for a first look")
    add(
        "--only",
        action="append",
        choices=_FIGURES,
        metavar="NAME",
        help=f"draw this figure, and may be repeated: {', '.join(_FIGURES)} (default: all)",
    )
    add(
        "--format",
        type=many(str),
        action="extend",
        metavar="KIND",
        help=f"{', '.join(FORMATS)}, or a list of them (default: png)",
    )
    add(
        "--scheme",
        type=many(_scheme_file.scheme_name),
        action="extend",
        metavar="FILE.py:Class",
        help="add a scheme of your own to the figures that compare schemes; may be repeated "
        "(default: none)",
    )
    add(
        "--measured",
        metavar="FILE",
        help="measured frequency responses, to add to the figure error_by_channel (default: none)",
    )
    add_worker_flags(parser)
    add(
        "--seed",
        type=whole,
        default=0,
        metavar="N",
        help="the seed of all random numbers (default: 0)",
    )
    add_json_flag(parser)
    add_channel_file_flags(parser)


def run(flags: argparse.Namespace) -> int:
    formats = [
        checks.choice("--format", kind, FORMATS) for kind in dict.fromkeys(flags.format or ["png"])
    ]
    study = Study(
        flags.quick,
        checks.integer("--seed", flags.seed, 0),
        None if flags.workers is None else checks.integer("--workers", flags.workers),
        flags.scheduler,
        None if flags.measured is None else measured_in(flags.measured, flags),
        tuple(map(_own_scheme, dict.fromkeys(flags.scheme or ()))),
    )
    names = list(dict.fromkeys(flags.only or _FIGURES))
    folder = unused_name("figures") if flags.out is None else Path(flags.out)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        for kind in (*formats, "csv"):
            check_writable(folder / f"{name}.{kind}")
    saved: list[list[Path]] = []

    def work() -> None:
        with progress_bar(len(names)) as show:
            for index, name in enumerate(names):
                show(index, name)
                saved.append(_FIGURES[name](study).save(folder / name, formats))

    def report() -> None:
        files = [str(path) for paths in saved for path in paths]
        if flags.json:
            print_json({"files": files})
        elif files:
            print(*files, sep="\n")

    return saved_then_reported(
        work, report, lambda: f"{len(saved)} of {len(names)} figures", lambda: bool(saved)
    )


def _own_scheme(text: str) -> Named:
    own = _scheme_file.chosen_scheme(text)
    if not isinstance(own, Named):
        raise ValueError(f"--scheme takes FILE.py:Class. The figures have {text} already.")
    _scheme_file.try_out(text, UplinkSettings(scheme=own).make_scheme())
    return own
