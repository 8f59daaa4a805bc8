# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UAV learns of its sensors from the slow sums: who sees it, along what, and how late."""

import math

import numpy as np

from ...checks import FloatArray
from ...sensing.query import DIRECTIONS, HALF_PRECISION, MAX_AGE_S, Topic

# Turns what a symmetric matrix measures along each of `DIRECTIONS` into its nine entries.
_TO_MATRIX = np.linalg.pinv(np.einsum("ki,kj->kij", DIRECTIONS, DIRECTIONS).reshape(6, 9))
# Shares near 0 or 1 crowd a round's energy on a few subcarriers, which makes it so much noisier.
_CROWDING = 2.2
# A sum is averaged until its noise is this share of it, over a number of its rounds between these.
_AVERAGED_NOISE, _MEMORY = 0.05, (3, 16)
# Every sum is averaged afresh once J jumps by so many deviations.
_JUMP = 4.0
# A direction is lost below this share of the best one, where its error is 16 times as large, and
# seen again above so many times that.
_MIN_SHARE, _HYSTERESIS = 0.004, 2.0
# Without the direct measure that the weakest direction has, the middle one needs this share.
_MIN_MIDDLE_SHARE = 0.2
_NEEDS: dict[int, int] = {Topic.DIAGONALS: Topic.AXES, Topic.LEVELS: Topic.DIAGONALS}


