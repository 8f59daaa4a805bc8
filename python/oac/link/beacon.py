# SPDX-License-Identifier: GPL-3.0-or-later
"""What a beacon says. Its waveform and error correction are in the C++ `beacon_modem`."""

import struct
from typing import NamedTuple

VERSION = 1
NOBODY = 0xFFFF
_LAYOUT = struct.Struct("<BHI12sHHb")
_STEPS_A_DB = 4


class Beacon(NamedTuple):
    settings_hash: int
    round: int
    query: bytes  # only the link's clients know what it means
    poll: int  # the sensor that sounds the band in this round
    commanded: int = NOBODY  # the sensor that changes its power
    power_step_db: float = 0.0
    version: int = VERSION

    def pack(self) -> bytes:
        return _LAYOUT.pack(
            self.version,
            self.settings_hash,
            self.round % 2**32,
            self.query,
            self.poll,
            self.commanded,
            min(max(round(_STEPS_A_DB * self.power_step_db), -127), 127),
        )

    @classmethod
    def unpack(cls, payload: bytes) -> "Beacon":
        version, settings_hash, number, query, poll, commanded, step = _LAYOUT.unpack(payload)
        return cls(settings_hash, number, query, poll, commanded, step / _STEPS_A_DB, version)

    def mismatch(self, settings_hash: int) -> str | None:
        """Why a node with these settings cannot take part, if it cannot."""
        if self.version != VERSION:
            return f"the UAV speaks version {self.version} of the link, and this node {VERSION}"
        if self.settings_hash != settings_hash:
            return (
                "the UAV's settings differ from this node's. Give both the same scheme, m, votes, "
                "repeats, FFT, prefix, timing, rate and turnaround."
            )
        return None
