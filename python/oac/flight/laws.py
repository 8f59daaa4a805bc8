# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's control law, and what any law offers the pilot."""

from typing import Protocol

import numpy as np

from ..checks import FloatArray
from .arrival import ArrivalTest
from .guidance import Guidance


class ControlLaw(Protocol):
    def steer(self, feedback: FloatArray, lean: FloatArray | None) -> FloatArray:
        """The velocity after a valid round. `lean` is margin over energy, if that is known."""

    def hold(self) -> None:
        """A round passed in which the UAV was told to stand still."""

    def retarget(self, shift: FloatArray) -> None:
        """The waypoint moved by `shift`."""

    def arrived(self) -> bool: ...


class PaperLaw:
    """velocity = -clamp(mu g), where g is a majority or, if `continuous`, a mean offset."""

    def __init__(self, guidance: Guidance, *, continuous: bool = False) -> None:
        self._gain, self._limit = guidance.update_rate, guidance.max_speed
        self._full_speed = self._limit if continuous else min(self._gain, self._limit)
        self._arrival = ArrivalTest(guidance.arrival_rounds, 0.1 if continuous else 0.3)

    def steer(self, feedback: FloatArray, lean: FloatArray | None) -> FloatArray:
        push: FloatArray = np.minimum(np.maximum(self._gain * feedback, -self._limit), self._limit)
        self._arrival.add(push / self._full_speed, lean)
        return 0.0 - push

    def hold(self) -> None:
        pass

    def retarget(self, shift: FloatArray) -> None:
        self._arrival.restart()

    def arrived(self) -> bool:
        return self._arrival.arrived()
