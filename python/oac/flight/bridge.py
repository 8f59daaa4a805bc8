# SPDX-License-Identifier: GPL-3.0-or-later
"""The one bridge between the controller and a vehicle: commands go out, and reports come back."""

import logging
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .guidance import Command

_log = logging.getLogger(__name__)


class VehicleReport(NamedTuple):
    """What the controller may know of its vehicle."""

    paused: str | None = None  # why it does not obey, if it does not
    velocity: ArrayLike | None = None  # as it measures it, in m/s


class VehicleBridge:
    """Drives an `Autopilot`, or any vehicle that has some of its members."""

    def __init__(self, vehicle: Any) -> None:
        self._vehicle = vehicle
        self._send = getattr(vehicle, "send", "velocity")
        self._paused: str | None = None

    def obey(self, command: Command, *, wait: bool = False) -> None:
        """Pass on the command's position and velocity. `wait` also lets its period go by."""
        vehicle = self._vehicle
        if hasattr(vehicle, "set_position"):
            vehicle.set_position(command.position, command.deviation_m or 0)
        (vehicle.move if wait else vehicle.set_velocity)(command.velocity, command.period_s)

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
        return VehicleReport(paused, velocity)
