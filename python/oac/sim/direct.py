# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights with no flowgraph: the feedback goes straight from the world to the pilot."""

from collections.abc import Callable

import numpy as np

from ..flight.guidance import Command
from ..flight.pilot import Pilot
from .world import World

Feedback = Callable[[World, Pilot], Command]


def fly_directly(world: World, pilot: Pilot, feedback: Feedback, go_on: Callable[[], bool]) -> None:
    command = pilot.standstill()
    while not world.ended and go_on():
        world.ask(command.question)
        heard = world.sensors.num_alive and not world.outages.cover(world.time_s)
        command = feedback(world, pilot) if heard else pilot.miss()
        world.obey(command)


def true_majority(world: World, pilot: Pilot) -> Command:
    tally = world.answers.sum(axis=0)
    return pilot.steer(np.sign(tally), tally / world.sensors.num_alive)


def mean_offset(world: World, pilot: Pilot) -> Command:
    return pilot.steer(world.readings[: world.sensors.num_alive].mean(axis=0) - pilot.waypoint)
