# SPDX-License-Identifier: GPL-3.0-or-later
"""What a majority costs in channel uses."""

from .. import checks
from ..limits import MAX_M


def computation_rate(m: int) -> float:
    """Majorities for each real dimension: m / 2^(m + 1)."""
    m = checks.integer("m", m, 1, MAX_M)
    return m / 2 ** (m + 1)


def resource_ratio(m: int, num_sensors: int, *, bits_per_subcarrier: float = 1) -> float:
    """Subcarriers used, over those that separate one-bit votes would need: 2^m r / (m K)."""
    m = checks.integer("m", m, 1, MAX_M)
    efficiency = checks.positive("bits_per_subcarrier", bits_per_subcarrier)
    return 2**m * efficiency / (m * checks.sensor_count(num_sensors))
