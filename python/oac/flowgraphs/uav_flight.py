# SPDX-License-Identifier: GPL-3.0-or-later
"""A flight on real sensors: a UAV node, its autopilot, and how the flight ended."""

import math
from typing import Any

import numpy as np

from ..devices.mavlink.autopilot import Autopilot
from ..flight.bridge import VehicleBridge
from ..flight.guidance import STILL, Command, Guidance
from ..flight.log import FlightLog, time_allowed_s
from ..flight.missions.mission import Mission

_UNKNOWN = (math.nan,) * 3


class UavFlight:
    """Passes a UAV node's commands to the autopilot, if there is one, and keeps the time.

    Args:
        mission: None for plain votes.
        max_time_s: the flight ends after so many seconds of rounds.
        real_time: False in the virtual air.
        logs: keep the track, by the controller's estimate. Without a lock that is NaN.
    """

    def __init__(
        self,
        mission: Mission | None,
        guidance: Guidance,
        autopilot: Autopilot | None,
        max_time_s: float = math.inf,
        *,
        real_time: bool = True,
        logs: bool = False,
    ) -> None:
        self._mission, self._guidance = mission, guidance
        self._bridge = VehicleBridge(autopilot, real_time=real_time) if autopilot else None
        self._steers = bool(mission) and not (autopilot and autopilot.send == "position")
        self._max_rounds = max_time_s / guidance.period_s
        self.log = FlightLog(mission, guidance.period_s) if logs and mission else None
        self._node: Any = None
        self._last: Command | None = None

    def attach(self, node: Any) -> None:
        """Call this with the `uav_node`, before it runs."""
        self._node = node
        if self._bridge:
            node.set_vehicle(*self._bridge.report())

    @property
    def is_late(self) -> bool:
        return bool(self._node.status().rounds >= self._max_rounds)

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

    def obey(self, command: Command) -> None:
        self._last = command
        if self.log:
            self.log.late_s = self._bridge.late_s if self._bridge else 0.0
            self.log.add(np.array(command.position or _UNKNOWN), STILL, command)
        if self._bridge:
            is_late = command.round >= self._max_rounds
            self._bridge.obey(command._replace(velocity=STILL) if is_late else command)
            self._node.set_vehicle(*self._bridge.report())

    def failure(self) -> str | None:
        """Once the node has ended: why the mission is not complete, if it is not."""
        if not self._steers:
            return None
        if self._last and self._last.done:
            return self._last.cause
        cause = "--max-time ran out" if self.is_late else "the node ended"
        held = f": {self._last.cause}" if self._last and self._last.cause else ""
        return f"{cause} before the mission's end{held}"
