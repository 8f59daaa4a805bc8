# SPDX-License-Identifier: GPL-3.0-or-later
"""What any control law offers the pilot, and the paper's law."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...checks import FloatArray, Point
from ..estimation.estimator import Estimate
from ..guidance import Guidance
from ..question import Measurement, Question, within

# Pushing this hard on average, the UAV is still on its way and not leaning into a wind.
_MAX_EFFORT = 0.75
# Margin over energy beyond which three sensors in four say that the UAV is elsewhere.
_MAX_MARGIN = 0.5


class Constraints(NamedTuple):
    """What the safety monitors ask of a law that keeps a position."""

    nudge: FloatArray = np.zeros(3)  # to add to its target, as a test of the sensors
    lowest: FloatArray = np.full(3, -np.inf)  # command on each axis
    highest: FloatArray = np.full(3, np.inf)
    override: FloatArray | None = None  # to command, in place of steering


class ControlLaw(ABC):
    """Turns each round into a velocity, and asks the next question."""

    question: Question
    constraints = Constraints()
    estimate: Estimate | None = None  # only of a law that keeps a position, while it has a lock
    trouble: str | None = None  # why it cannot steer, although it hears answers
    failure: str | None = None  # why it never will
    delay_s = 0.0  # that it has found the vehicle to have, beyond a usual one
    paused = False  # the vehicle ignores commands
    reported: FloatArray | None = None  # the velocity that the vehicle reports

    @abstractmethod
    def retarget(self, waypoint: Point, speed: float | None) -> None: ...

    @abstractmethod
    def steer(self, measurement: Measurement | None, elapsed_s: float) -> FloatArray:
        """The velocity after a round. None is an invalid one."""

    @abstractmethod
    def arrived(self) -> bool: ...


class WaypointLaw(ControlLaw):
    """A law that asks for votes on its waypoint, and holds still in any round without them."""

    def __init__(self, start: Point) -> None:
        self.question, self._has_waypoint = Question(start), False

    def retarget(self, waypoint: Point, speed: float | None) -> None:
        if self._has_waypoint:
            self._shift(np.subtract(waypoint, self.question.point))
        self.question, self._has_waypoint = Question(waypoint), True

    def steer(self, measurement: Measurement | None, elapsed_s: float) -> FloatArray:
        # A beacon is queued ahead, so one round still votes on the waypoint that was just reached.
        asked, question = measurement.asked if measurement else None, self.question
        current = asked and (asked is question or asked.pack() == question.pack())
        self._elapse(elapsed_s)
        if measurement and current and not self.paused:
            return self._push(measurement)
        self._hold()
        return np.zeros(3)

    @abstractmethod
    def _push(self, measurement: Measurement) -> FloatArray: ...

    def _elapse(self, elapsed_s: float) -> None:
        """So long has passed under the last command."""

    def _hold(self) -> None:
        """A round passes in which the UAV holds still."""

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

    def _push(self, measurement: Measurement) -> FloatArray:
        push = within(self._gain * measurement.feedback, self._limit)
        self._arrival.add(push / self._full_speed, measurement.margin)
        return 0.0 - push

    def _shift(self, shift: FloatArray) -> None:
        self._arrival.restart()


class ArrivalTest:
    """An axis has arrived when its effort balances, or in wind when it is steady and not full.

    Effort is the commanded speed as a share of the most that the law commands.

    Args:
        window: rounds over which effort must balance. Steadiness takes four times as many.
        tolerance: the largest mean effort that counts as balanced.
    """

    def __init__(self, window: int, tolerance: float) -> None:
        self._window = window
        self._tolerance = tolerance
        # Running sums of effort and margin, as a ring: any recent mean is one subtraction.
        self._sums = np.zeros((4 * window + 1, 2, 3))
        self._count = 0

    def restart(self) -> None:
        self._count = 0
        self._sums[0] = 0

    def add(self, effort: FloatArray, margin: FloatArray | None) -> None:
        previous = self._sum(0)
        self._count += 1
        latest = self._sum(0)
        latest[0] = previous[0] + effort
        latest[1] = previous[1] if margin is None else previous[1] + margin

    def arrived(self) -> bool:
        window = self._window
        if self._count < window:
            return False
        effort, margin = (np.abs(self._sum(0) - self._sum(window)) / window).tolist()
        if max(margin) > _MAX_MARGIN:
            return False
        if max(effort) <= self._tolerance:
            return True
        if self._count < 4 * window or max(effort) > _MAX_EFFORT:
            return False
        late = (self._sum(0) - self._sum(2 * window))[0] / (2 * window)
        early = (self._sum(2 * window) - self._sum(4 * window))[0] / (2 * window)
        unforced = np.maximum(np.abs(early), np.abs(late)) <= _MAX_EFFORT
        return bool((unforced & (np.abs(late - early) <= self._tolerance)).all())

    def _sum(self, rounds_ago: int) -> FloatArray:
        row: FloatArray = self._sums[(self._count - rounds_ago) % len(self._sums)]
        return row
