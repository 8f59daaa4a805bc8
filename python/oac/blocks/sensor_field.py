# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated world as a source of votes."""

from typing import Any

from .. import checks
from ..checks import Point, Randomness
from ..runtime.world_block import WorldSource
from ..sim.conditions import Conditions
from ..sim.world import Scene, World

_NO_COMMAND = (
    "waits for a command. Connect the controller's command port to it, and give the channel the "
    "same number of sensors. No block in the loop may hold samples back, as a Channel Model does."
)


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

    _tags_tally = True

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
        self._warn_if_stalled(lambda: self.nitems_written(0), _NO_COMMAND)
