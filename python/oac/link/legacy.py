# SPDX-License-Identifier: GPL-3.0-or-later
"""Earlier versions of the link, which only recordings still hold."""

import struct

import numpy as np

from ..checks import ComplexArray, VoteArray
from ..waveform.scheme import Decision
from .mac.admission import ADVICE, Refusal
from .phy.beacon import Beacon
from .phy.rounds import RoundReader
from .settings import Link, settings_hash

_VERSION_1 = struct.Struct("<BHI12xH3x")


def version_1_beacon(link: Link, payload: bytes) -> Beacon | Refusal | None:
    """None if the payload is of another version."""
    if payload[0] != 1 or len(payload) != _VERSION_1.size:
        return None
    version, digest, number, poll = _VERSION_1.unpack(payload)
    if digest != settings_hash(link):
        return Refusal("mismatched", f"the UAV's settings differ from this node's: {ADVICE}")
    return Beacon(0, 0, number, poll=poll, version=version)


class Version1Reader(RoundReader):
    """Version 1 has no signs, and its soundings do not show whether a sensor votes."""

    def _signs(self, beacon: Beacon) -> VoteArray:
        return np.ones_like(super()._signs(beacon))

    def _voters(self) -> int:
        return self.roster.present

    def _noise_in(self, quiet: list[ComplexArray]) -> float:
        return self._quiet[-1]

    def _energy_fault(self, decision: Decision, background: float) -> None:
        return None
