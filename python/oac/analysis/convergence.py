# SPDX-License-Identifier: GPL-3.0-or-later
"""How the UAV approaches its waypoint and how near it stays, on one axis and in calm air."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from .. import checks
from ..checks import FloatArray
from ..waveform.scheme import Scheme
from .averages import Ballots
from .exact import covered, receiver_of

_DRAWS = 20_000


@dataclass(frozen=True)
class Convergence:
    """The paper's control loop, in numbers. The other axes are taken to be at their waypoint.

    Args:
        feedback: a scheme, "ideal-mv" or "continuous".
        noise_variance: of a sensor's position estimate, in m^2.
    """

    feedback: Scheme | str
    _: KW_ONLY
    num_sensors: int = 50
    snr_db: float = 10
    period_s: float = 0.01
    update_rate: float = 2
    max_speed: float = 3
    noise_variance: float = 2
    num_antennas: int = 1

    def __post_init__(self) -> None:
        if isinstance(self.feedback, str):
            checks.choice("feedback", self.feedback, ("ideal-mv", "continuous"))
        else:
            covered(self.feedback)
        receiver_of(self.snr_db, self.num_antennas)
        checks.sensor_count(self.num_sensors)
        for name in ("period_s", "update_rate", "max_speed", "noise_variance"):
            checks.positive(name, getattr(self, name))

    def expected_drift(self, offset_m: ArrayLike) -> FloatArray:
        """The mean velocity in m/s when the UAV is this far beyond its waypoint."""
        offset = checks.numeric("offset_m", offset_m)
        if self.feedback == "continuous":
            return -np.clip(self.update_rate * offset, -self.max_speed, self.max_speed)
        plus, minus = self._chances(offset)
        return self._speed * (minus - plus)

    def ultimate_bound(self) -> float:
        """The offset in metres beyond which the squared offset shrinks, on average, each round."""
        if self.feedback == "continuous":
            return self.hover_error() / math.sqrt(3)

        def growth(offset: float) -> float:
            return float(2 * offset * self.expected_drift(offset) + self._speed**2 * self.period_s)

        far = 1e3 * (math.sqrt(self.noise_variance) + self._speed * self.period_s)
        ends = (end for end in (far, -far) if growth(end) < 0)
        roots = [abs(optimize.brentq(growth, 0, end)) for end in ends]
        return max(roots) if len(roots) == 2 else math.inf

    def hover_error(self) -> float:
        """The RMS distance in metres from the waypoint, over three axes, once it has settled."""
        if self.feedback == "continuous":
            gain = self.update_rate * self.period_s
            variance = self.noise_variance / self.num_sensors
            return math.sqrt(3 * variance * gain / (2 - gain)) if gain < 2 else math.inf
        # The offset walks on a lattice, where the flow up each step equals the flow back down.
        step = self._speed * self.period_s
        reach = min(math.ceil(8 * math.sqrt(self.noise_variance) / step) + 20, 5000)
        offsets = step * np.arange(-reach, reach + 1)
        down, up = np.log(np.maximum(self._chances(offsets), 1e-300))
        weights = special.softmax(np.concatenate([[0], np.cumsum(up[:-1] - down[1:])]))
        return math.sqrt(3 * weights @ offsets**2)

    @property
    def _speed(self) -> float:
        return min(self.update_rate, self.max_speed)

    def _chances(self, offset: FloatArray) -> tuple[FloatArray, FloatArray]:
        """That the feedback is +1, and that it is -1."""
        count = self.num_sensors
        share = special.ndtr(offset / math.sqrt(self.noise_variance)).clip(1e-15, 1 - 1e-15)
        ayes = np.exp(stats.binom.logpmf(np.arange(count + 1), count, share[..., None]))
        plus, minus = self._chances_by_count
        return ayes @ plus, ayes @ minus

    @cached_property
    def _chances_by_count(self) -> tuple[FloatArray, FloatArray]:
        count = self.num_sensors
        ayes = np.arange(count + 1)
        if isinstance(self.feedback, str):
            return 1.0 * (2 * ayes > count), 1.0 * (2 * ayes < count)
        receiver = receiver_of(self.snr_db, self.num_antennas)
        ballots = Ballots(self.feedback, count, receiver, 0.5, 0)
        cases = np.tile(ayes, max(_DRAWS // count, 1) if ballots.need_draws else 1)
        chances = ballots.chance_of(np.ones(len(cases)), cases, count - cases)
        plus = chances.reshape(-1, count + 1).mean(axis=0)
        if ballots.need_draws:
            # The scheme is symmetric, and the noise of the draws must not push the UAV one way.
            plus = (plus + 1 - plus[::-1]) / 2
        return plus, 1 - plus
