# SPDX-License-Identifier: GPL-3.0-or-later
"""The flight of the `uav` command: its mission, its autopilot, and how it ended."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .. import checks
from ..devices.mavlink.autopilot import Autopilot
from ..flight.guidance import STILL, Command
from ..flight.log import time_allowed_s
from ..link.settings import Link
from . import _autopilot_flags, _flight_flags
from ._flight_report import Pauses
from ._output import warn

_COMMAND_KEYS = ("velocity", "period_s", "waypoint", "waypoint_index", "done", "cause")
_TRACK_KEYS = ("position", "deviation_m")


def add_flags(parser: argparse.ArgumentParser) -> None:
    _flight_flags.add_mission_flags(parser)
    parser.add_argument(
        "--max-time",
        type=float,
        metavar="SECONDS",
        help="end after so many seconds of rounds (default: never)",
    )
    _flight_flags.add_guidance_flags(parser)
    _autopilot_flags.add_autopilot_flags(parser, send=True)


class UavFlight:
    """With --votes there is no flight, and this only keeps the time."""

    def __init__(self, flags: argparse.Namespace, link: Link) -> None:
        self._guidance = _flight_flags.guidance_from(flags, link.scheme, link.period_s)
        has_route = flags.mission or flags.to
        if flags.votes is not None and (has_route or flags.mavlink or flags.fence):
            raise ValueError(
                "--votes reads plain votes, and so takes no mission, fence or autopilot"
            )
        self._steers = flags.votes is None and flags.send != "position"
        if flags.send == "position" and (has_route or flags.fence):
            raise ValueError("--send position does not steer, and so takes no mission and no fence")
        self._mission = _flight_flags.mission_from(flags) if flags.votes is None else None
        if self._steers and not has_route and flags.quiet < 2:
            warn(
                "no mission was given, so the UAV will fly the paper's route, "
                "6 m up and 5 m across. Give a file or --to."
            )
        limit_s = math.inf if flags.max_time is None else flags.max_time
        self._max_rounds = checks.positive("--max-time", limit_s, finite=False) / link.period_s
        self._flags = flags
        self._autopilot: Autopilot | None = None
        self._node: Any = None
        self._last: Command | None = None
        self._told = Pauses()

    @contextmanager
    def connected(self) -> Iterator[None]:
        """To the autopilot, if there is one. Its last command is a zero velocity."""
        with _autopilot_flags.autopilot_from(self._flags) as self._autopilot:
            yield

    def node_arguments(self) -> dict[str, Any]:
        """For `uav_node`."""
        return {"waypoints": self._mission, "guidance": self._guidance}

    def watch(self, node: Any) -> None:
        """Call this with the `uav_node`, before it runs."""
        self._node = node
        self._report_vehicle()

    def description(self) -> dict[str, Any]:
        """What the virtual air must know to simulate and judge the flight."""
        if not self._mission:
            return {}
        return {
            "waypoints": self._mission.waypoints,
            "start": self._mission.start,
            "period_s": self._guidance.period_s,
            "hover_s": self._guidance.hover_s,
            "allowed_s": time_allowed_s(self._mission, self._guidance) if self._steers else 1e9,
        }

    def obey(self, command: Command) -> dict[str, Any]:
        """Pass a round's command to the autopilot, and return its keys for the round's line."""
        self._last = command
        if self._autopilot:
            velocity = STILL if self._is_late() else command.velocity
            self._autopilot.set_velocity(velocity, command.period_s)
            self._autopilot.set_position(command.position, command.deviation_m or 0)
            self._report_vehicle()
        keys = _COMMAND_KEYS + (_TRACK_KEYS if self._guidance.control == "track" else ())
        return {key: getattr(command, key) for key in keys}

    def go_on(self) -> bool:
        """From the main thread, which may wait for a terminal."""
        if self._autopilot and self._steers:
            self._told.tell(self._autopilot.paused)
        return not self._is_late()

    def failure(self) -> str | None:
        """Once the node has ended: why the mission is not complete, if it is not."""
        if not self._steers:
            return None
        if self._last and self._last.done:
            return self._last.cause
        cause = "--max-time ran out" if self._is_late() else "the node ended"
        held = f": {self._last.cause}" if self._last and self._last.cause else ""
        return f"{cause} before the mission's end{held}"

    def _is_late(self) -> bool:
        return self._node is not None and self._node.status().rounds >= self._max_rounds

    def _report_vehicle(self) -> None:
        if self._autopilot and self._node:
            # A vehicle that is sent positions derives its velocity from them, which is no news.
            own_velocity = self._autopilot.velocity if self._flags.send == "velocity" else None
            self._node.set_vehicle(self._autopilot.paused, own_velocity)
