# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights with no flowgraph: the feedback goes straight from the world to the pilot."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import checks
from ..channels.uplink import Uplink, simulator_of
from ..flight.guidance import Command
from ..flight.pilot import Pilot
from ..flight.question import Measurement
from ..waveform.scheme import kernel_of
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
    return pilot.steer(Measurement(np.sign(tally), tally / world.sensors.num_alive, pilot.question))


def mean_offset(world: World, pilot: Pilot) -> Command:
    offset = world.readings[: world.sensors.num_alive].mean(axis=0) - pilot.waypoint
    return pilot.steer(Measurement(offset, None, pilot.question))


def over_the_air(uplink: Uplink, num_alive: int, seeds: list[int], *, failsafe: bool) -> Feedback:
    """Through the error-rate engine's kernels, which make samples only for faults that need them.

    The receiver is taken to know its noise floor, where a flowgraph measures it.
    """
    living = replace(uplink, num_sensors=max(num_alive, 1))
    simulator, kernel = simulator_of(living, seeds[0], seeds[1]), kernel_of(uplink.scheme)
    antennas = uplink.channel.num_antennas
    noise = np.full(
        antennas * uplink.scheme.num_symbols, checks.noise_power(uplink.snr_db), np.float32
    )

    def feedback(world: World, pilot: Pilot) -> Command:
        question, answers = pilot.question, world.answers[:num_alive]
        grid = (
            simulator.receive_values(answers * question.signs)
            if question.scale_m
            else simulator.receive(answers)
        )
        votes, margin, energy, valid = kernel.detect(
            grid, noise if failsafe else None, uplink.num_sensors, antennas
        )
        return pilot.hear(votes, margin, energy) if valid[0] else pilot.miss()

    return feedback
