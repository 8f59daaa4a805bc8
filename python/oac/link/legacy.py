# SPDX-License-Identifier: GPL-3.0-or-later
"""Earlier versions of the link, which only recordings still hold."""

import struct

import numpy as np

from ..checks import ComplexArray, VoteArray
from ..waveform.scheme import Decision
from .mac.admission import ADVICE, BeaconValidator, Refusal
from .phy.beacon import VERSION, Beacon
from .phy.rounds import RoundReader
from .settings import Link, settings_hash

_VERSION_1 = struct.Struct("<BHI12xH3x")
# What a reader needs: the network, run, clock, round, settings' hash, one setting and polled id.
_VERSION_2 = struct.Struct("<2xHQII24xHBfH27x")
# Among the settings that beacons announce. Version 2 lacks this one.
_GROUPS_INDEX = 5


class Version1Validator(BeaconValidator):
    def validate(self, payload: bytes) -> Beacon | Refusal:
        if self._link.key or len(payload) != _VERSION_1.size:
            return super().validate(payload)
        version, digest, number, poll = _VERSION_1.unpack(payload)
        if digest != settings_hash(self._link):
            return Refusal("mismatched", f"the UAV's settings differ from this node's: {ADVICE}")
        return Beacon(0, 0, number, poll=poll, version=version)


class Version2Validator(BeaconValidator):
    version = 2

    def _unpack(self, payload: bytes) -> Beacon:
        network, run, clock_s, number, digest, index, value, poll = _VERSION_2.unpack(payload)
        beacon = Beacon(network, run, number, clock_s=clock_s, poll=poll, version=self.version)
        return beacon._replace(
            settings_hash=digest, setting=(index + (index >= _GROUPS_INDEX), value)
        )


class Version2Reader(RoundReader):
    """Version 2 aligns its sensors to the latest noise, and takes no fade for a missing sensor."""

    def _reference(self, noise: float) -> float:
        return noise

    def _fading_deviation(self) -> float:
        return 0


class Version1Reader(Version2Reader):
    """Version 1 has no signs, and its soundings do not show whether a sensor votes."""

    def _signs(self, beacon: Beacon) -> VoteArray:
        return np.ones_like(super()._signs(beacon))

    def _voters(self) -> int:
        return self.roster.present

    def _without_tones(self, quiet: float, noise: float) -> float:
        return quiet

    def _energy_fault(self, decision: Decision, grid: ComplexArray, background: float) -> None:
        return None


def readers_by_version(
    link: Link, failsafe: bool
) -> dict[int, tuple[BeaconValidator, RoundReader]]:
    return {
        1: (Version1Validator(link), Version1Reader(link, failsafe=failsafe)),
        2: (Version2Validator(link), Version2Reader(link, failsafe=failsafe)),
        VERSION: (BeaconValidator(link), RoundReader(link, failsafe=failsafe)),
    }
