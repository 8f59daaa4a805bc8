# SPDX-License-Identifier: GPL-3.0-or-later
"""Fly a mission on the votes of simulated sensors, through a running flowgraph."""

from .. import checks, interrupts
from ..flags import Flag, Group, flag_of
from ..flight.guidance import Guidance
from ..flowgraphs.flight import FEEDBACKS, FlightFailed, FlightInterrupted, fly
from ..sim.conditions import Conditions
from . import _flight, _flight_report, _uplink, _world
from ._output import progress_bar, report, resources_line, resources_of
from ._settings import Settings

FLAGS = [
    Group(
        "options",
        flag_of(fly, "feedback", choices=FEEDBACKS),
        flag_of(Guidance, "period_s"),
        Flag(
            "--quorum N",
            "hold still while the received energy shows fewer sensors than this. By default more "
            "than half of them inside a fence, and otherwise 0.",
        ),
    ),
    _flight.MISSION,
    _flight.POSITIONS,
    _flight.CONTROLLER,
    *_uplink.UPLINK,
    _world.WORLD,
    _flight.AUTOPILOT,
    _flight_report.REPORT,
]
COMMON = ["to", "start", "hover", "control", "vehicle", "wind", "sensors", "snr", "seed"]
COMMON += ["site", "mavlink", "track", "plot", "json"]


def run(settings: Settings) -> int:
    uplink = _uplink.uplink_from(settings, 3)
    conditions = settings.make(Conditions)
    guidance = _flight.guidance_from(
        settings, uplink.scheme, settings.period, fusion=conditions.has_site
    )
    mission = _flight.mission_from(settings, guidance)
    settings = _flight_report.prepare_outputs(settings)
    interference = _world.interference_from(settings, checks.noise_power(settings.snr))
    failed = False
    with _flight.autopilot_from(settings) as autopilot, interrupts.deferred():
        try:
            with progress_bar(len(mission.waypoints)) as show:
                flight = settings.make(
                    fly,
                    mission,
                    uplink=uplink,
                    guidance=guidance,
                    conditions=conditions,
                    outages_s=settings.outage,
                    interference=interference,
                    vehicle=autopilot,
                    seed=settings.seed,
                    progress=lambda now_s, n: show(n, f"waypoint {n + 1}, {now_s:.1f} s"),
                )
        except (FlightInterrupted, FlightFailed) as ending:
            flight, failed = ending.flight, isinstance(ending, FlightFailed)
        saved = _flight_report.save_flight(settings, flight)
    facts = _flight_report.facts_of(flight, guidance.hover_s)
    if settings.send == "position":
        # It has no mission, so only a failure spoils it.
        cause = flight.cause if failed else None
        counts = {key: facts[key] for key in ("rounds", "valid_rounds", "flight_time_s")}
        lines = [_flight_report.rounds_line(flight.rounds, flight.valid_rounds), *saved.lines]
        return report(settings, counts | {"cause": cause}, lines, *saved.failures, cause)
    notes = []
    if settings.feedback == "oac":
        facts, notes = facts | resources_of(uplink.scheme), [resources_line(uplink.scheme)]
    return _flight_report.report_flight(settings, flight, facts, saved, notes)
