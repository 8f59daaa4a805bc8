# SPDX-License-Identifier: GPL-3.0-or-later
"""Which beacons a node believes, and why it does not believe the others."""

import time
from collections.abc import Callable
from typing import Literal, NamedTuple

from ..phy.beacon import PAYLOAD_LEN, VERSION, Beacon, Kind, is_signed
from ..settings import Link, period_len, setting_that_differs, settings_hash

# How far a keyed beacon's clock may be behind this host's.
MAX_BEACON_AGE_S = 30
_SILENT_ROUNDS_END_A_RUN = 20

ADVICE = "give both the same scheme, m, votes, repeats, FFT, prefix, timing, rate and turnaround"

Counter = Literal["mismatched", "foreign", "rejected"]


class Refusal(NamedTuple):
    """Attributes:
    counter: "mismatched" for a fault of the set-up, "foreign" for another UAV, and "rejected"
        for what may be an attack.
    final: False while later beacons may yet name the cause more exactly.
    """

    counter: Counter
    cause: str
    final: bool = True


class BeaconValidator:
    """Checks a beacon's version, network, tag and settings."""

    version = VERSION

    def __init__(self, link: Link) -> None:
        self._link = link
        self._differences: dict[int, str] = {}
        self._announced: set[int] = set()

    def validate(self, payload: bytes) -> Beacon | Refusal:
        link = self._link
        if payload[0] != self.version or len(payload) != PAYLOAD_LEN:
            speaks = f"the UAV speaks version {payload[0]} of the link, and this node {VERSION}"
            # Nothing in it is signed, and an outsider must not be able to end a node.
            return Refusal("rejected" if link.key else "mismatched", speaks)
        beacon = self._unpack(payload)
        if beacon.network != link.network:
            cause = f"the UAV is on network {beacon.network}, and this node on {link.network}"
            return Refusal("foreign", cause)
        if link.key and not beacon.clock_s:
            return Refusal("rejected", "the beacon has no key, and this node has one")
        if link.key and not is_signed(payload, link.key):
            return Refusal("rejected", "the beacon has another key than this node, or is forged")
        if beacon.clock_s and not link.key:
            return Refusal("mismatched", "the UAV has a key, and this node none. Give it --key.")
        if beacon.query.kind == Kind.DATA or beacon.settings_hash == settings_hash(link):
            return beacon
        final = beacon.setting[0] in self._announced
        self._announced.add(beacon.setting[0])
        if named := setting_that_differs(link, *beacon.setting):
            self._differences[beacon.setting[0]] = named
        # The settings are in an order in which each may follow from those before it.
        detail = self._differences[min(self._differences)] if self._differences else ADVICE
        return Refusal("mismatched", f"the UAV's settings differ from this node's: {detail}", final)

    def _unpack(self, payload: bytes) -> Beacon:
        return Beacon.unpack(payload)


class ReplayGuard:
    """Keeps a sensor with one run of one UAV, whose rounds only go forward.

    With a key, a run replaces another only if its clock is later, and no beacon is old. Without
    one, a run replaces another that has fallen silent.
    """

    def __init__(self, link: Link, clock: Callable[[], float] = time.time) -> None:
        self.latest: Beacon | None = None
        self._link, self._clock = link, clock
        self._heard_at = 0

    def refusal(self, beacon: Beacon, position: int) -> Refusal | None:
        """None if the beacon, heard at this sample, is now the `latest`."""
        latest, keyed = self.latest, self._link.key is not None
        if keyed and (age_s := self._clock() - beacon.clock_s) > MAX_BEACON_AGE_S:
            return Refusal(
                "rejected",
                f"the beacon is {age_s:,.0f} s old: it is a replay, or the hosts' clocks differ",
            )
        if latest and beacon.run == latest.run:
            # Data bears the number of the round before it.
            fresh = beacon.round + (beacon.query.kind == Kind.DATA) > latest.round
            if not fresh and (keyed or not self.has_fallen_silent(position)):
                return Refusal("rejected", "the beacon is a replay of an earlier round")
        elif latest and keyed and beacon.clock_s <= latest.clock_s:
            return Refusal(
                "rejected",
                "the beacon is of an earlier run: it is a replay, or the UAV's clock went back",
            )
        elif latest and not keyed and not self.has_fallen_silent(position):
            return Refusal("foreign", f"a second UAV is on network {beacon.network}")
        self.latest, self._heard_at = beacon, position
        return None

    def has_fallen_silent(self, position: int) -> bool:
        return position - self._heard_at > _SILENT_ROUNDS_END_A_RUN * period_len(self._link)
