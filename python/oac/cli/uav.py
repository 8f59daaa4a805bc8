# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the UAV node. It prints each round as a line of JSON."""

import json
import math
from functools import partial

from .. import checks, interrupts
from ..blocks.uav_node import uav_node
from ..files.iq.recording import check_recordable
from ..flags import Flag, Group, flag_of, flags_of
from ..flight.guidance import Command, Guidance
from ..flight.missions.mission import Mission
from ..flowgraphs.uav_flight import UavFlight
from ..flowgraphs.virtual_radio import VirtualRadio
from ..link.phy.rounds import Round
from . import _flight, _flight_report, _health, _link, _node
from ._output import print_json, warn
from ._settings import Settings

_COMMAND_KEYS = ("velocity", "period_s", "waypoint", "waypoint_index", "done", "cause")
_TRACK_KEYS = ("position", "deviation_m")

QUORUM = Flag(
    "--quorum N",
    "the UAV holds still while fewer sensors vote. By default more than half of those found, or "
    "inside a fence of all --sensors.",
)
RECORD = Flag("--record FILE", "save what the UAV hears, as SigMF")
FLAGS = [
    Group(
        "options",
        flag_of(uav_node, "num_sensors", meaning="the highest id to poll"),
        QUORUM,
        Flag("--rounds N", "stop after this many rounds. By default no limit."),
        Flag("--max-time SECONDS", "end after so long in rounds. By default never.", math.inf),
        RECORD,
        Flag("--track FILE.csv", "save the position in each round, as track control estimates it"),
        Flag("--plot FILE", "draw that track as .png, .svg or .pdf, or animate it as .gif"),
    ),
    _node.RADIO,
    _link.LINK,
    _link.SCHEME,
    _flight.MISSION,
    _flight.POSITIONS,
    _flight.CONTROLLER,
    Group("cameras and anchors", *flags_of(Guidance, "fusion", "calibration_error_m")),
    _flight.AUTOPILOT,
]
COMMON = ["radio", "link", "key", "frequency", "device", "tx_gain", "rx_gain", "sensors"]
COMMON += ["to", "fence", "mavlink", "votes", "track"]


def check_quorum(settings: Settings) -> None:
    if settings.quorum is not None:
        # The ids start at 0.
        checks.integer("--quorum", settings.quorum, 0, checks.sensor_count(settings.sensors) + 1)


def _mission_from(settings: Settings, guidance: Guidance) -> Mission | None:
    """With --votes there is none."""
    has_route = settings.mission or settings.to
    if settings.votes is not None:
        if has_route or settings.mavlink or settings.fence:
            raise ValueError(
                "--votes reads plain votes, and so takes no mission, fence or autopilot"
            )
        return None
    if settings.send == "position" and (has_route or settings.fence):
        raise ValueError("--send position does not steer, and so takes no mission and no fence")
    if settings.send != "position" and not has_route and settings.quiet < 2:
        warn(
            "no mission was given, so the UAV will fly the paper's route, "
            "6 m up and 5 m across. Give a file or --to."
        )
    return _flight.mission_from(settings, guidance)


def run(settings: Settings) -> int:
    link = _link.link_from(settings)
    checks.sensor_count(settings.sensors)
    check_quorum(settings)
    rounds_left = (
        math.inf if settings.rounds is None else checks.integer("--rounds", settings.rounds)
    )
    checks.positive("--max-time", settings.max_time, finite=False)
    if settings.record is not None:
        check_recordable(settings.record)
    guidance = _flight.guidance_from(settings, link.scheme, link.period_s, fusion=settings.fusion)
    mission = _mission_from(settings, guidance)
    logs = settings.track is not None or settings.plot is not None
    if logs and not (mission and guidance.control == "track"):
        raise ValueError("--track and --plot need --control track, which estimates the position")
    _flight_report.check_results(settings)

    def on_round(result: Round, command: Command | None) -> None:
        """Pass the round on to the autopilot, to standard output and to the virtual air."""
        nonlocal rounds_left
        if not rounds_left:
            return
        rounds_left -= 1
        if command:
            flight.obey(command)
        is_tracking = guidance.control == "track" or (command and command.scale_m)
        keys = _COMMAND_KEYS + (_TRACK_KEYS if is_tracking else ())
        print_json(vars(result) | {key: getattr(command, key) for key in keys if command})
        if isinstance(radio, VirtualRadio):
            told = command and command._replace(packed_query=None)._asdict()
            radio.source.reports.append(vars(result) | {"command": told})

    with _flight.autopilot_from(settings) as autopilot:
        real_time = settings.radio != "virtual"
        flight = UavFlight(
            mission, guidance, autopilot, settings.max_time, real_time=real_time, logs=logs
        )
        radio = _node.open_radio(settings, link, {"role": "uav", "flight": flight.description()})
        node = settings.make(
            uav_node,
            link,
            mission,
            guidance=guidance,
            record=settings.record,
            on_round=on_round,
            seed=settings.seed,
        )
        flight.attach(node)
        status = partial(_health.uav_table, highest_id=settings.sensors)
        if isinstance(radio, VirtualRadio):
            radio.source.on_line = lambda report: node.set_vehicle(*json.loads(report))
        try:
            _node.run_node(
                settings, radio, node, status, lambda: rounds_left > 0 and not flight.is_late
            )
        finally:
            if autopilot:
                autopilot.close()  # The vehicle stops before the slow work of drawing.
            all_saved = _save(settings, flight)
    failure = flight.failure() if rounds_left else None
    if failure and settings.quiet < 2:
        warn(failure)
    return int(bool(failure) or not all_saved)


def _save(settings: Settings, flight: UavFlight) -> bool:
    """However the flight ended. Return whether all that was asked for is saved."""
    if not flight.log:
        return True
    with interrupts.deferred():
        saved = _flight_report.save_flight(settings, flight.log.flight())
    for line in (*saved.lines, *saved.failures):
        warn(line)
    return not saved.failures
