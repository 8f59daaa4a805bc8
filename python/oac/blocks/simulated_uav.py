# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated world as the source of the sensor nodes' readings."""

from typing import Any

import pmt

from .. import checks
from ..checks import Point, Randomness
from ..runtime.messages import COMMAND, POSITION, command_from_pmt
from ..runtime.python_block import guarded
from ..runtime.world_block import WorldBlock
from ..sim.conditions import Conditions
from ..sim.medium import MAX_NODES
from ..sim.world import Scene, World

_NO_COMMANDS = "gets no commands. Connect the command port of a UAV node that has waypoints."


class simulated_uav(WorldBlock):
    """A simulated UAV, and where each sensor sees it, for a flight through the nodes.

    In, `command`: from `uav_node`. Each moves the UAV, and makes the sensors look again.
    Out, `position`: the true x, y, z, for a display and for the room of a `virtual_air`.
    Out, `reading0`, `reading1`, ...: each sensor's reading, for its `sensor_node`. A single
        sensor's port is also named `reading`.

    Args:
        start: x, y, z in metres.
        conditions: the fields of `Conditions`: vehicle, wind, noise and bad sensors. Dead sensors
            get no readings. With a `site`, give each node its `sensor` and the same `latency_s`.
    """

    def __init__(
        self, num_sensors: int, start: Point, *, seed: Randomness = None, **conditions: Any
    ) -> None:
        count = checks.integer("num_sensors", num_sensors, 1, MAX_NODES)
        scene = Scene(num_sensors=count, conditions=Conditions(**conditions), seed=seed)
        super().__init__("simulated_uav", None, None, World(scene, start))
        self._commands = 0
        self._warn_if_stalled(lambda: self._commands, _NO_COMMANDS)
        self._ports = [(place, pmt.intern(f"reading{place}")) for place in range(count)]
        # Companion numbers a block's ports only if there are several.
        self._ports += [(0, pmt.intern("reading"))] * (count == 1)
        for port in (POSITION, *(port for _, port in self._ports)):
            self.message_port_register_out(port)
        self._listen_on(COMMAND, self._take_command)

    @guarded
    def _take_command(self, message: Any) -> None:
        world, command = self._world, command_from_pmt(message)
        self._commands += 1
        world.obey(command)
        world.ask(command.question)
        self.message_port_pub(POSITION, pmt.init_f64vector(3, world.vehicle.position))
        for sensor, values, _ in world.news():
            for port in (port for place, port in self._ports if place == sensor):
                self.message_port_pub(port, pmt.init_f64vector(len(values), values))
