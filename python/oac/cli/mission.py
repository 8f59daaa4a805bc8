# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the waypoints of a mission file, in metres east, north and up from home."""

from dataclasses import fields

import numpy as np

from .. import checks
from ..files.drawing import save_figure
from ..flags import Flag, Group
from ..flight.estimation.site_locator import CALIBRATION_ERROR_M
from ..flight.missions.mission import Mission
from ..flight.missions.reading import read_mission
from ..limits import MAX_DISTANCE_M
from ..sensing.coverage import best_place, survey
from ..sensing.plot import plot_site
from ..sensing.site import read_site
from ._flight import POSITIONS
from ._output import JSON, check_outputs, report, warn
from ._settings import Settings

_FILE = Flag("FILE", "a table, a position log, a .plan, QGC WPL 110, KML or GPX")
_SITE = Group(
    "cameras and anchors",
    Flag(
        "--site FILE", "check that these sensors see the whole route, and give the error to expect"
    ),
    Flag("--plot FILE", "draw that error across the room, with the route, as .png, .svg or .pdf"),
    Flag(
        "--calibration-error METRES", "how far each sensor's place may be off", CALIBRATION_ERROR_M
    ),
)
FLAGS = [Group("options", _FILE, JSON), _SITE, POSITIONS]


def run(settings: Settings) -> int:
    mission = settings.make(read_mission, settings.file)
    for warning in mission.warnings:
        warn(f"{settings.file}: {warning}")
    facts = {field.name: getattr(mission, field.name) for field in fields(mission)}
    if settings.site is None and settings.plot is not None:
        raise ValueError("--plot draws a site's expected error, and so needs --site")
    coverage, gap = ({}, None) if settings.site is None else _coverage(settings, mission)
    if not settings.json:
        _print_mission(mission)
    lines = [
        f"expected error of one fix: up to {error_m:.3f} m"
        for error_m in coverage.values()
        if error_m
    ]
    return report(settings, facts | coverage, lines, gap)


def _coverage(settings: Settings, mission: Mission) -> tuple[dict[str, float | None], str | None]:
    """The largest error on the route, or else where the site loses the UAV."""
    check_outputs(settings, "plot", inputs=[settings.file, settings.site])
    error_m = checks.number("--calibration-error", settings.calibration_error, 0, 100)
    site, route = read_site(settings.site), [mission.start, *mission.waypoints]
    best_place(site)
    if settings.plot is not None:
        save_figure(plot_site(site, np.array(route), "route", error_m), settings.plot)
    worst_m, gap = survey(site, route, error_m)
    return {"expected_error_m": None if gap else worst_m}, gap


def _print_mission(mission: Mission) -> None:
    _print_route(mission)
    if mission.fence:
        sides = zip("xyz", mission.fence, strict=True)
        print("fence:", ", ".join(f"{axis} {_span(*ends)}" for axis, ends in sides))
    for item in mission.skipped:
        print("skipped", item)


def _print_route(mission: Mission) -> None:
    """Holds and speeds get their columns only if the mission has any."""
    optional = {"hold, s": mission.holds_s, "speed, m/s": mission.speeds}
    columns = {title: values for title, values in optional.items() if any(values)}
    print(f"{'':>6}", *(f"{title:>11}" for title in ("x east", "y north", "z up", *columns)))
    print(f"{'start':>6}", *(f"{value:11.2f}" for value in mission.start))
    for index, point in enumerate(mission.waypoints):
        extras = (f"{v[index]:11.2f}" if v[index] else f"{'-':>11}" for v in columns.values())
        print(f"{index + 1:>6}", *(f"{value:11.2f}" for value in point), *extras)


def _span(low: float, high: float) -> str:
    start = f"from {low:.2f} m " if low > -MAX_DISTANCE_M else ""
    end = f"up to {high:.2f} m" if high < MAX_DISTANCE_M else ""
    return (start + end).strip() or "unlimited"
