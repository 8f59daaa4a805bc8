# SPDX-License-Identifier: GPL-3.0-or-later
"""The record of a flight, and the figures that judge it."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import FloatArray
from ..files.output import write_csv
from ..files.text import FilePath
from .guidance import TESTING, Command, Guidance, lock_time_s
from .missions.mission import Mission
from .plot import plot_flights

TRACK_COLUMNS = ("time_s", "x", "y", "z", "waypoint", "valid", "vx", "vy", "vz")
_ARRIVAL_RADIUS_M = 0.3
# Noise can make the votes balance anywhere, so the pilot's word alone does not complete a mission.
# A short leg has a smaller tolerance, so that standing still does not complete it.
_TOLERANCE_M, _MIN_TOLERANCE_M, _SHARE_OF_A_LEG = 1.0, 0.5, 0.75
# After a hold, a drift may carry the UAV further for so long.
_RECOVERY_S = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class Flight:
    """A flown mission.

    Attributes:
        track: a row for each round: time_s, x, y, z, waypoint, valid, vx, vy, vz. The position is
            the true one that the sensors voted on, and the velocity is the command that followed.
        done: the controller believed that it had finished.
        stopped_by: why the flight ended before that, if it did.
        vote_error_rate: detected votes against the sensors' true majority, over valid rounds and
            without ties. None if there was nothing to compare.
        held: for a law that promises to keep to the legs, the rounds in which it could not steer.
    """

    mission: Mission
    track: FloatArray
    period_s: float
    done: bool
    vote_error_rate: float | None
    stopped_by: str | None = None
    held: NDArray[np.bool_] | None = None

    def __repr__(self) -> str:
        outcome = "completed" if self.completed else f"not completed ({self.cause})"
        return (
            f"Flight: {outcome}, {self.flight_time_s:g} s, {self.valid_rounds} of {self.rounds} "
            f"rounds valid, waypoints missed by up to {max(self.miss_m):.2f} m"
        )

    @property
    def rounds(self) -> int:
        """How many rounds the flight took."""
        return len(self.track)

    @property
    def valid_rounds(self) -> int:
        """How many rounds the controller could use."""
        return int(self.track[:, 5].sum())

    @property
    def flight_time_s(self) -> float:
        """The time from the start to the end."""
        return round(float(self.times_s[-1]) + self.period_s, 9) if self.rounds else 0.0

    @property
    def times_s(self) -> FloatArray:
        """The time of each round, (rounds,)."""
        return self.track[:, 0]

    @property
    def positions(self) -> FloatArray:
        """The true position in each round, in metres, (rounds, 3)."""
        return self.track[:, 1:4]

    @property
    def miss_m(self) -> list[float]:
        """The closest approach to each waypoint while it was the target, or at the flight's end."""
        misses = np.linalg.norm(np.array(self.mission.waypoints) - self._last_position, axis=1)
        misses[self._targets] = np.inf
        np.minimum.at(misses, self._targets, self._distances)
        return [float(miss) for miss in misses]

    @property
    def final_miss_m(self) -> float:
        """The distance from the last waypoint at the flight's end."""
        return float(np.linalg.norm(self._last_position - self.mission.waypoints[-1]))

    @property
    def off_route_m(self) -> float:
        """The farthest from the straight leg being flown, or from the one before if that is nearer.

        A vehicle that is not at the mission's start has its first leg from where it set off.
        """
        return float(self._off_route_m.max(initial=0))

    @property
    def cause(self) -> str | None:
        """Why the flight is not `completed`, or None if it is."""
        if not self.done:
            return self.stopped_by or "the flight ended before its mission"
        legs_m = np.linalg.norm(np.diff(self._route, axis=0), axis=1)
        tolerances = np.clip(_SHARE_OF_A_LEG * legs_m, _MIN_TOLERANCE_M, _TOLERANCE_M)
        misses = np.array(self.miss_m)
        for index in np.flatnonzero(misses > tolerances)[:1]:
            miss = f"missed it by {misses[index]:.2f} m"
            return f"the UAV took waypoint {index + 1} for reached, but {miss}"
        if self.held is not None and (strayed_m := self._strayed_m(self.held)) > _TOLERANCE_M:
            return f"the UAV strayed {strayed_m:.2f} m from its route"
        if self.final_miss_m > tolerances[-1]:
            return f"the UAV ended {self.final_miss_m:.2f} m from the last waypoint"
        return None

    @property
    def completed(self) -> bool:
        """The controller finished, and the UAV truly passed every waypoint and ended at the last.

        The tolerance is 1 m. After a short leg it is three quarters of the leg, and at least 0.5 m.
        Track control must also have kept within 1 m of the legs, unless it drifted off in a hold.
        """
        return self.cause is None

    @property
    def arrival_s(self) -> float | None:
        """The first moment within 0.3 m of the last waypoint."""
        on_last_leg = self._targets == len(self.mission.waypoints) - 1
        there = on_last_leg & (self._distances <= _ARRIVAL_RADIUS_M)
        return float(self.times_s[there][0]) if there.any() else None

    def hover_rms_m(self, start_s: float, end_s: float = np.inf) -> float | None:
        """The RMS distance from the current waypoint between two times."""
        during = (self.times_s >= start_s) & (self.times_s <= end_s)
        return float(np.sqrt(np.mean(self._distances[during] ** 2))) if during.any() else None

    def plot(self, path: FilePath | None = None) -> Any:
        """Draw the track as a Matplotlib figure. A path also saves it, as .pdf, .svg or .png."""
        return plot_flights({"flight": self}, path)

    def save_track(self, path: FilePath) -> None:
        """Write `track` as a CSV file with a header."""
        write_csv(path, TRACK_COLUMNS, track_rows(self))

    @property
    def _off_route_m(self) -> FloatArray:
        """In each round from the first command on."""
        moving = np.flatnonzero(self.track[:, 6:].any(axis=1))
        if not len(moving):
            return np.zeros(0)
        positions, targets = self.positions[moving[0] :], self._targets[moving[0] :]
        route = self._route
        if np.linalg.norm(positions[0] - route[0]) > _TOLERANCE_M:
            route[0] = positions[0]
        legs = (targets, np.maximum(targets - 1, 0))
        now, before = (_distances_from(positions, route[leg], route[leg + 1]) for leg in legs)
        return np.minimum(now, before)

    def _strayed_m(self, held: NDArray[np.bool_]) -> float:
        """The farthest off the route, but for the time from a hold until the UAV is back on it."""
        off_m = self._off_route_m
        rounds, held = np.arange(len(off_m)), held[self.rounds - len(off_m) :]
        last_held = np.maximum.accumulate(np.where(held, rounds, -np.inf))
        is_back = (off_m < _TOLERANCE_M) & ((rounds - last_held) * self.period_s > _RECOVERY_S)
        last_back = np.maximum.accumulate(np.where(is_back, rounds, -np.inf))
        return float(off_m[last_back >= last_held].max(initial=0))

    @property
    def _last_position(self) -> FloatArray:
        return self.positions[-1] if self.rounds else np.array(self.mission.start)

    @property
    def _route(self) -> FloatArray:
        return np.array([self.mission.start, *self.mission.waypoints])

    @property
    def _targets(self) -> NDArray[Any]:
        return self.track[:, 4].astype(int)

    @property
    def _distances(self) -> FloatArray:
        offsets = self.positions - np.array(self.mission.waypoints)[self._targets]
        distances: FloatArray = np.linalg.norm(offsets, axis=1)
        return distances


