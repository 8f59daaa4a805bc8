# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated world. Only it knows the true position, and every simulated flight steps it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import FloatArray, Point, Randomness
from ..flight.bridge import VehicleBridge
from ..flight.guidance import Command
from ..flight.log import FlightLog
from ..flight.question import Question
from ..sensing.reporter import Reporter, answers_of
from .conditions import Conditions, site_of
from .outages import Outages
from .sensors import Sensors
from .site_sensors import Frame, SiteSensors
from .vehicles import SimulatedVehicle, Vehicle


@dataclass(frozen=True, kw_only=True)
class Scene:
    """What a world is made of, whichever mission is flown in it.

    Args:
        vehicle: flown in place of the simulated one.
    """

    num_sensors: int
    conditions: Conditions
    outages: Outages = field(default_factory=Outages)
    vehicle: Vehicle | None = None
    seed: Randomness = None


def sensors_of(count: int, conditions: Conditions, rng: Randomness) -> Sensors | SiteSensors:
    site = site_of(conditions, count)
    return SiteSensors(site, conditions, rng) if site else Sensors(count, conditions, rng)


class World:
    """A round is `ask`, which gives the sensors' readings and answers, and then `obey`.

    Whatever carries the answers to the controller, be it a perfect link, a flowgraph or the
    virtual air, must silence the dead sensors, and all of them while `outages` cover the time.

    Args:
        log: records the flight.

    Attributes:
        readings: of the paper's sensors. Those of a site get `frames`, some in one round.
        sends: which sensors send their answers. The others are dead, or see nothing.
        max_time_s: the world ends at this time.
        time_allowed_s: and after so long, not counting the time in which the vehicle was paused.
        on_report: is given the fields of a `VehicleReport` each round.
    """

    def __init__(self, scene: Scene, start: Point, log: FlightLog | None = None) -> None:
        seeds = checks.generator(scene.seed).integers(2**63, size=2).tolist()
        self.vehicle = scene.vehicle or SimulatedVehicle(start, scene.conditions, seeds[0])
        self.sensors = sensors_of(scene.num_sensors, scene.conditions, seeds[1])
        self._reporters = [Reporter(each) for each in getattr(self.sensors, "site", {}).values()]
        self.outages = scene.outages
        self.log = log
        self.time_s = 0.0
        self.ended = False
        self.readings: FloatArray = np.zeros((self.sensors.count, 3))
        self.answers: FloatArray = np.zeros((0, 3))
        self.frames: list[Frame] = []
        self.sends = np.arange(self.sensors.count) < self.sensors.num_alive
        self.max_time_s = self.time_allowed_s = math.inf
        self.on_report: Callable[..., None] = lambda *report: None
        self._bridge = VehicleBridge(self.vehicle)

    @property
    def paused(self) -> str | None:
        """Why an autopilot does not obey, if it does not."""
        return self._bridge.report().paused

    def ask(self, question: Question) -> None:
        """Let the sensors look at the UAV, and answer. The dead abstain."""
        sensors, position = self.sensors, self.vehicle.position
        if isinstance(sensors, SiteSensors):
            self.frames = sensors.look(np.asarray(position, float), self.time_s)
            for arrived_s, index, values in self.frames:
                self._reporters[index].take(np.array(values), sensors.latency_s, arrived_s)
            self.answers = np.zeros((sensors.count, 3))
            if query := question.query:
                self.answers, self.sends = answers_of(self._reporters, query, self.time_s)
        else:
            self.readings = sensors.read(position, question.point, self.time_s)
            self.answers = question.answer(self.readings)
            self.answers[sensors.num_alive :] = 0
        self.on_report(*self._bridge.report())

    def news(self) -> list[tuple[int, list[float], float]]:
        """The readings that `ask` brought, for sensor nodes: each one's place, values and age."""
        sensors = self.sensors
        if isinstance(sensors, SiteSensors):
            then_s = self.time_s + sensors.latency_s
            return [(place, values, then_s - arrived_s) for arrived_s, place, values in self.frames]
        return [(n, xyz, 0.0) for n, xyz in enumerate(self.readings[: sensors.num_alive].tolist())]

    def obey(self, command: Command, tally: ArrayLike | None = None) -> None:
        """Log the round that `command` answers, and fly its velocity for one period.

        Args:
            tally: the sum of the answers that were sent, if not all of `answers` were.
        """
        log = self.log
        if log:
            log.late_s = self._bridge.late_s
            tally = self.answers.sum(axis=0) if tally is None else tally
            log.add(self.vehicle.position, tally, command)
        self.time_s = log.time_s if log else self.time_s + command.period_s
        if self.paused:
            self.time_allowed_s += command.period_s
        self.ended = command.done or self.time_s >= min(self.max_time_s, self.time_allowed_s)
        if not self.ended:
            self._bridge.obey(command, wait=True)
