# SPDX-License-Identifier: GPL-3.0-or-later
"""What `fly` and `rehearse` print and save about a flight."""

import argparse
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from .. import interrupts
from ..figures.flight_animation import animate_flight, is_animation
from ..files.drawing import image_format, new_figure
from ..files.output import check_writable, unused_name
from ..files.text import FilePath
from ..flight.log import Flight
from ..flight.plot import plot_flights
from ._output import add_json_flag, print_json, warn

_MISSES_SHOWN = 8


def add_report_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--track", metavar="FILE.csv", help="save the position in each round (default: not saved)")
    add(
        "--plot",
        metavar="FILE",
        help="draw the flight as .png, .svg or .pdf, or animate it as .gif "
        "(default: flight.png, or no plot with --json)",
    )
    add("--no-plot", action="store_true", help="leave out the default plot")
    add_json_flag(parser)


def prepare_outputs(flags: argparse.Namespace) -> None:
    """Choose the plot's name, and fail now if a result could not be saved."""
    if flags.plot is None and not flags.no_plot and not flags.json:
        flags.plot = unused_name("flight.png")
    inputs = [flags.mission, flags.interference, getattr(flags, "channel", None)]
    if flags.plot is not None:
        if not is_animation(flags.plot):
            image_format(flags.plot, also=["gif"])
        check_writable(flags.plot, inputs=inputs)
        # Loading takes a second, which would otherwise come between Ctrl-C and the end.
        with interrupts.deferred():
            new_figure(1, 1).add_subplot(projection="3d")
    if flags.track is not None:
        check_writable(flags.track, inputs=[*inputs, flags.plot])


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


def save_flight(flags: argparse.Namespace, flight: Flight) -> Saved:
    """Call this before anything is printed, and with interrupts deferred."""
    saved = Saved([], [])
    for label, path, save in (
        ("Track:", flags.track, flight.save_track),
        ("Plot:", flags.plot, partial(_plot, flight)),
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
    flags: argparse.Namespace,
    flight: Flight,
    facts: dict[str, Any],
    saved: Saved,
    notes: Sequence[str] = (),
) -> int:
    """Print the facts, and return the exit status."""
    if flags.json:
        print_json(facts)
    else:
        print(*_summary(flight, facts), *notes, *saved.lines, sep="\n", flush=True)
    for line in [*(saved.lines if flags.json else ()), *saved.failures]:
        warn(line)
    if flight.cause:
        warn(flight.cause)
    return int(bool(flight.cause or saved.failures))


def report_positioning(
    flags: argparse.Namespace, facts: dict[str, Any], saved: Saved, failed: bool
) -> int:
    """Of a run that only sent positions. It has no mission, so only a failure spoils it."""
    cause = facts["cause"] if failed else None
    counts = {key: facts[key] for key in ("rounds", "valid_rounds", "flight_time_s")}
    if flags.json:
        print_json({**counts, "cause": cause})
    else:
        print(
            "Rounds:     {rounds:,}, of which {valid_rounds:,} valid".format(**counts),
            *saved.lines,
            sep="\n",
        )
    for line in filter(None, [*saved.failures, cause]):
        warn(line)
    return int(bool(cause or saved.failures))


def _summary(flight: Flight, facts: dict[str, Any]) -> list[str]:
    misses = facts["miss_m"]
    outcome = "Completed" if flight.completed else "Did not complete"
    listed = ", ".join(f"{miss:.2f}" for miss in misses)
    if len(misses) > _MISSES_SHOWN:
        listed = f"at most {max(misses):.2f}"
    waypoints = f"{len(misses):,} waypoint{'s' * (len(misses) > 1)}"
    lines = [
        f"{outcome} {waypoints} in {flight.flight_time_s:.2f} s.",
        f"Rounds:     {flight.rounds:,}, of which {facts['valid_rounds']:,} valid",
        f"Missed by:  {listed} m, and {flight.final_miss_m:.2f} m at the end",
        f"Off route:  at most {flight.off_route_m:.2f} m",
    ]
    if facts["hover_rms_m"] is not None:
        lines.append(f"Hover:      {facts['hover_rms_m']:.3f} m RMS")
    if flight.vote_error_rate is not None:
        lines.append(f"Votes:      {flight.vote_error_rate:.1%} differ from the true majority")
    return lines
