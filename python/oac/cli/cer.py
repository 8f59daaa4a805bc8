# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how often the majority is misread when sensors vote at random, or a sum's squared error.

Ties count as errors. Any setting may be repeated, or be a list A,B,C, or a range START:STOP:STEP
that includes STOP if a step lands on it. Every combination is then measured.
"""

import argparse
import math
from itertools import product
from typing import Any

from ..analysis.sweep.plan import OWN_SETTINGS, Plan, plan_of
from ..analysis.sweep.plot import layout_of
from ..analysis.sweep.result import Sweep
from ..analysis.sweep.runner import Runner
from ..files.drawing import image_format
from ..files.output import check_writable
from . import _scheme_file
from ._ending import saved_then_reported
from ._fading_flags import add_fading_flags, fading_from
from ._output import add_json_flag, print_json, progress_bar, resources_line, resources_of
from ._uplink_flags import CHANNEL_FLAGS, SCHEME_FLAGS, Flag, add_flags
from ._values import whole
from ._worker_flags import add_worker_flags

# fmt: off
_GROUPS = {
    "votes": (
        Flag("--plus", "plus", float, "P", None,
             "the chance that a vote is +1 (default: 50 to 90 %% of those cast, in five steps)"),
        Flag("--zero", "zero", float, "P", 0, "the chance that a sensor abstains"),
        Flag("--votes", "votes", whole, "N", None, "questions in a round (default: m)"),
    ),
    "values, for --measure mse": (
        Flag("--values", "values", str, "NAME", "uniform",
             "how the sensors' values are drawn, uniform or normal, before clipping to +-1"),
        Flag("--centre", "centre", float, "V", 0, "the values' mean"),
        Flag("--spread", "spread", float, "V", 1,
             "the values' half-width if they are uniform, and their deviation if normal"),
    ),
    "when a point stops": (
        Flag("--trials", "trials", whole, "N", None,
             "stop after exactly this many rounds (default: on --errors or --max-trials)"),
        Flag("--errors", "errors", whole, "N", 2000,
             "stop after this many errors; a squared error stops at the same relative precision"),
        Flag("--max-trials", "max_trials", whole, "N", 1e7, "stop after this many rounds at most"),
    ),
    "scheme": SCHEME_FLAGS,
    "channel": CHANNEL_FLAGS,
    "the channel estimate, which only --scheme coherent needs": (
        Flag("--threshold", "threshold", float, "GAIN", 0.1,
             "a sensor is silent where its channel's power gain is below this"),
        Flag("--phase-error", "phase_error_deg", float, "DEGREES", 0,
             "the RMS error of the estimate's phase"),
        Flag("--estimate-age", "estimate_age_s", float, "SECONDS", 0,
             "the estimate's age when it is used"),
        Flag("--speed", "speed_m_s", float, "M/S", 0,
             "the receiver's speed, which outdates the estimate"),
        Flag("--carrier", "carrier_hz", float, "HZ", 2.4e9, "the carrier, for the Doppler shift"),
    ),
}
# fmt: on
_FLAGS = [flag for table in _GROUPS.values() for flag in table]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--measure",
        choices=OWN_SETTINGS,
        default="cer",
        help="the majority's error rate, or a sum's mean squared error (default: cer)",
    )
    add(
        "--csv",
        metavar="FILE",
        help="save the points as they finish, each with all its settings (default: not saved)",
    )
    add("--resume", action="store_true", help="keep the points in the --csv file, and run the rest")
    add(
        "--plot",
        metavar="FILE",
        help="draw the finished sweep, as .pdf, .svg or .png (default: no plot)",
    )
    add(
        "--plot-x",
        metavar="SETTING",
        help="the flag or column along the plot's axis (default: the number with the most values)",
    )
    add_worker_flags(parser)
    add(
        "--no-shortcut",
        action="store_true",
        help="draw every sensor's selective fading, and not their sum at once; slower, with "
        "the same statistics",
    )
    add_json_flag(parser)
    for title, table in _GROUPS.items():
        add_flags(parser, title, table, swept=True)
    add_fading_flags(parser, swept=True)


def run(flags: argparse.Namespace) -> int:
    if flags.resume and flags.csv is None:
        raise ValueError("--resume needs --csv FILE, in which the sweep was saved")
    plan = _plan_from(flags)
    x = next((f.setting for f in _FLAGS if f.flag.lstrip("-") == flags.plot_x), flags.plot_x)
    _check_outputs(flags, plan, x)
    runner = Runner(plan, flags.csv, resume=flags.resume)
    total = len(plan.points)

    def finished() -> Sweep:
        return Sweep(plan.measure, plan.swept, runner.rows)

    def work() -> None:
        with progress_bar(total) as show:
            runner.run(
                flags.workers,
                flags.scheduler,
                lambda place, share: show(place + share, f"point {place + 1:,} of {total:,}"),
            )
        if flags.plot is not None:
            finished().plot(flags.plot, x=x)

    def state() -> str:
        kept = f". They are in {runner.path}, for --resume." if runner.path and runner.count else ""
        return f"{runner.count:,} of {total:,} points{kept}"

    return saved_then_reported(
        work, lambda: _report(flags, runner.plan, finished()), state, lambda: runner.count > 0
    )


def _plan_from(flags: argparse.Namespace) -> Plan:
    settings = {flag.setting: flag.value(flags) for flag in _FLAGS}
    texts = {text: _scheme_file.chosen_scheme(text) for text in flags.scheme or ()}
    settings["scheme"] = list(texts.values()) or None
    places = product(flags.channel or [None], flags.room or [None])
    settings["channel"] = [fading_from(name, room, flags) for name, room in places]
    plan = plan_of(flags.measure, settings | {"shortcut": False if flags.no_shortcut else None})
    made = {point.record["scheme"]: point.experiment.uplink.scheme for point in plan.points}
    for text in texts:
        _scheme_file.try_out(text, made[text.rpartition(":")[2]])
    return plan


def _check_outputs(flags: argparse.Namespace, plan: Plan, x: str | None) -> None:
    inputs = [*(flags.channel or ()), *map(_scheme_file.file_of, flags.scheme or ())]
    if flags.csv is not None:
        check_writable(flags.csv, inputs=inputs)
    if flags.plot is not None:
        image_format(flags.plot)
        check_writable(flags.plot, inputs=[*inputs, flags.csv])
        layout_of([point.record for point in plan.points], plan.swept, x)
    elif x is not None:
        raise ValueError("--plot-x needs --plot FILE")


def _report(flags: argparse.Namespace, plan: Plan, sweep: Sweep) -> None:
    first = plan.points[0]
    if flags.json:
        points = [{key: _for_json(value) for key, value in point.items()} for point in sweep]
        print_json({"points": points, **resources_of(first.experiment.uplink.scheme)})
        return
    print(sweep)
    if len({(point.record["symbols"], point.record["subcarriers"]) for point in plan.points}) == 1:
        print(resources_line(first.experiment.uplink.scheme))
    if "seed" not in plan.swept:
        print(f"Seed:       {first.record['seed']}")


def _for_json(value: Any) -> Any:
    """JSON has no infinity, so an infinite SNR is the text "inf"."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
