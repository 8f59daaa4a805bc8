# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how often the majority is misread when sensors vote at random, or a sum's squared error.

Ties count as errors. Any setting may be repeated, or be a list A,B,C, or a range START:STOP:STEP
that includes STOP if a step lands on it. Every combination is then measured.
"""

import math
from itertools import product
from typing import Any

from ..analysis import polling
from ..analysis.experiment import Experiment
from ..analysis.monte_carlo import Stop, measure_error_rates
from ..analysis.settings import ESTIMATE, UplinkSettings
from ..analysis.sum_error import SumExperiment
from ..analysis.sweep.plan import OWN_SETTINGS, Plan, plan_of
from ..analysis.sweep.plot import layout_of
from ..analysis.sweep.result import Sweep
from ..analysis.sweep.runner import Runner
from ..files.drawing import image_format
from ..flags import Flag, Group, flag_of, flags_of
from ..waveform.coherent import CoherentScheme
from . import _scheme_file
from ._ending import saved_then_reported
from ._output import JSON, check_outputs, print_json, progress_bar, resources_line, resources_of
from ._parser import swept
from ._settings import Settings
from ._uplink import CHANNEL, CHANNEL_FILE, ROOM, SCHEME, channel_from, sweep_arguments
from ._values import pair

WORKERS = flags_of(measure_error_rates, "workers", "scheduler")
_COUNTS = Flag(
    "--counts AYES,NOES",
    "so many sensors vote +1 and -1 on the first question, which alone is scored. By default all "
    "vote at random.",
    (),
    repeated=True,
    parse=pair,
)


def _scheme_name(text: str) -> str:
    return text if text == polling.NAME else _scheme_file.scheme_name(text)


_SWEPT = [
    Group(
        "votes", *flags_of(Experiment, "plus", "zero"), flag_of(UplinkSettings, "votes")
    ).deciding("plus", "50 to 90 % of those cast, in five steps"),
    Group("values, for --measure mse", *flags_of(SumExperiment)),
    Group("when a point stops", *flags_of(Stop)),
    SCHEME.changing("scheme", parse=_scheme_name, meaning=f"polling, {_scheme_file.HELP}"),
    Group("scheme", flag_of(UplinkSettings, "tones")),
    CHANNEL,
    Group("the channel estimate, for --scheme coherent", *flags_of(CoherentScheme, *ESTIMATE)),
]
FLAGS = [
    Group(
        "options",
        Flag(
            "--measure NAME",
            "the majority's error rate, or a sum's mean squared error",
            "cer",
            OWN_SETTINGS,
        ),
        Flag("--csv FILE", "save the points as they finish, each with all its settings"),
        Flag("--resume", "keep the points in the --csv file, and run the rest", False),
        Flag("--plot FILE", "draw the finished sweep, as .pdf, .svg or .png"),
        Flag(
            "--plot-x NAME",
            "the flag or column along the plot's axis. By default the number with the most values.",
        ),
        flag_of(Experiment, "shortcut"),
        *WORKERS,
        JSON,
    ),
    *map(swept, _SWEPT),
    Group("votes", _COUNTS),
    ROOM.changing("room", default=(), repeated=True),
    CHANNEL_FILE,
]
COMMON = ["plus", "zero", "sensors", "snr", "channel", "scheme", "m", "repeats", "seed"]
COMMON += ["measure", "csv", "plot", "json"]


def run(settings: Settings) -> int:
    if settings.resume and settings.csv is None:
        raise ValueError("--resume needs --csv FILE, in which the sweep was saved")
    plan = _plan_from(settings)
    along = settings.flags.get((settings.plot_x or "").replace("-", "_"))
    x = (along.name or along.key).removeprefix("num_") if along else settings.plot_x
    x = "ayes" if x == "counts" else x
    _check_outputs(settings, plan, x)
    runner = Runner(plan, settings.csv, resume=settings.resume)
    total = len(plan.points)

    def finished() -> Sweep:
        return Sweep(plan.measure, plan.swept, runner.rows)

    def work() -> None:
        with progress_bar(total) as show:
            runner.run(
                settings.workers,
                settings.scheduler,
                lambda place, share: show(place + share, f"point {place + 1:,} of {total:,}"),
            )
        if settings.plot is not None:
            finished().plot(settings.plot, x=x)

    def state() -> str:
        kept = f". They are in {runner.path}, for --resume." if runner.path and runner.count else ""
        return f"{runner.count:,} of {total:,} points{kept}"

    return saved_then_reported(
        work, lambda: _report(settings, runner.plan, finished()), state, lambda: runner.count > 0
    )


def _plan_from(settings: Settings) -> Plan:
    axes = {
        name: values
        for group in _SWEPT
        for name, values in sweep_arguments(settings, group).items()
    }
    texts = {text: _scheme_file.chosen_scheme(text) for text in settings.scheme or ()}
    axes["scheme"] = list(texts.values()) or None
    axes["counts"] = settings.counts or None
    places = product(settings.channel or [None], settings.room or [None])
    axes["channel"] = [channel_from(name, room, settings) for name, room in places]
    plan = plan_of(settings.measure, axes | {"shortcut": False if settings.no_shortcut else None})
    made = {point.record["scheme"]: point.experiment.uplink.scheme for point in plan.points}
    for text in texts:
        _scheme_file.try_out(text, made[text.rpartition(":")[2]])
    return plan


def _check_outputs(settings: Settings, plan: Plan, x: str | None) -> None:
    inputs = [*(settings.channel or ()), *map(_scheme_file.file_of, settings.scheme or ())]
    check_outputs(settings, "csv", "plot", inputs=inputs)
    if settings.plot is not None:
        image_format(settings.plot)
        layout_of([point.record for point in plan.points], plan.swept, x)
    elif x is not None:
        raise ValueError("--plot-x needs --plot FILE")


def _report(settings: Settings, plan: Plan, sweep: Sweep) -> None:
    first = plan.points[0]
    if settings.json:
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
