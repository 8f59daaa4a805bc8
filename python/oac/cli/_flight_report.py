# SPDX-License-Identifier: GPL-3.0-or-later
"""What `fly` and `rehearse` print and save about a flight."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from .. import interrupts
from ..figures.flight_animation import animate_flight, is_animation
from ..files.drawing import image_format, new_figure
from ..files.output import unused_name
from ..files.text import FilePath
from ..flags import Flag, Group
from ..flight.log import Flight
from ..flight.plot import plot_flights
from ._output import JSON, check_outputs, report, warn
from ._settings import Settings

_MISSES_SHOWN = 8

REPORT = Group(
    "results",
    Flag("--track FILE.csv", "save the position in each round"),
    Flag(
        "--plot FILE",
        "draw the flight as .png, .svg or .pdf, or animate it as .gif. By default flight.png, or "
        "no plot with --json.",
    ),
    Flag("--no-plot", "leave out the default plot", False),
    JSON,
)


def prepare_outputs(settings: Settings) -> Settings:
    """Return the settings with the plot's name, and fail now if a result could not be saved."""
    if settings.plot is None and not settings.no_plot and not settings.json:
        settings = settings.changed(plot=unused_name("flight.png"))
    check_results(settings)
    return settings


def check_results(settings: Settings) -> None:
    """Fail now if the track or the plot could not be saved."""
    inputs = [settings.get(key) for key in ("mission", "interference", "channel", "site")]
    if settings.plot is not None and not is_animation(settings.plot):
        image_format(settings.plot, also=["gif"])
    check_outputs(settings, "plot", "track", inputs=inputs)
    if settings.plot is not None:
        # Loading takes a second, which would otherwise come between Ctrl-C and the end.
        with interrupts.deferred():
            new_figure(1, 1).add_subplot(projection="3d")


def facts_of(flight: Flight, hover_s: float) -> dict[str, Any]:
    hovered = hover_s and flight.done
    return {
        "completed": flight.completed,
        "cause": flight.cause,
        "rounds": flight.rounds,
        "valid_rounds": flight.valid_rounds,
        "flight_time_s": flight.flight_time_s,
        "vote_error_rate": flight.vote_error_rate,
        "miss_m": flight.miss_m,
        "final_miss_m": flight.final_miss_m,
        "off_route_m": flight.off_route_m,
        "arrival_s": flight.arrival_s,
        "hover_rms_m": flight.hover_rms_m(flight.flight_time_s - hover_s) if hovered else None,
    }


class Saved(NamedTuple):
    lines: list[str]  # that name the files
    failures: list[str]


def save_flight(settings: Settings, flight: Flight) -> Saved:
    """Call this before anything is printed, and with interrupts deferred."""
    saved = Saved([], [])
    for label, path, save in (
        ("Track:", settings.track, flight.save_track),
        ("Plot:", settings.plot, partial(_plot, flight)),
    ):
        try:
            if path is not None:
                save(path)
                saved.lines.append(f"{label:<12}{path}")
        except ValueError as error:
            saved.failures.append(str(error))
    return saved


def _plot(flight: Flight, path: FilePath) -> None:
    if is_animation(path):
        animate_flight(flight, path)
    else:
        plot_flights({"UAV": flight}, path)


def report_flight(
    settings: Settings,
    flight: Flight,
    facts: dict[str, Any],
    saved: Saved,
    notes: Sequence[str] = (),
) -> int:
    """Print the facts, and return the exit status."""
    for line in saved.lines if settings.json else ():
        warn(line)
    lines = [*_summary(flight, facts), *notes, *saved.lines]
    return report(settings, facts, lines, *saved.failures, flight.cause)


def rounds_line(rounds: int, valid_rounds: int) -> str:
    return f"Rounds:     {rounds:,}, of which {valid_rounds:,} valid"


def _summary(flight: Flight, facts: dict[str, Any]) -> list[str]:
    misses = facts["miss_m"]
    outcome = "Completed" if flight.completed else "Did not complete"
    listed = ", ".join(f"{miss:.2f}" for miss in misses)
    if len(misses) > _MISSES_SHOWN:
        listed = f"at most {max(misses):.2f}"
    waypoints = f"{len(misses):,} waypoint{'s' * (len(misses) > 1)}"
    lines = [
        f"{outcome} {waypoints} in {flight.flight_time_s:.2f} s.",
        rounds_line(flight.rounds, facts["valid_rounds"]),
        f"Missed by:  {listed} m, and {flight.final_miss_m:.2f} m at the end",
        f"Off route:  at most {flight.off_route_m:.2f} m",
    ]
    if facts["hover_rms_m"] is not None:
        lines.append(f"Hover:      {facts['hover_rms_m']:.3f} m RMS")
    if flight.vote_error_rate is not None:
        lines.append(f"Votes:      {flight.vote_error_rate:.1%} differ from the true majority")
    return lines
