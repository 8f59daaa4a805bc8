# SPDX-License-Identifier: GPL-3.0-or-later
"""A UAV's and its sensors' logic in the virtual air, in one process and with no flowgraph."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
from gnuradio import oac
from gnuradio.oac import _native
from gnuradio.oac.blocks._readings import Readings
from gnuradio.oac.link.phy.beacon import Beacon, Query
from gnuradio.oac.link.sensor import Sensor
from gnuradio.oac.link.settings import (
    announced_settings,
    buffer_len,
    frame_of,
    period_len,
    settings_hash,
)
from gnuradio.oac.link.uav import Uav
from gnuradio.oac.sim.medium import UAV, Faults, Medium

LINK = oac.Link()


def beacon(number, link=LINK, **fields):
    """Of the run 7."""
    index = number % len(announced_settings(link))
    shared = {
        "settings_hash": settings_hash(link),
        "setting": (index, announced_settings(link)[index]),
    }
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
    return Sensor(link, 1, readings.respond, seed=0, **options), readings


class Network:
    """`respond(place, query)` is a sensor's answer, and `ask()` gives the UAV's next query.

    Attributes:
        answers: by round, by place, what the sensors sent.
        latency: by place, the samples that a held sensor's host takes beyond the usual.
        deaf: the places of sensors that are switched off.
    """

    def __init__(self, link, count, respond, *, ask=Query, seed=0, uav=None, **faults):
        self.link, self.ask = link, ask
        self.medium = Medium(link, count, Faults(**faults), seed)
        self.uav = Uav(
            link, **{"num_sensors": count, "failsafe": True, "seed": seed, **(uav or {})}
        )
        self.sensors = [
            Sensor(link, place + 1, lambda query, place=place: respond(place, query), seed=seed)
            for place in range(count)
        ]
        self.answers, self.latency, self.deaf = defaultdict(dict), defaultdict(int), set()
        self._random = np.random.default_rng(seed)
        frame = frame_of(link)
        self._ears = {place: _native.Listener(0, 0) for place in range(count)}
        self._windows = {
            key: _native.Listener(*frame.listening(key == UAV)) for key in (UAV, *range(count))
        }
        self._received, self._next_tick = defaultdict(int), 0

    def rounds(self, count):
        """Yield the outcomes of at least so many more."""
        end = self.uav.status.rounds + count
        while self.uav.status.rounds < end:
            for key, block in self.medium.step(list(self._windows)).items():
                self._received[key] += len(block.samples)
                if key == UAV:
                    yield from self._lead(block.samples)
                else:
                    self._follow(key, block.samples)

    def run(self, count):
        return [outcome.round for outcome in self.rounds(count)]

    def _lead(self, samples):
        for heard, window in self._windows[UAV].feed(samples, True):
            yield from self.uav.read(heard, window)
        if self._received[UAV] > self._next_tick:
            yield from self.uav.overdue()
            at = self._next_tick + frame_of(self.link).turnaround
            self._send(UAV, self.uav.next_beacon(self.ask()), at)
            self._next_tick += period_len(self.link)

    def _follow(self, place, samples):
        sensor = self.sensors[place]
        if frame_of(self.link).marker_len:
            for _, window in self._windows[place].feed(samples, True):
                sensor.hear_window(window)
        for heard in self._ears[place].feed(samples, False):
            if place not in self.deaf and (answer := sensor.answer(heard)):
                self._send(place, answer.samples, answer.start)
                sensor.sent(answer)
                if answer.values is not None:
                    self.answers[answer.round][place] = answer.values

    def _send(self, key, samples, at):
        radio = self.medium.radio_of(key)
        if self.link.timing == "timed":
            tags = [(0, "tx_sob", None), (0, "tx_time", radio.time_of(at))]
            radio.send_timed(samples, [*tags, (len(samples) - 1, "tx_eob", None)], self.medium.now)
        else:
            jitter = self._random.integers(1, 3) * buffer_len(self.link) + self._random.integers(99)
            start = self._received[key] + int(jitter) + self.latency[key]
            radio.on_air.append((start, samples))
            radio.starts.append(start)
