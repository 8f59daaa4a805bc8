# SPDX-License-Identifier: GPL-3.0-or-later
"""A leader and its followers in the virtual air, in one process and with no flowgraph."""

from collections import defaultdict, deque
from functools import partial
from types import SimpleNamespace

import numpy as np
from gnuradio import oac
from gnuradio.oac import _native
from gnuradio.oac.blocks._readings import Readings
from gnuradio.oac.link.follower import Follower
from gnuradio.oac.link.leader import Leader
from gnuradio.oac.link.phy.beacon import Beacon, Query
from gnuradio.oac.link.settings import (
    announcement,
    buffer_len,
    frame_of,
    period_len,
    settings_hash,
)
from gnuradio.oac.sim.medium import UAV, Impairments, Medium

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


class Port:
    """A node's place in the virtual air, in place of a transceiver.

    Attributes:
        latency: the samples that a held node's host takes beyond the usual.
    """

    def __init__(self, link, medium, key, random):
        self.received = self.latency = self._next_tick = 0
        self._link, self._medium, self._radio = link, medium, medium.radio_of(key)
        self._random = random
        self._beacons = _native.Listener(0, 0)
        self._windows = _native.Listener(*frame_of(link).listening(key == UAV))

    def feed(self, node, samples, deaf=False):
        self.received += len(samples)
        leads = isinstance(node, Leader)
        if leads or frame_of(self._link).marker_len:
            for heard, window in self._windows.feed(samples, True):
                node.on_window(heard, window)
        for heard in () if leads else self._beacons.feed(samples, False):
            if not deaf:
                node.on_beacon(self, heard)

    def tick(self, node):
        if self.received > self._next_tick:
            node.on_tick(self, self._next_tick)
            self._next_tick += period_len(self._link)

    def send(self, samples, at):
        radio = self._radio
        if self._link.timing == "timed":
            tags = [(0, "tx_sob", None), (0, "tx_time", radio.time_of(at))]
            radio.send_timed(samples, [*tags, (len(samples) - 1, "tx_eob", None)], self._medium.now)
        else:
            jitter = self._random.integers(1, 3) * buffer_len(self._link) + self._random.integers(
                99
            )
            start = self.received + int(jitter) + self.latency
            radio.on_air.append((start, samples))
            radio.starts.append(start)
        return True

    def expect_no_answers(self):
        pass


class Network:
    """`respond(place, query)` is a sensor's answer, and `ask()` gives the UAV's next query.

    Attributes:
        answers: by round, by place, what the sensors sent.
        ports: by place, and at `UAV`.
        deaf: the places of sensors that are switched off.
    """

    def __init__(self, link, count, respond, *, ask=Query, seed=0, uav=None, **impairments):
        self.link, self.medium = link, Medium(link, count, Impairments(**impairments), seed)
        self.answers, self.deaf, self._outcomes = defaultdict(dict), set(), deque()
        options = {"num_sensors": count, "seed": seed, **(uav or {})}
        self.uav = Leader(link, ask=ask, on_outcome=self._outcomes.append, **options)
        self.sensors = [
            Follower(link, n + 1, partial(respond, n), on_sent=partial(self._note, n), seed=seed)
            for n in range(count)
        ]
        random = np.random.default_rng(seed)
        self.ports = {key: Port(link, self.medium, key, random) for key in range(UAV, count)}

    def step(self):
        """Let a little time pass. Each outcome is yielded before the next beacon is made."""
        for key, block in self.medium.step(list(self.ports)).items():
            node = self.uav if key == UAV else self.sensors[key]
            self.ports[key].feed(node, block.samples, key in self.deaf)
            while self._outcomes:
                yield self._outcomes.popleft()
            self.ports[key].tick(node)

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
