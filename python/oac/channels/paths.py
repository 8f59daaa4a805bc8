# SPDX-License-Identifier: GPL-3.0-or-later
"""What a fading's name means, as paths with delays. Every simulator takes it from here."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .profiles import PROFILES, DelayProfile, path_amplitudes

ONE_PATH = DelayProfile((0,), (0,))


class Paths(NamedTuple):
    """Attributes:
    line_of_sight: the share of the power that comes directly, with the first path. The rest is
        scattered, and fades as Rayleigh.
    """

    profile: DelayProfile
    line_of_sight: float = 0.0

    def gains(self, scattered: NDArray[Any], direct: NDArray[Any]) -> NDArray[Any]:
        """Of each path, from values of unit power, (..., paths), and unit phasors, (...)."""
        gains = (1 - self.line_of_sight) ** 0.5 * path_amplitudes(self.profile) * scattered
        gains[..., 0] += self.line_of_sight**0.5 * direct
        return gains

    def draw(self, count: int, random: np.random.Generator) -> NDArray[Any]:
        """Independent gains, (count, paths), whose powers sum to 1 on average."""
        parts = random.standard_normal((count, 2 * len(self.profile.delays_ns))) / 2**0.5
        return self.gains(parts.view(complex), np.exp(2j * np.pi * random.random(count)))


def paths_of(fading: object, k_factor_db: float) -> Paths | None:
    """None if it is given for each subcarrier, as "selective" and measured responses are."""
    if isinstance(fading, DelayProfile):
        return Paths(fading)
    if not isinstance(fading, str):
        return None
    if fading in PROFILES:
        return Paths(PROFILES[fading])
    shares = {"flat": 0.0, "phase": 1.0, "rician": 1 / (1 + 10 ** (-k_factor_db / 10))}
    return Paths(ONE_PATH, shares[fading]) if fading in shares else None
