# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks that hold a simulated world share."""

import logging
from collections import deque
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..checks import FloatArray, Point, Randomness
from ..flight.guidance import Command
from ..sim.sensors import Sensors
from ..sim.world import World
from .messages import COMMAND, POSITION, command_from_pmt
from .python_block import WORK_DONE, PythonBlock, guarded
from .tags import tag_round

MAX_QUEUED_COMMANDS = 1024

_log = logging.getLogger(__name__)


class WorldBlock(PythonBlock):
    def __init__(self, name: str, in_sig: Any, out_sig: Any, world: World) -> None:
        super().__init__(name, in_sig, out_sig)
        self._world = world

    def position(self) -> Point:
        """Where the UAV truly is."""
        return checks.point("position", self._world.vehicle.position)

    def set_wind(self, wind: Point) -> None:
        """Change the steady wind, also while the flowgraph runs."""
        self._world.vehicle.wind = np.array(checks.point("wind", wind))  # type: ignore[attr-defined]

    def set_noise_variance(self, noise_variance: float) -> None:
        """Change the sensors' noise, also while the flowgraph runs."""
        variance = checks.number("noise_variance", noise_variance, 0, 1e6)
        if not isinstance(self._world.sensors, Sensors):
            raise ValueError("the sensors of a site have their own noise")
        self._world.sensors.deviation = variance**0.5


class WorldSource(WorldBlock):
    """Moves a vehicle by each command, and then lets the sensors vote on where it is.

    Args:
        gated: a second output is 1 for each answer that is sent, and 0 for a silent sensor's.
    """

    _tags_tally = False  # A tag in every round takes time, and only a display reads it.

    def __init__(
        self, world: World, *, values: bool, rng: Randomness = None, gated: bool = False
    ) -> None:
        ports = [(np.float32 if values else np.int8, 3), *[np.complex64] * gated]
        super().__init__("sensor_field", None, ports, world)
        self._values, self._random = values, checks.generator(rng)
        self._commands: deque[Command] = deque()
        self._ballots: FloatArray = np.zeros((0, 3))
        self._sent = 0
        self._dropped = 0
        self._watched = False
        self._listen_on(COMMAND, self._take_command)
        self.message_port_register_out(POSITION)

    def dropped_commands(self) -> int:
        """How many commands could not be read, or came while 1,024 were waiting."""
        return self._dropped

    def start(self) -> bool:
        self._watched = not pmt.is_null(self.message_subscribers(POSITION))
        return super().start()

    def stop(self) -> bool:
        self._handle_waiting_messages()
        if self._commands and self._commands[0].done:
            self._obey(self._commands.popleft())
        return super().stop()

    @guarded
    def _take_command(self, message: Any) -> None:
        try:
            if len(self._commands) >= MAX_QUEUED_COMMANDS:
                raise ValueError("commands come faster than their votes are read")
            self._commands.append(command_from_pmt(message))
        except ValueError as error:
            if not self._dropped:
                _log.warning("sensor_field drops a command: %s", error)
            self._dropped += 1

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        if self._sent == len(self._ballots) and self._commands:
            self._obey(self._commands.popleft())
        if self._world.ended:
            return WORK_DONE
        waiting = self._ballots[self._sent : self._sent + len(output_items[0])]
        if len(waiting) and not self._sent:
            tag_round(self, self._ballots, with_tally=self._tags_tally)
        output_items[0][: len(waiting)] = waiting
        for gate in output_items[1:]:
            gate[: len(waiting)] = self._world.sends[self._sent : self._sent + len(waiting)]
        self._sent += len(waiting)
        return len(waiting)

    def _obey(self, command: Command) -> None:
        world = self._world
        # The command with which a controller starts answers no round.
        if command.round or command.done:
            world.obey(command)
        if world.ended:
            return
        if self._watched:
            self.gateway.message_port_pub(POSITION, pmt.init_f64vector(3, world.vehicle.position))
        question = command.question
        world.ask(question)
        self._ballots, self._sent = world.answers * question.signs, 0
        if question.scale_m and not self._values:
            luck = self._random.random(self._ballots.shape)
            self._ballots = np.floor(self._ballots + luck)
