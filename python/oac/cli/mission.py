# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the waypoints of a mission file, in metres east, north and up from home."""

from dataclasses import fields

from ..flags import Flag, Group
from ..flight.missions.mission import Mission
from ..flight.missions.reading import read_mission
from ..limits import MAX_DISTANCE_M
from ._flight import POSITIONS
from ._output import JSON, print_json, warn
from ._settings import Settings

_FILE = Flag("FILE", "a table, a position log, a .plan, QGC WPL 110, KML or GPX")
FLAGS = [Group("options", _FILE, JSON), POSITIONS]


def run(settings: Settings) -> int:
    mission = settings.make(read_mission, settings.file)
    for warning in mission.warnings:
        warn(f"{settings.file}: {warning}")
    if settings.json:
        print_json({field.name: getattr(mission, field.name) for field in fields(mission)})
        return 0
    _print_route(mission)
    if mission.fence:
        sides = zip("xyz", mission.fence, strict=True)
        print("fence:", ", ".join(f"{axis} {_span(*ends)}" for axis, ends in sides))
    for item in mission.skipped:
        print("skipped", item)
    return 0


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
