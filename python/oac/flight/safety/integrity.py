# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the sensors follow the commands.

An estimate that falls short of dead reckoning is only a doubt, since a gust or a slow vehicle looks
the same at first. So the UAV stops steering, and watches. Gusts do not depend on the commands, and
go on moving it. A slow vehicle catches up. If neither happens the air is calm, and a short move
back along its way decides: sound sensors see it, and failed ones do not.
"""

import math

from ...checks import FloatArray
from ..control.laws import Constraints
from ..estimation.estimator import Estimate
from ..tuning import Tuning
from .reckoning import DeadReckoning, Note, Reckoning

# Short horizons catch a failure at speed soon, and long ones a slow failure.
_HORIZONS_S = (3.0, 2.0, 1.0, 0.5, 0.3)
# The test move lasts so long, and the UAV has the same time to settle as before it.
_MOVE_S = 1.5
# The estimate needs so long to shed what the last commands did to it.
_SETTLE_S = 1.0


class _Test:
    """The UAV stops and waits, moves back, and waits again.

    Attributes:
        command: to fly for now.
    """

    def __init__(
        self, tuning: Tuning, reckoned: Reckoning, reckoning: DeadReckoning, position: FloatArray
    ) -> None:
        self._tuning, self._reckoned, self._reckoning = tuning, reckoned, reckoning
        self._way = reckoned.travel / math.hypot(*reckoned.travel)
        self._started_s, self._moved = reckoning.time_s, reckoning.moved
        self._watched_from = self._moved_from = position
        self._settled, self._moved_s = False, 0.0
        self.command = -reckoned.drift
        self.move_m = self.seen_m = self._deviation_m = 0.0
        self.passed = self.failed = False

    def step(self, estimate: Estimate | None) -> None:
        tuning, reckoned, way = self._tuning, self._reckoned, self._way
        self.command = -reckoned.drift
        if not estimate:  # A test that nobody watches shows nothing, so it starts again.
            self._started_s, self.move_m = self._reckoning.time_s, 0
            return
        time_s, position = self._reckoning.time_s - self._started_s, estimate.position
        settling = time_s < _SETTLE_S
        if not self._settled and not settling:
            self._watched_from, self._settled = position, True
        moved = position - self._watched_from
        along_m = float(moved @ way)
        # Before the test move, motion along the way may be the vehicle coasting.
        unbidden = moved - (along_m if self.move_m else max(along_m, 0)) * way
        self._deviation_m = max(self._deviation_m, estimate.deviation_m.max())
        if math.hypot(*unbidden) > tuning.blown_m + (6 if settling else 3) * self._deviation_m:
            self.passed = True
        elif not self.move_m:
            self._wait(position, time_s)
        elif time_s < self._moved_s + _MOVE_S - 1e-9:
            self.command = self.command - self.move_m / _MOVE_S * way
        elif time_s > self._moved_s + _MOVE_S + tuning.test_wait_s:
            self.seen_m = max(float((self._moved_from - position) @ way), 0)
            self.failed = self.seen_m < tuning.min_gain * self.move_m
            self.passed = not self.failed

    def _wait(self, position: FloatArray, time_s: float) -> None:
        tuning, reckoned = self._tuning, self._reckoned
        told = reckoned.travel + self._reckoning.moved - self._moved + time_s * reckoned.drift
        told_m, seen_m = float(told @ self._way), float((position - reckoned.start) @ self._way)
        self.passed = time_s > _SETTLE_S and seen_m > (1 + tuning.min_gain) / 2 * told_m
        if time_s > tuning.test_wait_s:
            # The move also undoes some of the way that nobody saw.
            shortest_m, longest_m = tuning.test_move_m
            self.move_m = min(max((told_m - seen_m) / 2, shortest_m), longest_m)
            self._moved_from, self._moved_s = position, time_s


class IntegrityMonitor:
    """Attributes: constraints: what the law must do for now."""

    def __init__(self, tuning: Tuning, reckoning: DeadReckoning, *, fenced: bool) -> None:
        self._tuning, self._reckoning = tuning, reckoning
        self._tested_s: list[float] = []
        self._creep_m = tuning.creep_m[0 if fenced else 1]
        self.forget()

    def forget(self) -> None:
        self.constraints = Constraints()
        self._test: _Test | None = None
        self._trusted: tuple[Note, Note] | None = None
        self._nudged: Note | None = None

    def failure(self, estimate: Estimate | None) -> str | None:
        """Take a round, and return why the flight must end, if it must."""
        if self._reckoning.is_ready and not self._test and (latest := self._reckoning.latest):
            self._watch_for_creep(latest)
            if reckoned := self._doubt(latest):
                count, span_s = self._tuning.max_tests
                self._tested_s = [t for t in self._tested_s if t > latest.time_s - span_s]
                if self._tested_s:  # Had that test passed wrongly, the drift since would be false.
                    reckoned = reckoned._replace(drift=0 * reckoned.drift)
                self._test = _Test(self._tuning, reckoned, self._reckoning, latest.place)
                self._tested_s.append(latest.time_s)
                if len(self._tested_s) > count:
                    return (
                        "the UAV keeps falling short of its commands: the vehicle is too slow, or "
                        "the sensors see only part of its motion"
                    )
        if not (test := self._test):
            return None
        test.step(estimate)
        self.constraints = Constraints(override=test.command)
        if test.passed:
            self._reckoning.forget()
            self.forget()
        if not test.failed:
            return None
        return (
            f"the sensors do not follow the commands: they saw {test.seen_m:.1f} m of a test move "
            f"of {test.move_m:.1f} m. They have failed, or the vehicle is stuck or far too slow"
        )

    def _doubt(self, latest: Note) -> Reckoning | None:
        """The dead reckoning that the estimate falls short of, if there is one."""
        tuning = self._tuning
        for anchor in filter(None, map(self._reckoning.anchor, _HORIZONS_S)):
            reckoned = self._reckoning.since(anchor)
            travel_m = math.hypot(*reckoned.travel)
            seen_m = float((latest.place - reckoned.start) @ reckoned.travel) / max(travel_m, 1e-9)
            allowed_m = 2 * reckoned.error_m + tuning.gust_deviations * reckoned.gusts_m
            short = travel_m - max(seen_m, 0) > tuning.shortfall_m + allowed_m
            if short and seen_m < tuning.min_gain * travel_m:
                return reckoned
        return None

    def _watch_for_creep(self, latest: Note) -> None:
        """Sensors that freeze in a hover let the UAV creep away, which looks like a new drift.

        So its target is nudged back. Frozen sensors miss that, and the commands grow to a doubt.
        """
        tuning, nudge = self._tuning, self.constraints.nudge
        if self._nudged:
            followed = (latest.place - self._nudged.place) @ nudge > (nudge @ nudge) / 2
            if followed and latest.time_s > self._nudged.time_s + 2 * tuning.test_wait_s:
                self.forget()
            return
        if self._reckoning.span_s < 3:
            return
        if not self._trusted or math.dist(self._trusted[0].place, latest.place) > self._creep_m:
            self._trusted = self._reckoning.anchor(0)
            return
        reckoned = self._reckoning.since(self._trusted)
        crept = reckoned.start + reckoned.travel - latest.place
        allowed_m = reckoned.error_m + tuning.gust_deviations * reckoned.gusts_m
        if (crept_m := math.hypot(*crept)) > self._creep_m + min(allowed_m, tuning.shortfall_m):
            nudge_m = min(max(8 * latest.deviation_m, tuning.nudge_m[0]), tuning.nudge_m[1])
            self.constraints, self._nudged = Constraints(-crept * (nudge_m / crept_m)), latest
