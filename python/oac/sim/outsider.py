# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter in the virtual air that knows the link's settings, but not its key."""

from collections import deque
from dataclasses import replace

import numpy as np

from .. import _native, checks
from ..checks import ComplexArray
from ..flight.question import Question
from ..link.mac.keys import Key
from ..link.phy.beacon import PAYLOAD_LEN, Beacon, Query
from ..link.phy.frames import BEACON_LEN
from ..link.settings import Link, frame_of, period_len, signs_of

ATTACKS = ("ballot", "forge", "replay")
# It arrives so much louder than an aligned sensor.
POWER = 10
# A beacon in every round would only jam.
_ROUNDS_BETWEEN_BEACONS = 4
_ROUNDS_KEPT = 50
_FAR_AWAY = (100.0, 100.0, 100.0)


class Outsider:
    """Args:
    attack: "ballot" votes +1 on every question, with the signs of a link without a key. "forge"
        sends the next round's beacon early, with a query of its own. "replay" sends an old one.
    """

    def __init__(self, link: Link, attack: str, random: np.random.Generator) -> None:
        self.attack = checks.choice("the outsider's attack", attack, ATTACKS)
        self._link, self._random = replace(link, key=None), random
        self._listener, self._modem = _native.Listener(0, 0), _native.BeaconModem()
        self._heard: deque[bytes] = deque(maxlen=_ROUNDS_KEPT)
        self._sent = b""

    def hear(self, samples: ComplexArray) -> list[tuple[int, ComplexArray]]:
        """Its bursts, each with the index of the received sample at which it starts."""
        bursts = []
        for heard in self._listener.feed(samples, False):
            if len(heard.payload) == PAYLOAD_LEN and heard.payload != self._sent:
                self._heard.append(heard.payload)
                if burst := self._attack(Beacon.unpack(heard.payload)):
                    shaped = _native.shape_burst(burst[1], 1, heard.carrier_offset)
                    bursts.append((heard.start + burst[0], shaped))
        return bursts

    def _attack(self, beacon: Beacon) -> tuple[int, ComplexArray] | None:
        link, frame = self._link, frame_of(self._link)
        if self.attack == "ballot":
            signs = signs_of(link, beacon.run, beacon.round)
            votes = frame.votes(np.ones(link.scheme.num_votes), signs, self._random)
            start = frame.answer_start if link.timing == "timed" else frame.window_start - 256
            return start, frame.full_gain * votes
        if beacon.round % _ROUNDS_BETWEEN_BEACONS:
            return None
        self._sent = self._heard[0]
        if self.attack == "forge":
            forged = beacon._replace(
                round=beacon.round + 2, query=Query(Question(_FAR_AWAY).pack())
            )
            self._sent = forged.pack(Key(self._random.bytes(32)))
        # Just after the next beacon, where nobody else sends.
        return period_len(link) + BEACON_LEN + 160, self._modem.modulate(self._sent)
