# SPDX-License-Identifier: GPL-3.0-or-later
"""Dead reckoning: an earlier estimate, the motion since, and the steady drift seen before it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...checks import FloatArray

_MEMORY_S = 23.0
# The share of a distance by which a vehicle may miss its command.
_SPEED_ERROR = 0.03


class _Note(NamedTuple):
    time_s: float
    gap: FloatArray  # the estimate less the sum of all motion
    deviation_m: float
    moved: FloatArray


class Anchor(NamedTuple):
    """An estimate to reckon from, and an earlier one that shows the drift."""

    note: _Note
    earlier: _Note

    @property
    def drift(self) -> FloatArray:
        return (self.note.gap - self.earlier.gap) / (self.note.time_s - self.earlier.time_s)


class DeadReckoning:
    def __init__(self) -> None:
        self.time_s = 0.0
        self.moved: FloatArray = np.zeros(3)
        self._notes: deque[_Note] = deque()

    def move(self, velocity: FloatArray, period_s: float) -> None:
        self.time_s += period_s
        self.moved = self.moved + period_s * velocity

    def note(self, place: FloatArray, deviation_m: float) -> None:
        """Where the estimate puts the UAV now."""
        self._notes.append(_Note(self.time_s, place - self.moved, deviation_m, self.moved))
        while self.time_s - self._notes[0].time_s > _MEMORY_S:
            self._notes.popleft()

    def forget(self) -> None:
        self._notes.clear()

    def anchor(self, age_s: float, baseline_s: float) -> Anchor | None:
        """About `age_s` old. None until the notes span `baseline_s`, or nearly."""
        notes = self._notes
        if not notes or notes[-1].time_s - notes[0].time_s < 0.9 * baseline_s:
            return None
        since_s = max(self.time_s - age_s, notes[0].time_s + 0.9 * baseline_s)
        return Anchor(next((note for note in notes if note.time_s >= since_s), notes[-1]), notes[0])

    def since(self, anchor: Anchor) -> tuple[FloatArray, float]:
        """Where the UAV should be now, and roughly how far that may be off."""
        note, earlier = anchor
        reach = (self.time_s - note.time_s) / (note.time_s - earlier.time_s)
        flown_m = math.dist(self.moved, note.moved) + reach * math.dist(note.moved, earlier.moved)
        unsure_m = note.deviation_m + reach * (note.deviation_m + earlier.deviation_m)
        return self.moved + note.gap + reach * (
            note.gap - earlier.gap
        ), unsure_m + _SPEED_ERROR * flown_m
