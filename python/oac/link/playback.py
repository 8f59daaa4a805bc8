# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds that a listener finds in a recording, of either version of the link."""

from collections.abc import Iterator

import numpy as np

from .. import _native
from ..checks import ComplexArray
from .mac.admission import Vetting
from .phy.beacon import PAYLOAD_LEN, Beacon, begins_a_round
from .phy.rounds import Round, RoundReader
from .settings import Link, frame_of

# A longer jump in the round number is a UAV that restarted, or another one.
_MOST_LOST_ROUNDS = 1000


class Playback:
    """Attributes:
    tail: to feed to the listener after the last sample, so that the last window ends.
    """

    def __init__(self, link: Link, *, failsafe: bool = True) -> None:
        self.tail: ComplexArray = np.zeros(frame_of(link).reach, np.complex64)
        self._reader, self._vetting = RoundReader(link, failsafe=failsafe), Vetting(link)
        self._keyed = link.key is not None
        self._previous: Beacon | None = None
        self._cause: str | None = None

    @property
    def mismatch(self) -> str | None:
        """Why no round was read, if there were beacons."""
        return None if self._previous else self._cause

    def read(self, heard: _native.HeardBeacon, window: ComplexArray) -> Iterator[Round]:
        """This round, after any that were lost."""
        payload, previous = heard.payload, self._previous
        beacon = Beacon.unpack(payload)
        if not begins_a_round(payload):
            return
        if beacon.version == 1 and len(payload) != PAYLOAD_LEN and not self._keyed:
            refusal = self._vetting.settings_refusal(beacon)
        else:
            refusal = self._vetting.refusal(beacon, payload)
        if refusal:
            self._cause = refusal.cause
            return
        if previous and self._keyed and _is_replay(beacon, previous):
            return
        same_run = previous and previous.run == beacon.run
        if previous and same_run and beacon.round - previous.round <= _MOST_LOST_ROUNDS:
            yield from map(self._reader.lost, range(previous.round + 1, beacon.round))
        self._previous = beacon
        yield self._reader.read(beacon, window, heard.start)


def _is_replay(beacon: Beacon, previous: Beacon) -> bool:
    if beacon.run == previous.run:
        return beacon.round <= previous.round
    return beacon.clock_s < previous.clock_s
