# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw every figure of the paper, and some that it leaves out, each as a picture with its CSV."""

from collections.abc import Callable
from pathlib import Path

from .. import checks
from ..analysis.named import Named
from ..analysis.settings import UplinkSettings
from ..figures import aggregates, amplifier, coherent, control, error_rates, flights, rival
from ..figures.chart import Chart
from ..figures.study import Study
from ..files.drawing import FORMATS
from ..files.output import check_writable, unused_name, writing
from ..flags import Flag, Group
from . import _scheme_file
from ._ending import saved_then_reported
from ._output import JSON, progress_bar, report
from ._settings import Settings
from ._uplink import CHANNEL_FILE, measured_in
from ._values import many
from .cer import WORKERS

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
    rival.air_against_polling,
)
_FIGURES = {maker.__name__: maker for maker in _MAKERS}

FLAGS = [
    Group(
        "options",
        Flag("--out DIR", "where to save. By default figures, or figures-2 if that exists."),
        Flag("--quick", "take fewer points and trials, for a first look", False),
        Flag("--only NAME", "draw this figure. By default all.", (), _FIGURES, repeated=True),
        Flag(
            "--format KIND",
            f"{', '.join(FORMATS)}, or a list of them. By default png.",
            ("png",),
            repeated=True,
            parse=many(str),
        ),
        Flag(
            "--scheme FILE.py:Class",
            "add a scheme of your own to the figures that compare schemes",
            (),
            repeated=True,
            parse=many(_scheme_file.scheme_name),
        ),
        Flag("--measured FILE", "measured frequency responses, for the figure error_by_channel"),
        Flag("--seed N", "the seed of all random numbers", 0),
        *WORKERS,
        JSON,
    ),
    CHANNEL_FILE,
]
COMMON = ["out", "quick", "only", "format", "scheme", "measured", "seed", "workers", "json"]


def run(settings: Settings) -> int:
    formats = [checks.choice("--format", kind, FORMATS) for kind in dict.fromkeys(settings.format)]
    study = Study(
        settings.quick,
        checks.integer("--seed", settings.seed, 0),
        None if settings.workers is None else checks.integer("--workers", settings.workers),
        settings.scheduler,
        None if settings.measured is None else measured_in(settings.measured, settings),
        tuple(map(_own_scheme, dict.fromkeys(settings.scheme))),
    )
    names = list(dict.fromkeys(settings.only or _FIGURES))
    folder = unused_name("figures") if settings.out is None else Path(settings.out)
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

    def list_files() -> None:
        files = [str(path) for paths in saved for path in paths]
        report(settings, {"files": files}, files)

    return saved_then_reported(
        work, list_files, lambda: f"{len(saved)} of {len(names)} figures", lambda: bool(saved)
    )


def _own_scheme(text: str) -> Named:
    own = _scheme_file.chosen_scheme(text)
    if not isinstance(own, Named):
        raise ValueError(f"--scheme takes FILE.py:Class. The figures have {text} already.")
    _scheme_file.try_out(text, UplinkSettings(scheme=own).make_scheme())
    return own
