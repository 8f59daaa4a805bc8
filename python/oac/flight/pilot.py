# SPDX-License-Identifier: GPL-3.0-or-later
"""The controller: it flies a mission on feedback alone, and never sees the true position."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import FloatArray, Point
from .control.laws import ControlLaw, PaperLaw
from .control.margin import MarginLaw
from .control.track import TrackLaw
from .estimation.locator import Locator, PositionLocator
from .estimation.site_locator import SiteLocator
from .guidance import STILL, Command, Guidance, lock_time_s
from .missions.mission import Mission, checked_waypoints
from .policy import fence_of
from .question import Measurement, Question, as_point
from .safety.geofence import GeofenceMonitor, require_inside
from .safety.integrity import IntegrityMonitor
from .safety.reckoning import DeadReckoning
from .tuning import Tuning

# A vehicle that stops obeying this near a last waypoint on the ground has landed there.
_LANDED_M = 0.5


class Pilot:
    """Turns each round's feedback into a `Command`, and takes the next waypoint on arrival."""

    def __init__(
        self,
        route: Mission | ArrayLike,
        guidance: Guidance,
        *,
        continuous: bool = False,
        locator: Locator | None = None,
    ) -> None:
        mission = as_mission(route)
        self.guidance, self._tuning = guidance, guidance.tuning or Tuning()
        fence = fence_of(mission, guidance)
        start, wait_s = mission.start, self._tuning.fence_wait_s if fence else 0
        if guidance.control == "track":
            locator = locator or _locator_for(guidance, self._tuning, start)
            self._law: ControlLaw = TrackLaw(guidance, start, locator, wait_s)
        elif guidance.control == "margin":
            self._law = MarginLaw(guidance, start)
        else:
            self._law = PaperLaw(guidance, start, continuous=continuous)
        reckons_from = None if guidance.control == "track" else start
        self._reckoning = reckoning = DeadReckoning(self._tuning, wait_s)
        self._integrity = IntegrityMonitor(self._tuning, reckoning, fenced=bool(fence))
        self._geofence = fence and GeofenceMonitor(fence, self._tuning, reckoning, reckons_from)
        self._round = self._missed = self._troubled = 0
        self._elapsed_s = guidance.period_s
        self._flown: FloatArray = np.zeros(3)
        self._paused: str | None = None
        self._energy: float | None = None
        self._done = self._has_flown = False
        self._failure: str | None = None
        self._take(mission)

    @property
    def waypoint(self) -> Point:
        return self._mission.waypoints[self._index]

    @property
    def question(self) -> Question:
        return self._law.question

    def standstill(self) -> Command:
        """Hold still, without counting a round."""
        return self._command(False, STILL, STILL, None)

    def replace_waypoints(self, route: Mission | ArrayLike) -> None:
        mission = as_mission(route)
        if self._geofence:
            require_inside(self._geofence.fence, mission.waypoints)
        self._take(mission)

    def take_up_site(self) -> None:
        """The sensors turn out to be cameras or anchors: begin the mission anew, with `fusion`."""
        rounds, paused = self._round, self._paused
        Pilot.__init__(self, self._mission, replace(self.guidance, fusion=True))
        self._round = rounds
        self.set_vehicle(paused)

    def set_vehicle(
        self, paused: str | None, velocity: ArrayLike | None = None, elapsed_s: float | None = None
    ) -> None:
        """Why the vehicle does not obey, if it does not, and the velocity that it reports.

        Args:
            elapsed_s: from the last round to the next one, if that is not one period.
        """
        if elapsed_s is not None:
            self._elapsed_s = max(checks.number("elapsed_s", elapsed_s, 0), 1e-6)
        self._paused, self._law.paused = paused, bool(paused)
        reported = None if velocity is None else np.array(checks.point("velocity", velocity))
        self._law.reported = reported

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
        asked = asked or self.question
        feedback, normalised, level = np.asarray(votes, float), None, 1.0
        if not all(-1 <= vote <= 1 for vote in feedback.tolist()):
            return self.miss()
        if margin is not None and energy is not None:
            margins, energies = np.asarray(margin, float), np.asarray(energy, float)
            if not (math.isfinite(margins.sum() + energies.sum()) and energies.min() > 0):
                return self.miss()
            if too_few := self._below_quorum(energies):
                return self.miss(too_few)
            normalised, level = margins / energies * asked.signs, sum(energies.tolist()) / 3
        return self.steer(Measurement(feedback * asked.signs, normalised, asked, level))

    def miss(self, cause: str | None = None) -> Command:
        """Take an invalid round, which does not count toward arrival."""
        return self.steer(None, cause)

    def steer(self, measurement: Measurement | None, cause: str | None = None) -> Command:
        self._round += 1
        law, elapsed_s, self._elapsed_s = self._law, self._elapsed_s, self.guidance.period_s
        velocity = law.steer(measurement, elapsed_s)
        trouble = law.trouble if measurement else None
        self._stayed_s += elapsed_s * self._has_arrived
        if measurement and not (self._paused or trouble):
            self._has_flown, self._missed, self._troubled = True, 0, 0
            self._make_progress()
        else:
            self._wait(trouble)
        if not self._done and (failure := law.failure or self._check(elapsed_s)):
            self._fail(failure)
        self._flown = velocity
        votes = as_point(np.sign(measurement.feedback)) if measurement else STILL
        moving = STILL if self._done else as_point(velocity)
        return self._command(bool(measurement), moving, votes, self._paused or cause or trouble)

    def _check(self, elapsed_s: float) -> str | None:
        """Why this round's command must not be flown, if it must not."""
        law, reckoning = self._law, self._reckoning
        if self._paused:
            reckoning.forget()
            self._integrity.forget()
            law.constraints = self._integrity.constraints
            return None
        reckoning.move(self._flown, law.reported, elapsed_s)
        reckoning.note(law.estimate, law.delay_s, elapsed_s)
        failure = self._integrity.failure(law.estimate)
        law.constraints = self._integrity.constraints
        if self._geofence:
            failure = failure or self._geofence.breach(law.estimate)
            law.constraints = self._geofence.constrain(law.constraints, law.estimate)
        return failure

    def _below_quorum(self, energies: FloatArray) -> str | None:
        if not self.guidance.quorum:
            return None
        energy = float(energies.mean())
        self._energy = energy if self._energy is None else 0.9 * self._energy + 0.1 * energy
        if self._energy >= self.guidance.quorum - 0.5:
            return None
        return f"fewer than the quorum of {self.guidance.quorum} sensors answer"

    def _take(self, mission: Mission) -> None:
        self._mission, self._index, self._stayed_s = mission, 0, 0.0
        self._head_for_waypoint()

    def _head_for_waypoint(self) -> None:
        self._has_arrived = False
        self._law.retarget(self.waypoint, self._mission.speeds[self._index])

    def _make_progress(self) -> None:
        self._has_arrived = self._has_arrived or self._law.arrived()
        if not self._has_arrived:
            return
        is_last = self._index + 1 == len(self._mission.waypoints)
        stay_s = self._mission.holds_s[self._index] + (self.guidance.hover_s if is_last else 0)
        if self._stayed_s < stay_s - 1e-9:
            return
        if is_last:
            self._done = True
        else:
            self._index, self._stayed_s = self._index + 1, 0
            self._head_for_waypoint()

    def _wait(self, trouble: str | None) -> None:
        self._missed += 1
        if self._missed == self.guidance.arrival_rounds and self._has_arrived:
            # A wind may have carried it anywhere, so it must arrive again. Its stay then goes on.
            self._head_for_waypoint()
        if self._paused:
            self._done = self._done or self._has_landed()
        elif trouble and not self._law.estimate:
            self._troubled += 1
            if self._troubled * self.guidance.period_s > (limit_s := lock_time_s(self.guidance)):
                cause = f"the sensors' answers gave no steady position in {limit_s:g} s"
                self._fail(f"{cause}: {trouble}" if self.guidance.fusion else cause)

    def _has_landed(self) -> bool:
        estimate, is_last = self._law.estimate, self._index + 1 == len(self._mission.waypoints)
        if not (estimate and is_last and self._has_flown and self.waypoint[2] <= 0):
            return False
        return math.dist(estimate.position, self.waypoint) < _LANDED_M

    def _fail(self, cause: str) -> None:
        self._done, self._failure = True, cause

    def _command(self, valid: bool, velocity: Point, votes: Point, cause: str | None) -> Command:
        question, estimate = self.question, self._law.estimate
        asks_values = bool(question.scale_m)
        return Command(
            self._round,
            valid,
            velocity,
            self.guidance.period_s,
            self.waypoint,
            self._index,
            self._done,
            votes,
            self._failure if self._done else cause,
            as_point(estimate.position) if estimate else None,
            as_point(estimate.deviation_m) if estimate else None,
            *(question if asks_values else ()),
        )


def _locator_for(guidance: Guidance, tuning: Tuning, start: Point) -> Locator:
    if guidance.fusion:
        return SiteLocator(tuning, guidance.period_s, start, guidance.calibration_error_m)
    return PositionLocator(tuning, guidance.period_s, start, math.sqrt(guidance.noise_variance))


def as_mission(route: Mission | ArrayLike) -> Mission:
    return route if isinstance(route, Mission) else Mission(checked_waypoints(route))
