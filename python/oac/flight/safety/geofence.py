# SPDX-License-Identifier: GPL-3.0-or-later
"""The fence, and the checks that do not take the sensors' word for it."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...checks import FloatArray, Point
from ..control.laws import VelocityLimits
from ..estimation.estimator import Estimate
from ..missions.mission import Box

# How long the UAV holds its first position, to learn a steady drift from a standstill. The first
# second of a lock is too rough for that.
WAIT_S, _ROUGH_S = 4.0, 1.0
# A waypoint may lie on the fence, and the floor usually does, so the UAV may be this far beyond it.
_SLACK_M = 0.2
# The UAV nears the fence no faster than it could stop at these m/s^2, and this many m/s more.
_BRAKING, _CRAWL = np.array([1.2, 1.2, 0.7]), 0.25
_USUAL_LAG_S = 0.4
_CHECK_EVERY_S = 0.1
# The estimate may differ by so many metres from dead reckoning over so many seconds.
_TOLERANCE_M, _HORIZON_S = 0.5, 3.0
# Sensors that freeze in a hover let the UAV creep away, which looks just like a changing drift.
# After so much of it the UAV is moved a little, for some seconds, which frozen sensors miss.
_CREEP_M, _NUDGE_M, _NUDGE_S = 0.25, 0.1, 3.0
_MEMORY_S = 23.0
# The share of a distance by which a vehicle may miss its command.
_SPEED_ERROR = 0.03


def require_inside(fence: Box, waypoints: Sequence[Point]) -> None:
    low, high = np.array(fence).T
    outside = (np.array(waypoints) < low) | (np.array(waypoints) > high)
    for index, axis in np.argwhere(outside)[:1]:
        raise ValueError(
            f"waypoint {index + 1} is outside the fence: its {'xyz'[axis]} is "
            f"{waypoints[index][axis]:g}, not from {low[axis]:g} to {high[axis]:g}"
        )


class _Note(NamedTuple):
    time_s: float
    gap: FloatArray  # the estimate less the sum of all motion
    deviation_m: float
    moved: FloatArray


class _DeadReckoning:
    """An earlier estimate, the motion since, and the steady drift seen before it."""

    def __init__(self) -> None:
        self.time_s = 0.0
        self.moved: FloatArray = np.zeros(3)
        self.notes: deque[_Note] = deque()

    def move(self, velocity: FloatArray, period_s: float) -> None:
        self.time_s += period_s
        self.moved = self.moved + period_s * velocity

    def note(self, place: FloatArray, deviation_m: float) -> None:
        """Where the estimate puts the UAV now."""
        self.notes.append(_Note(self.time_s, place - self.moved, deviation_m, self.moved))
        while self.time_s - self.notes[0].time_s > _MEMORY_S:
            self.notes.popleft()

    def anchor(self, age_s: float, baseline_s: float) -> tuple[_Note, _Note] | None:
        """A note about `age_s` old, and one `baseline_s` or more before it that shows the drift."""
        notes = self.notes
        if not notes or notes[-1].time_s - notes[0].time_s < 0.9 * baseline_s:
            return None
        since_s = max(self.time_s - age_s, notes[0].time_s + 0.9 * baseline_s)
        return next((note for note in notes if note.time_s >= since_s), notes[-1]), notes[0]

    def since(self, anchor: tuple[_Note, _Note]) -> tuple[FloatArray, float]:
        """Where the UAV should be now, and roughly how far that may be off."""
        note, earlier = anchor
        reach = (self.time_s - note.time_s) / (note.time_s - earlier.time_s)
        flown_m = math.dist(self.moved, note.moved) + reach * math.dist(note.moved, earlier.moved)
        unsure_m = note.deviation_m + reach * (note.deviation_m + earlier.deviation_m)
        reckoned = self.moved + note.gap + reach * (note.gap - earlier.gap)
        return reckoned, unsure_m + _SPEED_ERROR * flown_m


class GeofenceMonitor:
    """Says when a flight must end.

    Args:
        start: for a law that keeps no estimate. Only the sum of the motion from there is checked.

    Attributes:
        limits: what the law must keep to for now.
    """

    def __init__(self, fence: Box, period_s: float, start: Point | None) -> None:
        self.fence = fence
        self.limits = VelocityLimits()
        self._low, self._high = np.array(fence).T
        self._period_s, self._start = period_s, start
        self._reckoning = _DeadReckoning()
        self._is_reported = False
        self._due_s = self._locked_s = self._nudge_end_s = 0.0
        self._trusted: tuple[_Note, _Note] | None = None

    def forget(self) -> None:
        """The vehicle moved without our commands."""
        self._reckoning.notes.clear()
        self._trusted, self._locked_s, self.limits = None, 0, VelocityLimits()

    def breach(
        self, command: FloatArray, reported: FloatArray | None, estimate: Estimate | None
    ) -> str | None:
        """Take a round's new command, and return why it must not be flown, if it must not."""
        reckoning = self._reckoning
        if reported is not None and not self._is_reported:
            self._is_reported = True
            self.forget()
        reckoning.move(command if reported is None else reported, self._period_s)
        if self._start is not None:
            return self._crossing("dead reckoning", reckoning.moved + self._start, 2 * _SLACK_M)

        self._locked_s += self._period_s * bool(estimate)
        if reckoning.time_s < self._due_s:
            return None
        self._due_s = reckoning.time_s + _CHECK_EVERY_S - 1e-9
        coast = 0 * command if reported is None else _USUAL_LAG_S * reported
        if estimate is None:
            return self._check_reckoning(None, coast)
        deviation_m = float(estimate.deviation_m.max())
        # Commands run ahead of the vehicle, to where it will rest. Its reports do not.
        place = estimate.position if self._is_reported else estimate.rest
        if self._locked_s < _ROUGH_S:
            return None
        reckoning.note(place, deviation_m)
        self._watch_for_creep(place, deviation_m)
        by_estimate = self._crossing("the estimate", estimate.rest, _SLACK_M + 2 * deviation_m)
        return self._check_reckoning(place, coast) or by_estimate

    def _check_reckoning(self, place: FloatArray | None, coast: FloatArray) -> str | None:
        anchor = self._reckoning.anchor(_HORIZON_S, WAIT_S - _ROUGH_S)
        if not anchor:
            return None
        reckoned, unsure_m = self._reckoning.since(anchor)
        apart_m = 0 if place is None else np.abs(reckoned - place).max()
        if apart_m > _TOLERANCE_M + 2 * unsure_m:
            return f"the sensors and dead reckoning disagree by {apart_m:.1f} m"
        rest = reckoned + coast
        room = np.maximum([rest - self._low, self._high - rest], 0)
        down, up = _CRAWL + np.sqrt(2 * _BRAKING * room)
        drift = (anchor[0].gap - anchor[1].gap) / (anchor[0].time_s - anchor[1].time_s)
        self.limits = self.limits._replace(lowest=-down - drift, highest=up - drift)
        return self._crossing("dead reckoning", rest, _SLACK_M + unsure_m / 2)

    def _watch_for_creep(self, place: FloatArray, deviation_m: float) -> None:
        reckoning = self._reckoning
        if reckoning.time_s < self._nudge_end_s:
            return
        if self.limits.nudge.any() or not self._trusted:
            self.limits = self.limits._replace(nudge=np.zeros(3))
            self._trusted = reckoning.anchor(0, WAIT_S - _ROUGH_S)
            return
        reckoned, unsure_m = reckoning.since(self._trusted)
        crept = reckoned - place
        if (crept_m := math.hypot(*crept)) > _CREEP_M + min(unsure_m, _CREEP_M):
            # Back the way it crept, and never into the floor or out of the fence.
            wanted = place - crept * (max(_NUDGE_M, 3 * deviation_m) / crept_m)
            self.limits = self.limits._replace(nudge=np.clip(wanted, self._low, self._high) - place)
            self._nudge_end_s = reckoning.time_s + _NUDGE_S

    def _crossing(self, source: str, place: FloatArray, slack_m: float) -> str | None:
        beyond = np.maximum(self._low - place, place - self._high)
        if beyond[axis := int(beyond.argmax())] <= slack_m:
            return None
        side = self.fence[axis][int(place[axis] > self._high[axis])]
        return f"{source} would cross the fence at {'xyz'[axis]} = {side:g} m"