class Geometry:
    """J, the sum of the sensors' weighted projectors, and the means of their other slow values.

    Attributes:
        strengths, directions: J's eigenvalues in rising order, with 0 for one that is not seen,
            and its eigenvectors as columns.
        observed: every direction is measured.
        air_noise: the deviation of a residual round's margin, over its energy.
    """

    def __init__(self) -> None:
        self.strengths: FloatArray = np.zeros(3)
        self.directions: FloatArray = np.eye(3)
        self.observed = self.is_known = False
        self.air_noise = 0.05
        self._sums = np.zeros((len(Topic), 3))  # with the floor
        self._counts = [0] * len(Topic)
        self._eigenvalues = np.zeros(3)
        self._floor, self._floors = 0.0, 0
        self._energy, self._energies = 0.0, 0
        self._doubts = 0

    @property
    def is_fresh(self) -> bool:
        """J has been measured whole since the weights last changed."""
        return self._counts[Topic.LEVELS] > 0

    @property
    def age_s(self) -> float:
        return MAX_AGE_S * self._mean(Topic.ERRORS, 1)

    @property
    def bias(self) -> float:
        """The length of a sensor's mean residual, in scales."""
        return self._mean(Topic.ERRORS, 2)

    @property
    def precision(self) -> tuple[float, float]:
        """Of the sensors that weigh most, relative to the reference, and its relative error."""
        share = min(max(self._mean(Topic.RANGES, 2), 0.01), 0.85)
        return HALF_PRECISION * share / (1 - share), self._noise_of(Topic.RANGES)

    @property
    def mean_weight(self) -> float:
        halves = self._sums[Topic.LEVELS, 1] - self._floor
        return float((self._sums[Topic.RANGES, 0] - self._floor) / max(2 * halves, 1e-6))

    @property
    def condition(self) -> float:
        """The weakest direction's strength, over the least at which it is taken up as seen."""
        weakest = self._sums[Topic.LEVELS, 0] - self._floor
        # An error of the direction lets the others leak into its measure.
        share = _MIN_SHARE + 1.5 * self._noise_of(Topic.DIAGONALS) ** 2
        floor = 2 * self._noise_of(Topic.LEVELS) * self._floor + 1e-4
        return float(weakest / (_HYSTERESIS * (share * self._eigenvalues[2] + floor)))

    @property
    def unseen(self) -> str:
        """In words, what nobody measures."""
        if not self.strengths[2]:
            return "no sensor sees the UAV"
        if not self.strengths[1]:
            return f"the sensors measure the UAV only along {_named(self.directions[:, 2])}"
        return f"no sensor measures the UAV along {_named(self.directions[:, 0])}"

    def forget(self) -> None:
        """The weights have changed: let the next round of each topic replace its sum."""
        self._counts = [count * (topic == Topic.ERRORS) for topic, count in enumerate(self._counts)]

    def hear_energy(self, energy: float) -> None:
        """Of a residual round. It scatters as a margin does, whatever the sensors answer."""
        if self._energy:
            self._energies += 1
            step = min(abs(math.log(energy / self._energy)) / math.sqrt(2), 3 * self.air_noise)
            variance = self.air_noise**2
            variance += (step**2 - variance) / min(self._energies + 2, 100)
            self.air_noise = max(math.sqrt(variance), 0.01)
        self._energy = energy

    def hear(self, topic: int, sums: FloatArray) -> None:
        """Take the energies in the upper halves of a round's three votes."""
        counts, before = self._counts, self._sums[topic]
        if topic == Topic.LEVELS:
            self._floors += 1
            self._floor += (sums[2] - self._floor) / min(self._floors, _MEMORY[1])
        if topic in (Topic.AXES, Topic.DIAGONALS) and counts[topic]:
            noise = _CROWDING * self.air_noise * np.sqrt(sums * before) + 0.01 * before.sum()
            if (np.abs(sums - before) > _JUMP * noise).any():
                self.forget()
                counts = self._counts
        # The three topics of J build on each other, and must all be from after a jump.
        if (needed := _NEEDS.get(topic)) and not counts[needed]:
            return
        memory = min(max((_CROWDING * self.air_noise / _AVERAGED_NOISE) ** 2, 3), _MEMORY[1])
        counts[topic] = min(counts[topic] + 1, _MEMORY[1] if topic == Topic.ERRORS else int(memory))
        before += (sums - before) / counts[topic]
        if topic == Topic.DIAGONALS:
            entries = self._sums[Topic.AXES : Topic.DIAGONALS + 1].ravel() - self._floor
            self._eigenvalues, self.directions = np.linalg.eigh(
                (_TO_MATRIX @ entries).reshape(3, 3)
            )
        elif topic == Topic.LEVELS:
            self._judge()

    def fill(self, sums: FloatArray) -> float | None:
        """The mean residual in scales, from a round of `RANGES`. None if it has no weight."""
        weights, fill, _ = (sums - self._floor).tolist()
        if weights < 0.01 + 3 * _CROWDING * self.air_noise * self._floor:
            return None
        return float(max(fill / weights, 0))

    def _noise_of(self, topic: Topic) -> float:
        return _CROWDING * self.air_noise / math.sqrt(max(self._counts[topic], 1))

    def _mean(self, topic: Topic, slot: int) -> float:
        sums = (self._sums[topic] - self._floor).tolist()
        return float(min(max(sums[slot] / max(sums[0], 0.01), 0), 1))

    def _judge(self) -> None:
        """The weakest direction is measured by itself, since J's noise would hide it."""
        weakest = max(self._sums[Topic.LEVELS, 0] - self._floor, 0)
        _, middle, best = np.maximum(self._eigenvalues, weakest).tolist()
        is_seen = self.condition > (1 / _HYSTERESIS if self.observed else 1)
        self._doubts = (self._doubts + 1) * (is_seen != self.observed)
        if self._doubts >= 2 or not self.is_known:
            self.observed, self._doubts = is_seen, 0
        if not self.observed:
            weakest, middle = 0, middle * (middle > _MIN_MIDDLE_SHARE * best)
        self.strengths = np.array([weakest, middle, best]) * (best > 0.01 + self._floor / 2)
        self.is_known = True


def _named(direction: FloatArray) -> str:
    axis = int(np.abs(direction).argmax())
    if abs(direction[axis]) > 0.97:
        return "xyz"[axis]
    x, y, z = (direction * np.sign(direction[axis])).round(1) + 0.0
    return f"({x:g}, {y:g}, {z:g})"
