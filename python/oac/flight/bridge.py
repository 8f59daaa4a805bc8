# SPDX-License-Identifier: GPL-3.0-or-later
"""The one bridge between the controller and a vehicle: commands go out, and reports come back."""

import logging
import time
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .guidance import Command

_log = logging.getLogger(__name__)

# The user is told once if the rounds of so many seconds took a tenth longer than they should.
_PACE_WINDOW_S, _MIN_PACE = 2.0, 0.9


class VehicleReport(NamedTuple):
    """What the controller may know of its vehicle."""

    paused: str | None = None  # why it does not obey, if it does not
    velocity: ArrayLike | None = None  # as it measures it, in m/s
    elapsed_s: float | None = None  # what the last round really took, if it flies in real time


class RoundClock:
    """Measures rounds against real time.

    Attributes:
        late_s: how far they are behind. Rounds that catch up lessen it, but never below 0.
    """

    def __init__(self) -> None:
        self.late_s = 0.0
        self._last_s: float | None = None
        self._planned_s = self._taken_s = 0.0
        self._warned = False

    def tick(self, period_s: float, now_s: float) -> float:
        """Count a round that ends now, and return the time to steer by."""
        taken_s = period_s if self._last_s is None else now_s - self._last_s
        elapsed_s = max(taken_s, period_s - self.late_s, period_s / 10)
        self._last_s, self.late_s = now_s, self.late_s + elapsed_s - period_s
        self._planned_s, self._taken_s = self._planned_s + period_s, self._taken_s + taken_s
        if self._planned_s >= _PACE_WINDOW_S:
            self._judge(self._planned_s / self._taken_s if self._taken_s else 1)
            self._planned_s = self._taken_s = 0.0
        return elapsed_s

    def _judge(self, pace: float) -> None:
        if pace < _MIN_PACE and not self._warned:
            self._warned = True
            _log.warning(
                f"this computer runs the rounds at {pace:.2f} of real time. The UAV is steered by "
                "the time that really passes, on fewer answers. A longer period would help."
            )


class VehicleBridge:
    """Drives an `Autopilot`, or any vehicle that has some of its members.

    Args:
        real_time: False if the rounds keep the time of a simulation, whatever the vehicle does.
    """

    def __init__(self, vehicle: Any, *, real_time: bool = True) -> None:
        self._vehicle = vehicle
        self._clock = RoundClock() if real_time and getattr(vehicle, "real_time", False) else None
        self._elapsed_s: float | None = None
        self._send = getattr(vehicle, "send", "velocity")
        self._paused: str | None = None

    def obey(self, command: Command, *, wait: bool = False) -> None:
        """Pass on the command's position and velocity. `wait` also lets its period go by."""
        vehicle = self._vehicle
        if hasattr(vehicle, "set_position"):
            vehicle.set_position(command.position, command.deviation_m or 0)
        (vehicle.move if wait else vehicle.set_velocity)(command.velocity, command.period_s)
        if self._clock:
            self._elapsed_s = self._clock.tick(command.period_s, time.monotonic())

    @property
    def late_s(self) -> float:
        """How far the rounds have fallen behind a vehicle that flies in real time."""
        return self._clock.late_s if self._clock else 0.0

    def report(self) -> VehicleReport:
        """The vehicle's state now. The log is told when the mission pauses, and when it goes on."""
        if not hasattr(self._vehicle, "paused"):
            return VehicleReport()
        paused = self._vehicle.paused
        if paused != self._paused and self._send != "position":
            _log.warning(f"the mission waits: {paused}" if paused else "the mission goes on")
        self._paused = paused
        # A vehicle that is sent positions derives its velocity from them. Fed back into our
        # filter, that velocity would confirm the filter's own errors until the UAV flew away.
        velocity = getattr(self._vehicle, "velocity", None) if self._send == "velocity" else None
        return VehicleReport(paused, velocity, self._elapsed_s)
