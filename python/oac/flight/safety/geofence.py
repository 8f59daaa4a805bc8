# SPDX-License-Identifier: GPL-3.0-or-later
"""The fence, which does not take the sensors' word for where the UAV is."""

import math
from collections.abc import Sequence

import numpy as np

from ...checks import FloatArray, Point
from ..control.laws import Constraints
from ..estimation.estimator import Estimate
from ..missions.mission import Box
from ..tuning import Tuning
from .reckoning import DeadReckoning

_HORIZON_S = 3.0


def require_inside(fence: Box, waypoints: Sequence[Point]) -> None:
    low, high = np.array(fence).T
    outside = (np.array(waypoints) < low) | (np.array(waypoints) > high)
    for index, axis in np.argwhere(outside)[:1]:
        raise ValueError(
            f"waypoint {index + 1} is outside the fence: its {'xyz'[axis]} is "
            f"{waypoints[index][axis]:g}, not from {low[axis]:g} to {high[axis]:g}"
        )


class GeofenceMonitor:
    """Slows the UAV near the fence, and says when it would cross it.

    Args:
        start: for a law that keeps no estimate. Only the sum of the motion from there is checked.
    """

    def __init__(
        self, fence: Box, tuning: Tuning, reckoning: DeadReckoning, start: Point | None
    ) -> None:
        self.fence = fence
        self._low, self._high = np.array(fence).T
        self._tuning, self._reckoning, self._start = tuning, reckoning, start
        self._limits = Constraints()

    def constrain(self, constraints: Constraints, estimate: Estimate | None) -> Constraints:
        """Add the limits of speed, and keep a nudge out of the floor and inside the fence."""
        nudge = constraints.nudge
        if estimate and nudge.any():
            nudge = np.clip(estimate.rest + nudge, self._low, self._high) - estimate.rest
        return self._limits._replace(nudge=nudge, override=constraints.override)

    def breach(self, estimate: Estimate | None) -> str | None:
        """Take a round, and return why the flight must end, if it must."""
        tuning, reckoning = self._tuning, self._reckoning
        slack_m = tuning.fence_slack_m
        if self._start is not None:
            return self._crossing(
                "dead reckoning", reckoning.moved + reckoning.coast + self._start, 2 * slack_m
            )
        if estimate and not reckoning.latest:
            return None
        anchor = reckoning.anchor(min(_HORIZON_S, reckoning.span_s - _HORIZON_S))
        if not anchor or reckoning.span_s < _HORIZON_S:
            self._limits = Constraints()
            return None
        reckoned = reckoning.since(anchor)
        rest = reckoned.start + reckoned.travel + reckoning.coast
        gusts_m = tuning.gust_deviations * reckoned.gusts_m
        room = np.maximum([rest - self._low + gusts_m, self._high - rest + gusts_m], 0)
        braking = np.array(tuning.fence_braking)[[0, 0, 1]]
        down, up = tuning.fence_speed + np.sqrt(2 * braking * room)
        self._limits = Constraints(lowest=-down - reckoned.drift, highest=up - reckoned.drift)
        allowed_m = slack_m + reckoned.error_m + gusts_m
        allowed_m += (1 - tuning.min_gain) / 2 * math.hypot(*reckoned.travel)
        breach = self._crossing("dead reckoning", rest, allowed_m)
        if estimate and not breach:
            allowed_m = slack_m + 2 * estimate.deviation_m.max()
            return self._crossing("the estimate", estimate.rest, allowed_m)
        return breach

    def _crossing(self, source: str, place: FloatArray, slack_m: float) -> str | None:
        beyond = np.maximum(self._low - place, place - self._high)
        if beyond[axis := int(beyond.argmax())] <= slack_m:
            return None
        side = self.fence[axis][int(place[axis] > self._high[axis])]
        return f"{source} would cross the fence at {'xyz'[axis]} = {side:g} m"
