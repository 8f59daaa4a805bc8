# SPDX-License-Identifier: GPL-3.0-or-later
"""The controller as both `uav_controller` and `uav_node` use it."""

import logging
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from ..flight.guidance import Command
from ..flight.pilot import Pilot
from ..flight.question import Question
from ..link.phy.beacon import Kind, Query
from ..link.phy.rounds import Round
from .messages import vehicle_from_pmt, waypoints_from_pmt

_log = logging.getLogger(__name__)
_P = ParamSpec("_P")
_R = TypeVar("_R")


class ControllerAdapter:
    """Gives a pilot its rounds and its messages, from any thread.

    Attributes:
        bad_missions: how many `mission` messages could not be read, and were ignored.
    """

    def __init__(self, pilot: Pilot) -> None:
        self.bad_missions = 0
        self._lock = threading.Lock()
        self.question = self._locked(lambda: pilot.question)
        self.take_up_site = self._locked(pilot.take_up_site)
        self.hear = self._locked(pilot.hear)
        self.miss = self._locked(pilot.miss)
        self.standstill = self._locked(pilot.standstill)
        self.set_vehicle = self._locked(pilot.set_vehicle)
        self.set_waypoints = self._locked(pilot.replace_waypoints)

    def _locked(self, method: Callable[_P, _R]) -> Callable[_P, _R]:
        def call(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
            with self._lock:
                return method(*arguments, **keywords)

        return call

    def query(self) -> Query:
        """For the next beacon."""
        question = self.question()
        return Query(question.pack(), Kind.RESIDUAL if question.packed_query else Kind.READING)

    def steer(self, result: Round, query: Query, hold: str | None = None) -> Command:
        """Act on the round that answered `query`, unless `hold` gives a reason not to.

        A beacon is queued ahead, so `query` may be older than the current question.
        """
        if hold or not result.valid:
            return self.miss(hold)
        read = Question.of if query.kind == Kind.RESIDUAL else Question.unpack
        return self.hear(result.votes, result.margin, result.energy, read(query.body))

    def take_vehicle(self, message: Any) -> None:
        self.set_vehicle(*vehicle_from_pmt(message))

    def take_mission(self, message: Any) -> None:
        try:
            self.set_waypoints(waypoints_from_pmt(message))
        except ValueError as error:
            self.bad_missions += 1
            _log.warning("the controller keeps its waypoints: %s", error)
