# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights with no flowgraph: the feedback goes straight from the world to the pilot."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native, checks
from ..channels.uplink import Uplink, simulator_of
from ..checks import FloatArray
from ..flight.guidance import Command
from ..flight.pilot import Pilot
from ..flight.question import Measurement, Question
from ..link.settings import Link
from ..waveform.scheme import kernel_of
from .world import World

Feedback = Callable[[World, Pilot], Command]


def fly_directly(world: World, pilot: Pilot, feedback: Feedback, go_on: Callable[[], bool]) -> None:
    command = pilot.standstill()
    while not world.ended and go_on():
        world.ask(command.question)
        heard = world.sends.any() and not world.outages.cover(world.time_s)
        command = feedback(world, pilot) if heard else pilot.miss()
        world.obey(command)


def true_majority(world: World, pilot: Pilot) -> Command:
    answers = world.answers[world.sends]
    tally, count = answers.sum(axis=0), len(answers)
    return pilot.steer(Measurement(np.sign(tally), tally / count, pilot.question, count))


def mean_offset(world: World, pilot: Pilot) -> Command:
    offset = world.readings[: world.sensors.num_alive].mean(axis=0) - pilot.waypoint
    return pilot.steer(Measurement(offset, None, pilot.question))


def usual_uplink(num_sensors: int) -> Uplink:
    """The scheme and the SNR of a default radio link, which a site's few sensors need."""
    link = Link()
    return Uplink(link.scheme, num_sensors=num_sensors, snr_db=link.snr_db)


class DirectAir:
    """The error-rate engine's kernels, which make samples only for faults that need them.

    The receiver is taken to know its noise floor, where a flowgraph measures it.
    """

    def __init__(self, uplink: Uplink, seeds: list[int], *, failsafe: bool) -> None:
        self._uplink, self._seeds, self._kernel = uplink, seeds, kernel_of(uplink.scheme)
        self._simulators: dict[int, _native.Simulator] = {}  # by the number of senders
        symbols = uplink.channel.num_antennas * uplink.scheme.num_symbols
        noise = np.full(symbols, checks.noise_power(uplink.snr_db), np.float32)
        self._noise = noise if failsafe else None

    def carry(self, question: Question, answers: FloatArray) -> Sequence[NDArray[Any]] | None:
        """The votes, margins and energies for these senders' answers. None if it is invalid."""
        uplink, count = self._uplink, len(answers)
        if count not in self._simulators:
            seed = self._seeds[0] + len(self._simulators)
            senders = replace(uplink, num_sensors=count)
            self._simulators[count] = simulator_of(senders, seed, self._seeds[1])
        simulator = self._simulators[count]
        grid = (
            simulator.receive_values(answers * question.signs)
            if question.scale_m
            else simulator.receive(answers)
        )
        antennas = uplink.channel.num_antennas
        votes, margin, energy, valid = self._kernel.detect(
            grid, self._noise, uplink.num_sensors, antennas, checks.noise_power(uplink.snr_db)
        )
        return (votes, margin, energy) if valid[0] else None

    def __call__(self, world: World, pilot: Pilot) -> Command:
        read = self.carry(pilot.question, world.answers[world.sends])
        return pilot.hear(read[0], read[1], read[2]) if read else pilot.miss()