def _distances_from(points: FloatArray, starts: FloatArray, ends: FloatArray) -> FloatArray:
    """Of each point from its own segment."""
    ways = ends - starts
    along = ((points - starts) * ways).sum(axis=1) / np.maximum((ways**2).sum(axis=1), 1e-18)
    return np.linalg.norm(points - starts - along.clip(0, 1)[:, None] * ways, axis=1)


def track_rows(flight: Flight) -> Iterator[list[float]]:
    """The track as a CSV holds it."""
    for row in flight.track:
        values = (row.round(6) + 0.0).tolist()
        yield [*values[:4], int(values[4]), int(values[5]), *values[6:]]


class FlightLog:
    """Collects a flight round by round, in 72 bytes each."""

    def __init__(self, mission: Mission, period_s: float) -> None:
        self._mission, self._period_s = mission, period_s
        self._track = array("d")
        self._wrong = self._compared = 0
        self._held = bytearray()
        self._done = False
        self._cause: str | None = None
        self.rounds = 0
        self.late_s = 0.0  # how far the rounds are behind a vehicle that flies in real time
        self.waypoint_index = 0

    @property
    def time_s(self) -> float:
        return round(self.rounds * self._period_s + self.late_s, 9)

    def add(self, position: FloatArray, tally: ArrayLike, command: Command) -> None:
        """Log the round in which the votes summed to `tally`, and which `command` answered."""
        if not 0 <= command.waypoint_index < len(self._mission.waypoints):
            raise ValueError(f"the mission has no waypoint {command.waypoint_index}")
        self._track.extend(
            (self.time_s, *position.tolist(), self.waypoint_index, command.valid, *command.velocity)
        )
        self.rounds += 1
        self.waypoint_index, self._done = command.waypoint_index, command.done
        self._cause = command.cause
        if command.query:
            unable = not command.valid or command.cause not in (None, TESTING)
            self._held.append(unable and not any(command.velocity))
        if command.valid:
            for total, detected in zip(np.asarray(tally).tolist(), command.votes, strict=True):
                self._compared += total != 0
                self._wrong += total != 0 and total * detected <= 0

    def out_of_time(self) -> str:
        """The cause for a flight that took too long, with what most likely held it up."""
        cause, valid = f"time ran out after {self.time_s:g} s", int(sum(self._track[5::9]))
        if self._cause:
            return f"{cause}: {self._cause}"
        if not valid or 2 * valid < self.rounds:
            return f"{cause}: only {valid:,} of {self.rounds:,} rounds had an answer"
        distance_m = math.dist(self._track[-8:-5], self._mission.waypoints[self.waypoint_index])
        cause += f", {distance_m:.2f} m from waypoint {self.waypoint_index + 1}"
        if 10 * (lost := self.rounds - valid) > self.rounds:
            return f"{cause}, and {lost:,} of {self.rounds:,} rounds had no answer"
        return cause

    def flight(self, stopped_by: str | None = None) -> Flight:
        """`stopped_by` counts only if the controller did not end the flight itself."""
        track = np.array(self._track).reshape(-1, len(TRACK_COLUMNS))
        error_rate = self._wrong / self._compared if self._compared else None
        held = np.array(self._held, bool) if 0 < len(self._held) == self.rounds else None
        finished = self._done and not self._cause
        cause = self._cause if self._done else stopped_by
        return Flight(self._mission, track, self._period_s, finished, error_rate, cause, held)


def time_allowed_s(mission: Mission, guidance: Guidance) -> float:
    """Long enough for a flight that can finish: five times the legs at full speed, and pauses."""
    legs = np.abs(np.diff([mission.start, *mission.waypoints], axis=0)).max(axis=1)
    speeds = np.full(len(legs), guidance.update_rate)
    settling_s = 5 + 20 * guidance.arrival_rounds * guidance.period_s
    if guidance.control == "track":
        speeds = np.array([speed or guidance.cruise_speed for speed in mission.speeds])
        settling_s += lock_time_s(guidance)
    flying_s = (legs / np.minimum(speeds, guidance.max_speed)).sum()
    return float(5 * flying_s + len(legs) * settling_s + sum(mission.holds_s) + guidance.hover_s)
