# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how often the majority is misread when sensors vote at random. Ties count as errors."""

import argparse
from dataclasses import asdict
from typing import Any

from ..analysis.experiment import Experiment
from ..analysis.monte_carlo import measure_error_rates
from ..files.output import check_writable, write_csv
from . import _uplink_flags
from ._output import add_json_flag, print_json, progress_bar, resources_line, resources_of, warn
from ._values import whole

_KEYS = ("plus", "zero", "errors", "decisions", "ties", "cer", "low", "high", "theory")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plus", type=float, action="append", metavar="P", help="P(+1); repeat it, or get a sweep")
    add("--zero", type=float, default=0.0, metavar="P", help="P(abstain) (0)")
    add("--votes", type=whole, metavar="N", help="questions in a round (m)")
    add("--trials", type=whole, metavar="N", help="rounds a point; else it stops on --errors")
    add("--errors", type=whole, default=2000, metavar="N", help="(2000)")
    add("--max-trials", type=whole, default=10**7, metavar="N", help="if errors are rare (1e7)")
    add("--workers", type=whole, metavar="N", help="threads (one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--no-shortcut", action="store_true", help="draw every sensor's selective fading")
    add("--csv", metavar="FILE", help="save the points")
    _uplink_flags.add_scheme_flags(parser)
    _uplink_flags.add_channel_flags(parser)
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    uplink = _uplink_flags.uplink_from(flags, flags.m if flags.votes is None else flags.votes)
    sweep = [round(max(1 - flags.zero, 0) * share, 6) for share in (0.5, 0.6, 0.7, 0.8, 0.9)]
    experiments = [
        Experiment(uplink, plus=plus, zero=flags.zero, shortcut=not flags.no_shortcut)
        for plus in flags.plus or sweep
    ]
    if flags.csv is not None:
        check_writable(flags.csv, inputs=[flags.channel])
    points: list[dict[str, Any]] = []
    status = 0
    try:
        _measure(flags, experiments, points)
    except KeyboardInterrupt:
        warn(f"interrupted after {len(points)} of {len(experiments)} points")
        status = 1
    except Exception:
        if points:
            _report(flags, experiments[0], points)
        raise
    _report(flags, experiments[0], points)
    return status


def _measure(
    flags: argparse.Namespace, experiments: list[Experiment], points: list[dict[str, Any]]
) -> None:
    with progress_bar(len(experiments)) as show:
        results = measure_error_rates(
            experiments,
            trials=flags.trials,
            errors=flags.errors,
            max_trials=flags.max_trials,
            workers=flags.workers,
            scheduler=flags.scheduler,
            seed=flags.seed,
            progress=lambda i, share: show(i + share, f"P(+1) = {experiments[i].plus:g}"),
        )
        for experiment, rate in zip(experiments, results, strict=True):
            chances = {"plus": experiment.plus, "zero": experiment.zero}
            points.append({**chances, **asdict(rate), "cer": rate.cer, "theory": None})
            points[-1]["theory"] = experiment.theory()


def _report(flags: argparse.Namespace, first: Experiment, points: list[dict[str, Any]]) -> None:
    if flags.json:
        print_json({"points": points, **resources_of(first.uplink.scheme)})
    else:
        print(" P(+1)     errors      decisions        cer      95 % interval       theory")
        for point in points:
            theory = "-" if point["theory"] is None else f"{point['theory']:.3e}"
            row = "{plus:6g} {errors:10,} {decisions:14,} {cer:10.3e}  {low:.2e} to {high:.2e}"
            print(row.format(**point), f"{theory:>10}")
        print(resources_line(first.uplink.scheme))
    if flags.csv is not None and points:
        write_csv(flags.csv, _KEYS, ([point[key] for key in _KEYS] for point in points))
