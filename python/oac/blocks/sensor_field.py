# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated world as a source of votes."""

import logging
from collections import deque
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..checks import FloatArray, Point, Randomness
from ..flight.guidance import Command
from ..runtime.messages import COMMAND, POSITION, command_from_pmt
from ..runtime.python_block import WORK_DONE, guarded
from ..runtime.watchdog import stalled
from ..sim.conditions import Conditions
from ..sim.world import Scene, World
from ._world_block import WorldBlock

MAX_QUEUED_COMMANDS = 1024
_NO_COMMAND = (
    "waits for a command. Connect the controller's command port to it, and give the channel the "
    "same number of sensors. No block in the loop may hold samples back, as a Channel Model does."
)

_log = logging.getLogger(__name__)


class WorldSource(WorldBlock):
    """Moves a vehicle by each command, and then lets the sensors vote on where it is."""

    def __init__(self, world: World, *, values: bool, rng: Randomness = None) -> None:
        super().__init__("sensor_field", None, [(np.float32 if values else np.int8, 3)], world)
        self._values, self._random = values, checks.generator(rng)
        self._commands: deque[Command] = deque()
        self._ballots: FloatArray = np.zeros((0, 3))
        self._sent = 0
        self._dropped = 0
        self._watched = False
        self.message_port_register_in(COMMAND)
        self.set_msg_handler(COMMAND, self._take_command)
        self.message_port_register_out(POSITION)

    def dropped_commands(self) -> int:
        """How many commands could not be read, or came while 1,024 were waiting."""
        return self._dropped

    def start(self) -> bool:
        self._watched = not pmt.is_null(self.message_subscribers(POSITION))
        return super().start()

    def stop(self) -> bool:
        # The scheduler can end a source between the controller's last command and its handler.
        while (message := self.delete_head_nowait(COMMAND)) is not None:
            self._take_command(message)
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
        output_items[0][: len(waiting)] = waiting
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


class sensor_field(WorldSource):
    """A simulated UAV, and the sensors that watch it.

    In, `command`: from `uav_controller`. Each moves the UAV and starts a round.
    Out: `num_sensors` int8 vectors of 3 votes a round: is the UAV beyond its waypoint in x, y, z?
    Out, `position`: the true x, y, z each round, for a display.

    Args:
        start: x, y, z in metres.
        noise_variance: of each sensor's position estimate on each axis, in m^2.
        values: put out floats, for an encoder of real values. Track control asks for those, and
            without this they are rounded to votes at random.
        conditions: the other fields of `Conditions`: vehicle, wind and bad sensors. Dead sensors
            abstain here; give `multiple_access_channel` the same `num_dead` to silence them.
    """

    def __init__(
        self,
        num_sensors: int,
        start: Point,
        *,
        noise_variance: float = 2,
        seed: Randomness = None,
        values: bool = False,
        **conditions: Any,
    ) -> None:
        settings = Conditions(noise_variance=noise_variance, **conditions)
        random = checks.generator(seed)
        world = World(Scene(num_sensors=num_sensors, conditions=settings, seed=random), start)
        super().__init__(world, values=checks.flag("values", values), rng=random)

    def start(self) -> bool:
        self._watch_for(stalled(lambda: self.nitems_written(0), _NO_COMMAND))
        return super().start()
