# SPDX-License-Identifier: GPL-3.0-or-later
"""The mission, the controller and the autopilot that a command's settings describe."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from ..devices.mavlink.autopilot import Autopilot
from ..files.positions.columns import Hints
from ..flags import Flag, Group, flag_of, flags_of
from ..flight.guidance import Guidance, arrival_rounds_for
from ..flight.missions.geodesy import Heights
from ..flight.missions.mission import PAPER_ROUTE, Mission
from ..flight.missions.reading import read_mission
from ..flight.policy import fence_of
from ..sensing.site import read_site
from ..waveform.scheme import Scheme, traits_of
from ._output import warn
from ._settings import Settings

_MAX_SKIPPED_SHOWN = 5

MISSION = Group(
    "mission",
    Flag(
        "[MISSION]",
        "the route to fly: a table, position log, .plan, QGC WPL, KML or GPX file. By default the "
        "paper's route.",
    ),
    Flag(
        "--start X,Y,Z",
        "the start, in metres east, north and up from home. By default the mission's.",
    ),
    Flag("--to X,Y,Z", "a waypoint in metres, in place of a file", (), repeated=True),
    flag_of(Guidance, "fence"),
)
_HEIGHTS = flags_of(Heights, "home_altitude_m", "height_m")
POSITIONS = Group("positions that the file leaves open", *flags_of(Hints), *_HEIGHTS)
_NO_FAILSAFE = Flag("--no-failsafe", "move even when nobody answers, as in the paper", False)
CONTROLLER = (
    Group("controller", *flags_of(Guidance), _NO_FAILSAFE)
    .without("period", "fence", "quorum", "fusion", "calibration_error")
    .deciding("control", "track with --mavlink or --site, and otherwise sign")
    .deciding("arrival_rounds", "30, or 90 with fewer than 24 subcarriers a round")
)
AUTOPILOT = Group("autopilot", *flags_of(Autopilot)).without("timeout")


def sensors_of_site(settings: Settings) -> dict[str, int]:
    """What --site implies: the number of sensors, which is their highest id."""
    count = max(read_site(settings.site))
    if settings.given.get("sensors", count) != count:
        raise ValueError(
            f"{settings.site}: has {count} sensors, but --sensors is {settings.sensors}"
        )
    return {"sensors": count}


def guidance_from(
    settings: Settings, scheme: Scheme, period_s: float, *, fusion: bool = False
) -> Guidance:
    mavlink, send = settings.mavlink, settings.get("send") or "velocity"
    if fusion and settings.control not in (None, "track"):
        raise ValueError(f"the sensors of a site need --control track, not {settings.control}")
    control = settings.control or ("track" if fusion or mavlink is not None else "sign")
    if send != "velocity" and control != "track":
        raise ValueError(f"--send {send} needs --control track, which estimates the position")
    if mavlink is not None and control != "track":
        warn(f"--control {control} swings a real multirotor by metres. Use --control track.")
    if settings.fence and control != "track":
        warn(f"with --control {control} the fence only adds up commands, and misses any wind")
    if traits_of(scheme).silence_is_a_vote and (mavlink or settings.get("outage")):
        warn("this scheme takes silence for an answer, so the UAV flies on when nobody answers")
    if settings.arrival_rounds is None:
        settings = settings.changed(arrival_rounds=arrival_rounds_for(scheme))
    # --quorum goes to the flight or the node, where 0 is not the same as none given.
    return settings.changed(quorum=None).make(
        Guidance, period_s=period_s, control=control, fusion=fusion
    )


def mission_from(settings: Settings, guidance: Guidance, *, warnings: bool = True) -> Mission:
    if settings.mission is not None and settings.to:
        raise ValueError("give a mission file or --to, not both")
    if settings.mission is not None:
        mission = settings.make(read_mission, settings.mission)
    else:
        mission = Mission(settings.to) if settings.to else PAPER_ROUTE
    fence_of(mission, guidance)
    changes = [*mission.warnings, *_skipped(mission), *_unkept_speeds(mission, guidance)]
    for warning in changes if warnings else ():
        warn(f"{settings.mission}: {warning}")
    return mission if settings.start is None else replace(mission, start=settings.start)


def _skipped(mission: Mission) -> list[str]:
    more = len(mission.skipped) - _MAX_SKIPPED_SHOWN
    rest = f", and {more:,} more that gr_oac mission lists" if more > 0 else ""
    shown = "; ".join(mission.skipped[:_MAX_SKIPPED_SHOWN])
    return [f"skipped {shown}{rest}"] if shown else []


def _unkept_speeds(mission: Mission, guidance: Guidance) -> list[str]:
    fastest = max(speed or 0 for speed in mission.speeds)
    if fastest and guidance.control != "track":
        return ["its speeds are kept only by --control track"]
    if fastest > guidance.max_speed:
        return [f"its speed of {fastest:g} m/s is held to --max-speed {guidance.max_speed:g}"]
    return []


def autopilot_from(settings: Settings) -> AbstractContextManager[Autopilot | None]:
    send = settings.get("send") or "velocity"
    if send == "velocity" and settings.get("ekf_origin") is not None:
        raise ValueError("--ekf-origin needs --send position or --send both")
    if settings.mavlink is not None:
        return settings.make(Autopilot)
    if send != "velocity":
        raise ValueError(f"--send {send} needs --mavlink")
    return nullcontext()
