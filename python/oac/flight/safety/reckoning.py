# SPDX-License-Identifier: GPL-3.0-or-later
"""Dead reckoning: an earlier estimate, the motion since, and the steady drift seen before it."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ...checks import FloatArray
from ..estimation.estimator import Estimate
from ..tuning import Tuning

_NOTE_EVERY_S = 0.1
# The first moments of a lock are too rough to use. Until the notes span the second time, the
# filter's first drift is taken, since its later ones may already stem from failed sensors.
_ROUGH_S, _MIN_SPAN_S = 0.3, 2.0
_MEMORY_S = 23.0
# The share of a distance by which the motion behind a drift may be wrong.
_SPEED_ERROR = 0.03
_DIFFERENCE_S = 0.7
# A larger deviation is mostly a lasting error, which does not change over a few seconds.
_MAX_JITTER_M = 0.05


class Note(NamedTuple):
    time_s: float
    place: FloatArray  # by the estimate
    deviation_m: float
    moved: FloatArray  # the sum of all motion
    gust_speed: float  # as it was known then


class Reckoning(NamedTuple):
    """The way from a note to the present."""

    start: FloatArray
    travel: FloatArray  # with the drift
    drift: FloatArray  # zero unless it stands out from its own error
    error_m: float  # from the estimates' errors, roughly
    gusts_m: float  # the deviation that gusts add on each axis


class DeadReckoning:
    """Sums the commands, or the velocity that the vehicle reports, and keeps notes of the estimate.

    Args:
        wait_s: for which the UAV stays put after its first lock, while the gusts are measured.

    Attributes:
        latest: the note of this round, if one was taken.
        gust_speed: the RMS of the drift that neither of those shows. It is measured across the
            commanded motion, where failed sensors and a slow vehicle leave no trace.
    """

    def __init__(self, tuning: Tuning, wait_s: float) -> None:
        self._wait_s = wait_s
        self.time_s = self.gust_speed = 0.0
        self.moved: FloatArray = np.zeros(3)
        self.coast: FloatArray = np.zeros(3)
        self.latest: Note | None = None
        self._tuning = tuning
        self._notes: list[Note] = []
        self._is_reported = False
        self._velocity, self._lags_s = np.zeros(3), np.array(tuning.usual_lags_s)[[0, 0, 1]]
        self._usual_lags_s = self._lags_s
        self._first_drift, self._first_drift_error = np.zeros(3), 0.0
        self._locked_s = self._measured_s = 0.0

    @property
    def span_s(self) -> float:
        return self.time_s - self._notes[0].time_s if self._notes else 0

    @property
    def is_ready(self) -> bool:
        return self._wait_s <= 0

    def forget(self) -> None:
        """The vehicle moved without our commands, or the drift has changed."""
        self._notes.clear()
        self._locked_s = 0

    def move(self, command: FloatArray, reported: FloatArray | None, elapsed_s: float) -> None:
        if reported is not None and not self._is_reported:
            self._is_reported = True
            self.forget()
        self.time_s += elapsed_s
        self._velocity += -np.expm1(-elapsed_s / self._lags_s) * (command - self._velocity)
        velocity = self._velocity if reported is None else reported
        self.moved, self.coast = self.moved + elapsed_s * velocity, self._lags_s * velocity

    def note(self, estimate: Estimate | None, delay_s: float, elapsed_s: float) -> None:
        """`delay_s` is what the vehicle is known to have beyond a usual one."""
        notes, self.latest = self._notes, None
        self._locked_s += elapsed_s * bool(estimate)
        self._wait_s -= elapsed_s * bool(estimate)
        due = not notes or self.time_s > notes[-1].time_s + _NOTE_EVERY_S - 1e-9
        if not (estimate and due and self._locked_s > _ROUGH_S):
            return
        known = estimate.drift_deviation.max() < self._tuning.start_drift_deviation
        if not (notes or known or self._locked_s > self._tuning.start_timeout_s):
            return
        # Failed sensors make the filter's lag grow, so it is believed only up to a point.
        self._lags_s = np.clip(estimate.lag_s, 1e-3, 1.3 * self._usual_lags_s + delay_s)
        if not notes:
            self._first_drift_error = float(estimate.drift_deviation.max())
        if self.span_s < 2 * _ROUGH_S:
            self._first_drift = estimate.drift
        deviation_m = float(estimate.deviation_m.max())
        self.latest = Note(self.time_s, estimate.position, deviation_m, self.moved, self.gust_speed)
        notes.append(self.latest)
        del notes[: self._index(_MEMORY_S)]
        self._measure_gusts()
        if not self.is_ready:
            notes[:] = [note._replace(gust_speed=self.gust_speed) for note in notes]

    def anchor(self, age_s: float) -> tuple[Note, Note] | None:
        """A note about so old, and the earliest, which shows the drift up to it."""
        notes = self._notes
        return (notes[self._index(age_s)], notes[0]) if notes else None

    def since(self, anchor: tuple[Note, Note]) -> Reckoning:
        note, earlier = anchor
        age_s, span_s = self.time_s - note.time_s, note.time_s - earlier.time_s
        drift, drift_error = self._first_drift, self._first_drift_error / 2
        flown, drift_spread = self.moved - note.moved, 1.0
        if span_s >= _MIN_SPAN_S:
            moved = note.moved - earlier.moved
            drift = (note.place - earlier.place - moved) / span_s
            error_m = note.deviation_m + earlier.deviation_m + _SPEED_ERROR * math.hypot(*moved)
            drift_error, drift_spread = error_m / span_s, self._spread_s(span_s) / span_s
        else:  # It is too unsure to be held against the sensors, on any axis.
            drift = drift * ((2 * flown + age_s * drift) * drift <= 0)
        travel = flown + age_s * drift
        gusts_m = note.gust_speed * math.hypot(self._spread_s(age_s), age_s * drift_spread)
        error_m = min(note.deviation_m, _MAX_JITTER_M) + age_s * drift_error
        certain = np.abs(drift) > 4 * drift_error + note.gust_speed * drift_spread
        return Reckoning(
            note.place, travel, certain * (span_s >= _MIN_SPAN_S) * drift, error_m, gusts_m
        )

    def _index(self, age_s: float) -> int:
        found = bisect_left(self._notes, self.time_s - age_s - 1e-9, key=lambda note: note.time_s)
        return min(found, len(self._notes) - 1)

    def _spread_s(self, time_s: float) -> float:
        """The deviation of the distance that gusts of 1 m/s RMS carry the UAV in this time."""
        gust_s = self._tuning.gust_time_s
        return gust_s * math.sqrt(2 * max(time_s / gust_s + math.expm1(-time_s / gust_s), 0))

    def _measure_gusts(self) -> None:
        last, middle = self._notes[-1], self._notes[self._index(_DIFFERENCE_S)]
        step_s = last.time_s - middle.time_s
        first = self._notes[self._index(2 * step_s)]
        if not step_s or middle.time_s - first.time_s < 0.8 * step_s:
            return
        ratio = step_s / (middle.time_s - first.time_s)
        commanded = last.moved - middle.moved - ratio * (middle.moved - first.moved)
        seen = last.place - middle.place - ratio * (middle.place - first.place)
        across = np.cross(seen, commanded) / max(math.hypot(*commanded), 1e-9)
        unit_m2 = 4 * self._spread_s(step_s) ** 2 - self._spread_s(2 * step_s) ** 2
        self._measured_s = min(self._measured_s + _NOTE_EVERY_S, self._tuning.gust_memory_s)
        change = float(across @ across) / (2 * unit_m2) - self.gust_speed**2
        self.gust_speed = math.sqrt(self.gust_speed**2 + change * _NOTE_EVERY_S / self._measured_s)
