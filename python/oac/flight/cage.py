# SPDX-License-Identifier: GPL-3.0-or-later
"""The fence, and the dead reckoning that does not take the sensors' word for it."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..checks import FloatArray, Point
from .laws import Fix
from .mission import Box

# How long the UAV holds its first position, to learn a steady drift from a standstill.
WAIT_S = 3.0
# A waypoint may lie on the fence, and the floor usually does, so the UAV may be this far beyond it.
_SLACK_M = 0.2
# What any multirotor manages in a sudden stop, in m/s^2.
_BRAKING = 1.0
_SAMPLE_S = 0.1
# Dead reckoning runs from a fix of so many seconds ago, and may differ from the estimate by so many
# metres. The short one catches sensors that fail in flight, and the long one a creep in a hover.
_HORIZONS = ((3.0, 0.5), (20.0, 0.8))
_LONGEST_BASELINE_S = 20.0
# The share of the distance flown by which a vehicle may miss its command.
_SPEED_ERROR = 0.05


class _Sample(NamedTuple):
    time_s: float
    gap: FloatArray  # the estimate less the sum of all motion
    deviation_m: float
    moved: FloatArray


def require_inside(fence: Box, waypoints: Sequence[Point]) -> None:
    low, high = np.array(fence).T
    outside = (np.array(waypoints) < low) | (np.array(waypoints) > high)
    for index, axis in np.argwhere(outside)[:1]:
        raise ValueError(
            f"waypoint {index + 1} is outside the fence: its {'xyz'[axis]} is "
            f"{waypoints[index][axis]:g}, not from {low[axis]:g} to {high[axis]:g}"
        )


class Cage:
    """Says when a flight must end.

    Dead reckoning adds up the velocity that the autopilot reports, or else the commands, and the
    steady drift that was seen before. A law that keeps no estimate has only the sum since `start`.
    """

    def __init__(self, fence: Box, period_s: float, start: Point | None) -> None:
        self.fence = fence
        self._low, self._high = np.array(fence).T
        self._period_s, self._start = period_s, start
        self._moved = np.zeros(3)
        self._time_s = self._due_s = 0.0
        self._is_reported = False
        self._samples: deque[_Sample] = deque()

    def forget(self) -> None:
        """The vehicle moved without our commands."""
        self._samples.clear()

    def breach(
        self, command: FloatArray, reported: FloatArray | None, fix: Fix | None
    ) -> str | None:
        """Take a round's new command, and return why it must not be flown, if it must not."""
        self._time_s += self._period_s
        if reported is not None and not self._is_reported:
            self._is_reported = True
            self.forget()
        self._moved = self._moved + self._period_s * (command if reported is None else reported)
        if self._start is not None:
            return self._crossing("dead reckoning", self._moved + self._start, 2 * _SLACK_M)

        stop = command * (math.hypot(*command) / (2 * _BRAKING))
        if fix:
            slack_m = _SLACK_M + 2 * float(fix.deviation_m.max())
            if cause := self._crossing("the estimate", fix.rest + stop, slack_m):
                return cause
        if self._time_s < self._due_s:
            return None
        self._due_s = self._time_s + _SAMPLE_S - 1e-9
        # Commands run ahead of the vehicle, to where it will rest. Its reports do not.
        place = None if not fix else fix.position if self._is_reported else fix.rest
        if fix and place is not None:
            self._note(
                _Sample(
                    self._time_s, place - self._moved, float(fix.deviation_m.max()), self._moved
                )
            )
        causes = (self._check(*horizon, place, stop) for horizon in _HORIZONS)
        return next(filter(None, causes), None)

    def _note(self, sample: _Sample) -> None:
        self._samples.append(sample)
        while sample.time_s - self._samples[0].time_s > _HORIZONS[-1][0] + _LONGEST_BASELINE_S:
            self._samples.popleft()

    def _check(
        self, horizon_s: float, tolerance_m: float, place: FloatArray | None, stop: FloatArray
    ) -> str | None:
        samples = self._samples
        if not samples or samples[-1].time_s - samples[0].time_s < WAIT_S - 2 * _SAMPLE_S:
            return None
        # The drift is measured up to the anchor, and never over less time than it is used for.
        since_s = max(
            self._time_s - horizon_s,
            (samples[0].time_s + self._time_s) / 2,
            samples[0].time_s + WAIT_S,
        )
        anchor = next((sample for sample in samples if sample.time_s >= since_s), samples[-1])
        first = next(s for s in samples if s.time_s >= anchor.time_s - _LONGEST_BASELINE_S)
        baseline_s, elapsed_s = anchor.time_s - first.time_s, self._time_s - anchor.time_s
        reach = elapsed_s / max(baseline_s, _SAMPLE_S)
        reckoned = self._moved + anchor.gap + reach * (anchor.gap - first.gap)
        flown_m = math.dist(self._moved, anchor.moved) + reach * math.dist(
            anchor.moved, first.moved
        )
        unsure_m = 2 * (anchor.deviation_m + reach * (anchor.deviation_m + first.deviation_m))
        unsure_m += _SPEED_ERROR * flown_m
        if (
            place is not None
            and (apart_m := np.abs(reckoned - place).max()) > tolerance_m + unsure_m
        ):
            return f"the sensors and dead reckoning disagree by {apart_m:.1f} m"
        return self._crossing("dead reckoning", reckoned + stop, _SLACK_M + unsure_m)

    def _crossing(self, source: str, place: FloatArray, slack_m: float) -> str | None:
        beyond = np.maximum(self._low - place, place - self._high)
        if beyond[axis := int(beyond.argmax())] <= slack_m:
            return None
        side = self.fence[axis][int(place[axis] > self._high[axis])]
        return f"{source} would cross the fence at {'xyz'[axis]} = {side:g} m"
