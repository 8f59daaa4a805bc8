# SPDX-License-Identifier: GPL-3.0-or-later
"""The controller as both `uav_controller` and `uav_node` use it."""

import logging
import threading
from typing import Any

from numpy.typing import ArrayLike

from ..flight.guidance import Command
from ..flight.pilot import Pilot
from ..flight.question import Question
from ..link.phy.rounds import Round
from ..runtime.messages import vehicle_from_pmt, waypoints_from_pmt

_log = logging.getLogger(__name__)


class ControllerAdapter:
    """Gives a pilot its rounds and its messages, from any thread.

    Attributes:
        bad_missions: how many `mission` messages could not be read, and were ignored.
    """

    def __init__(self, pilot: Pilot) -> None:
        self.bad_missions = 0
        self._pilot = pilot
        self._lock = threading.Lock()

    def query(self) -> bytes:
        """The question for the next beacon."""
        with self._lock:
            return self._pilot.question.pack()

    def steer(self, result: Round, query: bytes, hold: str | None = None) -> Command:
        """Act on the round that answered `query`, unless `hold` gives a reason not to.

        A beacon is queued ahead, so `query` may be older than the current question.
        """
        if hold or not result.valid:
            return self.miss(hold)
        return self.hear(result.votes, result.margin, result.energy, Question.unpack(query))

    def hear(self, *detected: Any) -> Command:
        """Take the arguments of `Pilot.hear`."""
        with self._lock:
            return self._pilot.hear(*detected)

    def miss(self, cause: str | None = None) -> Command:
        with self._lock:
            return self._pilot.miss(cause)

    def standstill(self) -> Command:
        with self._lock:
            return self._pilot.standstill()

    def set_vehicle(self, paused: str | None, velocity: ArrayLike | None = None) -> None:
        with self._lock:
            self._pilot.set_vehicle(paused, velocity)

    def set_waypoints(self, waypoints: ArrayLike) -> None:
        with self._lock:
            self._pilot.replace_waypoints(waypoints)

    def take_vehicle(self, message: Any) -> None:
        self.set_vehicle(*vehicle_from_pmt(message))

    def take_mission(self, message: Any) -> None:
        try:
            self.set_waypoints(waypoints_from_pmt(message))
        except ValueError as error:
            self.bad_missions += 1
            _log.warning("the controller keeps its waypoints: %s", error)
