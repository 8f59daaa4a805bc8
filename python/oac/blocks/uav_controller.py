# SPDX-License-Identifier: GPL-3.0-or-later
"""Majorities to velocity commands."""

from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import checks
from ..flight.guidance import Command, Guidance, whole_or_fields
from ..flight.missions.mission import Mission
from ..flight.pilot import Pilot, as_mission
from ..flight.policy import quorum_of
from ..runtime.controller import ControllerAdapter
from ..runtime.messages import COMMAND, MISSION, VEHICLE, command_to_pmt
from ..runtime.outlet import Outlet
from ..runtime.python_block import WORK_DONE, PythonBlock, guarded

# The flowgraph can be stopped only between calls.
_ROUNDS_A_CALL = 64
_NO_VOTES = "has had no votes yet, and holds the UAV still."


class uav_controller(PythonBlock):
    """Fly through waypoints on the detected votes alone.

    In: an int8 vector of 3 votes, and optionally margins, energies and a byte that says whether
        the round is valid. Margin and track control need the margins and energies. Without the
        byte, a round of all zeros is taken for invalid. The UAV holds still on invalid rounds, and
        they do not count toward arrival.
    In, `mission`: a list of x, y, z that replaces the waypoints.
    In, `vehicle`: from `mavlink_sink`. The mission pauses while the autopilot does not obey.
    Out, `command`: a dictionary with the velocity to fly. One goes out at the start and one each
        round. If the stream ends before the mission, a last one holds the UAV still.

    The block ends its flowgraph with the mission. Give it a `guidance`, or the fields of one.

    Args:
        waypoints: or a `Mission`, which adds a start, hold times, speeds and a fence.
        num_sensors: with it, a flight inside a fence needs more than half of them, as in `fly`.
    """

    def __init__(
        self,
        waypoints: Mission | ArrayLike,
        *,
        period_s: float = 0.01,
        update_rate: float = 2,
        max_speed: float = 3,
        control: str = "sign",
        hover_s: float = 0,
        arrival_rounds: int = 30,
        noise_variance: float = 2,
        guidance: Guidance | None = None,
        num_sensors: int | None = None,
        **more: Any,
    ) -> None:
        fields = {
            "period_s": period_s,
            "update_rate": update_rate,
            "max_speed": max_speed,
            "control": control,
            "hover_s": hover_s,
            "arrival_rounds": arrival_rounds,
            "noise_variance": noise_variance,
        }
        mission, settings = as_mission(waypoints), whole_or_fields(guidance, fields | more)
        if num_sensors is not None:
            quorum = quorum_of(mission, settings, checks.sensor_count(num_sensors))
            settings = replace(settings, quorum=quorum or 0)
        pilot = Pilot(mission, settings)
        ports = [(np.int8, 3), (np.float32, 3), (np.float32, 3), np.int8]
        needed = 1 if pilot.guidance.control == "sign" else 3
        super().__init__("uav_controller", gr.gateway.py_io_signature(needed, 4, ports), None)
        self._controller = ControllerAdapter(pilot)
        self._last = pilot.standstill()
        self._outlet: Outlet | None = None
        self.message_port_register_out(COMMAND)
        self._listen_on(MISSION, self._take_mission)
        self._listen_on(VEHICLE, self._take_vehicle)

    def set_vehicle(
        self, paused: str | None, velocity: ArrayLike | None = None, elapsed_s: float | None = None
    ) -> None:
        """Say why the vehicle does not obey, or None if it does, and the velocity it reports.

        `elapsed_s` is how long the last round really took, if that was not its period.
        """
        self._controller.set_vehicle(paused, velocity, elapsed_s)

    def set_waypoints(self, waypoints: ArrayLike) -> None:
        """Fly to these from now on, also while the flowgraph runs."""
        self._controller.set_waypoints(waypoints)

    def bad_missions(self) -> int:
        """How many `mission` messages could not be read, and were ignored."""
        return self._controller.bad_missions

    def start(self) -> bool:
        self._outlet = Outlet(self.gateway, self._hold_still)
        self._send(self._controller.standstill())
        self._watch_for(lambda: None if self._last.round else _NO_VOTES)
        return super().start()

    def stop(self) -> bool:
        if self._outlet:
            self._outlet.close()
            self._outlet = None
        return super().stop()

    def _hold_still(self, outlet: Outlet) -> None:
        if any(self._last.velocity):
            outlet.publish(COMMAND, command_to_pmt(self._controller.standstill()))

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        controller = self._controller
        count = min(*map(len, input_items), _ROUNDS_A_CALL)
        for row in range(count):
            items = [port[row] for port in input_items]
            valid = items[3] if len(items) > 3 else items[0].any()
            margin, energy = items[1:3] if len(items) > 2 else (None, None)
            command = controller.hear(items[0], margin, energy) if valid else controller.miss()
            self._send(command)
            if command.done:
                return WORK_DONE
        self.gateway.consume_each(count)
        return 0

    def _send(self, command: Command) -> None:
        if outlet := self._outlet:
            with outlet.guard:
                self._last = command
                outlet.publish(COMMAND, command_to_pmt(command))

    @guarded
    def _take_vehicle(self, message: Any) -> None:
        self._controller.take_vehicle(message)

    @guarded
    def _take_mission(self, message: Any) -> None:
        self._controller.take_mission(message)
