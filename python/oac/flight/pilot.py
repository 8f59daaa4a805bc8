# SPDX-License-Identifier: GPL-3.0-or-later
"""The controller: it flies a list of waypoints on feedback alone, and never sees a position."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import FloatArray, Point
from .guidance import STILL, Command, Guidance
from .laws import ControlLaw, PaperLaw
from .margin import MarginLaw
from .mission import Mission, checked_waypoints
from .question import Question


class Pilot:
    """Turns each round's feedback into a `Command`, and takes the next waypoint on arrival."""

    def __init__(self, route: Mission | ArrayLike, guidance: Guidance, *, continuous: bool = False):
        self.guidance = guidance
        self._waypoints = as_mission(route).waypoints
        self._law: ControlLaw = (
            MarginLaw(guidance)
            if guidance.control == "margin"
            else PaperLaw(guidance, continuous=continuous)
        )
        self._index = 0
        self._round = 0
        self._missed = 0
        self._last_arrival: int | None = None
        self._done = False

    @property
    def waypoint(self) -> Point:
        return self._waypoints[self._index]

    @property
    def question(self) -> Question:
        return Question(self.waypoint)

    def standstill(self) -> Command:
        """Hold still, without counting a round."""
        return self._command(False, STILL, STILL)

    def replace_waypoints(self, waypoints: ArrayLike) -> None:
        previous = self.waypoint
        self._waypoints, self._index = checked_waypoints(waypoints), 0
        self._last_arrival = None
        self._law.retarget(np.subtract(self.waypoint, previous))

    def hear(
        self,
        votes: ArrayLike,
        margin: ArrayLike | None,
        energy: ArrayLike | None,
        asked: Question | None = None,
    ) -> Command:
        """Act on a valid round. Values that no detector gives make it invalid after all.

        Args:
            asked: what the round answered, if that may be older than the current question.
        """
        feedback = np.asarray(votes, float)
        outdated = asked is not None and asked.pack() != self.question.pack()
        if outdated or not np.abs(feedback).max() <= 1:
            return self.miss()
        if margin is None or energy is None:
            return self.steer(feedback)
        with np.errstate(all="ignore"):
            lean = np.divide(margin, energy, dtype=float)
        return self.steer(feedback, lean) if np.isfinite(lean).all() else self.miss()

    def steer(self, feedback: FloatArray, lean: FloatArray | None = None) -> Command:
        """Act on a valid round."""
        self._round += 1
        self._missed = 0
        velocity = self._law.steer(feedback, lean)
        if self._last_arrival is None and self._law.arrived():
            self._arrive()
        if self._last_arrival is not None:
            hovered_s = (self._round - self._last_arrival) * self.guidance.period_s
            self._done = hovered_s >= self.guidance.hover_s
        moving = STILL if self._done else _point(velocity)
        return self._command(True, moving, _point(np.sign(feedback)))

    def miss(self, cause: str | None = None) -> Command:
        """Hold still through an invalid round, which does not count toward arrival."""
        self._round += 1
        self._law.hold()
        self._missed += 1
        if self._missed == self.guidance.arrival_rounds:
            # A wind may have carried it anywhere, so it must arrive again.
            self._last_arrival = None
            self._law.retarget(np.zeros(3))
        return self.standstill()._replace(cause=cause)

    def _arrive(self) -> None:
        if self._index + 1 == len(self._waypoints):
            self._last_arrival = self._round
            return
        previous = self.waypoint
        self._index += 1
        self._law.retarget(np.subtract(self.waypoint, previous))

    def _command(self, valid: bool, velocity: Point, votes: Point) -> Command:
        period_s = self.guidance.period_s
        return Command(
            self._round, valid, velocity, period_s, self.waypoint, self._index, self._done, votes
        )


def as_mission(route: Mission | ArrayLike) -> Mission:
    return route if isinstance(route, Mission) else Mission(checked_waypoints(route))


def _point(values: FloatArray) -> Point:
    x, y, z = values.tolist()
    return x, y, z
