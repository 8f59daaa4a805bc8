# SPDX-License-Identifier: GPL-3.0-or-later
"""What any control law offers the pilot, and the paper's law."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np

from ...checks import FloatArray, Point
from ..guidance import Guidance
from ..question import Question
from ..vectors import within
from .arrival import ArrivalTest


class Answer(NamedTuple):
    """A valid round, with any flipped signs undone."""

    feedback: FloatArray  # the majorities, or with continuous feedback the mean offset
    lean: FloatArray | None  # margin over energy, if that is known
    asked: Question


class Fix(NamedTuple):
    """The UAV's estimate of itself, in metres."""

    position: FloatArray
    deviation_m: FloatArray
    rest: FloatArray  # where it would stop


class Leash(NamedTuple):
    """What a cage asks of a law that keeps a position."""

    nudge: FloatArray = np.zeros(3)  # to add to its target, as a test of the sensors
    lowest: FloatArray = np.full(3, -np.inf)  # command on each axis
    highest: FloatArray = np.full(3, np.inf)


class ControlLaw(Protocol):
    question: Question
    leash: Leash

    @property
    def fix(self) -> Fix | None:
        """None for a law that keeps no position, and while one has no lock."""

    @property
    def trouble(self) -> str | None:
        """Why it cannot steer, although it hears answers."""

    def set_vehicle(self, paused: bool, velocity: FloatArray | None) -> None:
        """Whether the vehicle ignores commands, and the velocity that it reports."""

    def retarget(self, waypoint: Point, speed: float | None) -> None: ...

    def steer(self, answer: Answer | None) -> FloatArray:
        """The velocity after a round. None is an invalid one."""

    def arrived(self) -> bool: ...


class WaypointLaw(ABC):
    """A law that asks for votes on its waypoint, and holds still in any round without them."""

    fix: Fix | None = None
    trouble: str | None = None

    def __init__(self, start: Point) -> None:
        self.question = Question(start)
        self.leash = Leash()
        self._paused = self._has_waypoint = False

    def set_vehicle(self, paused: bool, velocity: FloatArray | None) -> None:
        self._paused = paused

    def retarget(self, waypoint: Point, speed: float | None) -> None:
        if self._has_waypoint:
            self._shift(np.subtract(waypoint, self.question.point))
        self.question, self._has_waypoint = Question(waypoint), True

    def steer(self, answer: Answer | None) -> FloatArray:
        # A beacon is queued ahead, so one round still votes on the waypoint that was just reached.
        current = answer and (
            answer.asked is self.question or answer.asked.pack() == self.question.pack()
        )
        if answer and current and not self._paused:
            return self._push(answer)
        self._hold()
        return np.zeros(3)

    @abstractmethod
    def arrived(self) -> bool: ...

    @abstractmethod
    def _push(self, answer: Answer) -> FloatArray: ...

    @abstractmethod
    def _hold(self) -> None: ...

    @abstractmethod
    def _shift(self, shift: FloatArray) -> None:
        """The waypoint moved by this much."""


class PaperLaw(WaypointLaw):
    """velocity = -clamp(mu g), where g is a majority or, if `continuous`, a mean offset."""

    def __init__(self, guidance: Guidance, start: Point, *, continuous: bool = False) -> None:
        super().__init__(start)
        self._gain, self._limit = guidance.update_rate, guidance.max_speed
        self._full_speed = self._limit if continuous else min(self._gain, self._limit)
        self._arrival = ArrivalTest(guidance.arrival_rounds, 0.1 if continuous else 0.3)

    def arrived(self) -> bool:
        return self._arrival.arrived()

    def _push(self, answer: Answer) -> FloatArray:
        push = within(self._gain * answer.feedback, self._limit)
        self._arrival.add(push / self._full_speed, answer.lean)
        return 0.0 - push

    def _hold(self) -> None:
        pass

    def _shift(self, shift: FloatArray) -> None:
        self._arrival.restart()
