# SPDX-License-Identifier: GPL-3.0-or-later
"""A leader and its followers in the virtual air, in one process and with no flowgraph."""

from collections import defaultdict, deque
from functools import partial
from types import SimpleNamespace

import numpy as np
from gnuradio import oac
from gnuradio.oac.link.follower import Follower
from gnuradio.oac.link.leader import Leader
from gnuradio.oac.link.phy.beacon import Beacon, Query
from gnuradio.oac.link.settings import (
    announcement,
    settings_hash,
)
from gnuradio.oac.runtime.readings import Readings
from gnuradio.oac.sim import network
from gnuradio.oac.sim.medium import Impairments, Medium

LINK = oac.Link()


def beacon(number, link=LINK, **fields):
    """Of the run 7."""
    shared = {"settings_hash": settings_hash(link), "setting": announcement(link, number)}
    return Beacon(link.network, 7, number, **shared)._replace(**fields)


def heard(payload, start=0, carrier_offset=0.1, level=1, last_level=None):
    levels = {"level": level, "last_level": last_level or level, "snr": 1e6}
    return SimpleNamespace(payload=payload, start=start, carrier_offset=carrier_offset, **levels)


def hear(sensor, number, link=LINK, **fields):
    """The sensor's answer to a beacon. The fields are those of `Beacon` and of `heard`."""
    own = {name: fields.pop(name) for name in Beacon._fields if name in fields}
    return sensor.answer(heard(beacon(number, link, **own).pack(link.key), **fields))


def sensor_voting(votes, link=LINK, **options):
    readings = Readings("votes", len(votes), stale_len=100)
    readings.set(votes)
    return Follower(link, 1, readings.respond, seed=0, **options), readings


class Network(network.Network):
    """`respond(place, query)` is a sensor's answer, and `ask()` gives the UAV's next query.

    Attributes:
        answers: by round, by place, what the sensors sent.
        deaf: the places of sensors that are switched off.
    """

    def __init__(self, link, count, respond, *, ask=Query, seed=0, uav=None, ids=None, **air):
        self.answers, self.deaf, self._outcomes = defaultdict(dict), set(), deque()
        options = {"num_sensors": count, "seed": seed, **(uav or {})}
        self.uav = Leader(link, ask=ask, on_outcome=self._outcomes.append, **options)
        self.sensors = [
            Follower(link, own, partial(respond, n), on_sent=partial(self._note, n), seed=seed)
            for n, own in enumerate(ids or range(1, count + 1))
        ]
        medium = Medium(link, count, Impairments(**air), seed)
        super().__init__(link, medium, self.uav, self.sensors, np.random.default_rng(seed))

    def step(self):
        """Let a little time pass, and return the outcomes."""
        self.leader, self.followers = self.uav, self.sensors
        for key, port in self.ports.items():
            port.is_deaf = key in self.deaf
        super().step()
        return [self._outcomes.popleft() for _ in range(len(self._outcomes))]

    def rounds(self, count):
        """Yield the outcomes of at least so many more."""
        end = self.uav.status.rounds + count
        while self.uav.status.rounds < end:
            yield from self.step()

    def run(self, count):
        return [outcome.round for outcome in self.rounds(count)]

    def _note(self, place, answer):
        if answer.values is not None:
            self.answers[answer.round][place] = answer.values
