# SPDX-License-Identifier: GPL-3.0-or-later
"""Flight as a client of the radio link: the pilot's questions go out, and rounds come back."""

import threading
from typing import Any

from numpy.typing import ArrayLike

from ..flight.guidance import Command
from ..flight.pilot import Pilot
from ..flight.question import Question
from ..link.phy.rounds import Round
from ..runtime.messages import vehicle_from_pmt


class Helm:
    """Any thread may call it."""

    def __init__(self, pilot: Pilot) -> None:
        self._pilot = pilot
        self._guard = threading.Lock()

    def query(self) -> bytes:
        """For the next beacon."""
        with self._guard:
            return self._pilot.question.pack()

    def steer(self, result: Round, query: bytes) -> Command:
        """Act on the round that answered `query`. A beacon is queued ahead, so it may be old."""
        with self._guard:
            if not result.valid:
                return self._pilot.miss()
            asked = Question.unpack(query)
            return self._pilot.hear(result.votes, result.margin, result.energy, asked)

    def hold(self, cause: str) -> Command:
        """In place of `steer`, for a round that must not be acted on."""
        with self._guard:
            return self._pilot.miss(cause)

    def set_vehicle(self, paused: str | None, velocity: ArrayLike | None) -> None:
        with self._guard:
            self._pilot.set_vehicle(paused, velocity)

    def take_vehicle(self, message: Any) -> None:
        self.set_vehicle(*vehicle_from_pmt(message))

    def standstill(self) -> Command:
        with self._guard:
            return self._pilot.standstill()

    def set_waypoints(self, waypoints: ArrayLike) -> None:
        with self._guard:
            self._pilot.replace_waypoints(waypoints)
