# SPDX-License-Identifier: GPL-3.0-or-later
"""The flight of the `uav` command: its mission, its autopilot, and how it ended."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..devices.autopilot import Autopilot
from ..flight.guidance import Command
from ..flight.log import time_allowed_s
from ..link.settings import Link
from . import _autopilot_flags, _flight_flags

_COMMAND_KEYS = ("velocity", "period_s", "waypoint", "waypoint_index", "done")


def add_flags(parser: argparse.ArgumentParser) -> None:
    _flight_flags.add_mission_flags(parser)
    _flight_flags.add_guidance_flags(parser)
    _autopilot_flags.add_autopilot_flags(parser)


class UavFlight:
    """With --votes there is no flight, and this does nothing."""

    def __init__(self, flags: argparse.Namespace, link: Link) -> None:
        self._guidance = _flight_flags.guidance_from(flags, link.scheme, link.period_s)
        if flags.votes is not None and (flags.mission or flags.to or flags.mavlink):
            raise ValueError("--votes reads plain votes, and so takes no mission and no autopilot")
        self._mission = _flight_flags.mission_from(flags) if flags.votes is None else None
        self._flags = flags
        self._autopilot: Autopilot | None = None
        self._last: Command | None = None

    @contextmanager
    def connected(self) -> Iterator[None]:
        """To the autopilot, if there is one. Its last command is a zero velocity."""
        with _autopilot_flags.autopilot_from(self._flags) as self._autopilot:
            yield

    def node_arguments(self) -> dict[str, Any]:
        """For `uav_node`."""
        return {"waypoints": self._mission, "guidance": self._guidance}

    def description(self) -> dict[str, Any]:
        """What the virtual air must know to simulate and judge the flight."""
        if not self._mission:
            return {}
        return {
            "waypoints": self._mission.waypoints,
            "start": self._mission.start,
            "period_s": self._guidance.period_s,
            "hover_s": self._guidance.hover_s,
            "allowed_s": time_allowed_s(self._mission, self._guidance),
        }

    def obey(self, command: Command) -> dict[str, Any]:
        """Pass a round's command to the autopilot, and return its keys for the round's line."""
        self._last = command
        if self._autopilot:
            self._autopilot.set_velocity(command.velocity, command.period_s)
        return {key: getattr(command, key) for key in _COMMAND_KEYS}

    def failure(self) -> str | None:
        """Once the node has ended: why the mission is not complete, if it is not."""
        if not self._mission:
            return None
        if self._last and self._last.done:
            return self._last.cause
        return "the node ended before its mission did"
