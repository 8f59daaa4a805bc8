# SPDX-License-Identifier: GPL-3.0-or-later
"""A leader and its followers in the virtual air, in one thread and with no flowgraph."""

from collections.abc import Sequence

import numpy as np

from .. import _native
from ..checks import ComplexArray
from ..link.follower import Follower
from ..link.leader import Leader
from ..link.settings import Link, buffer_len, frame_of, period_len
from .medium import UAV, Medium

_MAX_JITTER_BUFFERS = 2


class MediumPort:
    """A node's `Port` on the medium, in place of a transceiver and its radio.

    Attributes:
        latency: the samples that a held node's host takes beyond the usual.
        is_deaf: the node gets no beacons, as if it were switched off.
    """

    def __init__(self, link: Link, medium: Medium, key: int, random: np.random.Generator) -> None:
        self.latency, self.is_deaf = 0, False
        self._link, self._medium, self._radio = link, medium, medium.radio_of(key)
        self._random, self._received, self._next_tick = random, 0, 0
        start, length = frame_of(link).listening(key == UAV)
        self._windows = _native.Listener(start, length) if length else None
        self._beacons = None if key == UAV else _native.Listener(0, 0)

    def feed(self, node: Leader | Follower, samples: ComplexArray) -> None:
        self._received += len(samples)
        for heard, window in self._windows.feed(samples, True) if self._windows else ():
            node.on_window(heard, window)
        for heard in self._beacons.feed(samples, False) if self._beacons else ():
            if not self.is_deaf:
                node.on_beacon(self, heard)
        if self._received > self._next_tick:
            node.on_tick(self, self._next_tick)
            self._next_tick += period_len(self._link)

    def send(self, samples: ComplexArray, at: int) -> bool:
        radio = self._radio
        if self._link.timing == "timed":
            tags = [(0, "tx_sob", None), (0, "tx_time", radio.time_of(at))]
            radio.send_timed(samples, [*tags, (len(samples) - 1, "tx_eob", None)], self._medium.now)
        else:
            length = buffer_len(self._link)
            jitter = self._random.integers(length, _MAX_JITTER_BUFFERS * length)
            radio.starts.append(self._received + int(jitter) + self.latency)
            radio.on_air.append((radio.starts[-1], samples))
        return True

    def expect_no_answers(self) -> None:
        pass


class Network:
    """Attributes:
    ports: by the medium's keys. The followers take the places from 0 on.
    """

    def __init__(
        self,
        link: Link,
        medium: Medium,
        leader: Leader,
        followers: Sequence[Follower],
        random: np.random.Generator,
    ) -> None:
        self.link, self.medium, self.leader, self.followers = link, medium, leader, followers
        keys = range(UAV, len(followers))
        self.ports = {key: MediumPort(link, medium, key, random) for key in keys}

    def step(self) -> None:
        """Let a little time pass."""
        for key, block in self.medium.step(list(self.ports)).items():
            self.ports[key].feed(self.leader if key == UAV else self.followers[key], block.samples)
