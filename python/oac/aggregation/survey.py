# SPDX-License-Identifier: GPL-3.0-or-later
"""The transport of an aggregate: it asks the sensors for sums, and counts what they cost."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..channels.channel import FADINGS, Channel, needs_samples
from ..channels.uplink import Uplink, add_over
from ..checks import FloatArray, Randomness
from ..waveform.scheme import traits_of
from .questions import Questions

_VALUES_PER_BATCH = 2**21
_CALIBRATION_ROUNDS, _FEW_SENSORS = 100, 200


@dataclass(frozen=True)
class Effort:
    """Ask `rounds` times, and then on until each column has its `precision` or symbols run out."""

    rounds: int
    precision: FloatArray  # (columns,), infinite if none was asked for
    max_symbols: int

    @property
    def shortage(self) -> str:
        return f"the precision was not reached in {self.max_symbols:,} symbols. Raise max_symbols"


class Survey(ABC):
    """Sensors that hold readings, and a link on which their answers add up.

    Args:
        model: the link as the coordinator knows it, with the number of sensors.

    Attributes:
        is_complete: every sensor has a reading in every column.
        has_unit_gain: a sum arrives at its true size on average, so the gain need not be measured.
        gain_deviation: how far each sensor's own gain is off, as a share, in every round alike.
        doubts: why the result cannot be trusted. Those who find a cause add it.
    """

    is_complete = True
    has_unit_gain = False
    gain_deviation = 0.0

    def __init__(self, model: Uplink, num_columns: int) -> None:
        self.model, self.num_columns = model, num_columns
        self.symbols = 0
        self.doubts: list[str] = []

    @abstractmethod
    def ask(self, questions: list[Questions], rounds: int) -> FloatArray:
        """Estimate the sum of the answers to each question, `rounds` times: (rounds, questions)."""

    @abstractmethod
    def cost(self, questions: int) -> int:
        """The symbols that it takes to ask this many questions once."""

    @abstractmethod
    def clipped(self, low: FloatArray, high: FloatArray) -> NDArray[np.int_]:
        """How many readings of each column lie outside these bounds."""

    @cached_property
    def zero_is_silent(self) -> bool:
        """Whether a value of 0 costs no energy, so that small values add little noise."""
        scheme = self.model.scheme
        grouped = traits_of(scheme).groups > 1
        return not (grouped or scheme.encode_values(np.zeros(scheme.num_votes), rng=0).any())

    def errors(self, answers: FloatArray) -> FloatArray:
        """Of many rounds in which the sensors give these answers, (sensors, questions).

        One round cannot show its own scatter. So the coordinator simulates its model of the link
        with made-up answers, which sees no reading and costs no air time.
        """
        trial = SimulatedSurvey(self.model, answers, np.count_nonzero(answers > 0))
        # The errors of a few sensors are skewed, and take more rounds to know.
        sending = answers.any(axis=1).sum() if self.zero_is_silent else len(answers)
        rounds = _CALIBRATION_ROUNDS * (4 if sending <= _FEW_SENSORS else 1)
        return trial.add(answers, rounds) - answers.sum(axis=0)


class SimulatedSurvey(Survey):
    """Readings (sensors, columns) behind a simulated uplink, whose static fading stays the same."""

    def __init__(self, uplink: Uplink, readings: FloatArray, rng: Randomness) -> None:
        super().__init__(uplink, readings.shape[1])
        self._readings, self._random = readings, checks.generator(rng)
        self._static_seed = checks.native_seed(self._random)
        self.is_complete = not np.isnan(readings).any()
        self.has_unit_gain = _keeps_power(uplink.channel) and not traits_of(uplink.scheme).inversion
        if cause := _lasting_error(uplink.channel):
            self.doubts.append(f"{cause}, which asking again neither shows nor reduces")

    def cost(self, questions: int) -> int:
        scheme = self.model.scheme
        return -(-questions // scheme.num_votes) * scheme.num_symbols

    def clipped(self, low: FloatArray, high: FloatArray) -> NDArray[np.int_]:
        return ((self._readings < low) | (self._readings > high)).sum(axis=0)

    def ask(self, questions: list[Questions], rounds: int) -> FloatArray:
        return self.add(np.hstack([each.answers(self._readings) for each in questions]), rounds)

    def add(self, values: FloatArray, rounds: int) -> FloatArray:
        """As `ask`, for the answers themselves, (sensors, questions)."""
        sensors, questions = values.shape
        slots = self.model.scheme.num_votes
        carried = np.arange(-(-questions // slots) * slots)
        ballots = values.astype(np.float32)[:, carried % questions]
        traits = traits_of(self.model.scheme)
        # A spare slot repeats a question, unless abstaining gives its subcarriers to the others.
        # A user's scheme is taken to do so unless it is silent for 0.
        if traits.slots_share_subcarriers or not (traits.slots or self.zero_is_silent):
            ballots[:, questions:], carried = 0, carried[:questions]
        ballots = ballots.reshape(sensors, -1, slots)
        step = max(_VALUES_PER_BATCH // ballots.size, 1)
        batches = [self._margins(ballots, min(step, rounds - n)) for n in range(0, rounds, step)]
        margins = np.concatenate(batches, dtype=float).reshape(rounds, -1)[:, : len(carried)]
        copies = np.pad(margins, ((0, 0), (0, -len(carried) % questions)))
        self.symbols += rounds * self.cost(questions)
        return copies.reshape(rounds, -1, questions).sum(axis=1) / np.bincount(carried % questions)

    def _margins(self, ballots: FloatArray, rounds: int) -> FloatArray:
        """(rounds, parts, slots), from ballots (sensors, parts, slots).

        Each round has signs and an order of slots of its own. An offset or a leak between slots is
        then noise, which the scatter between rounds shows, and not bias.
        """
        random, (_, parts, slots) = self._random, ballots.shape
        order = (np.arange(slots) + random.integers(slots, size=(rounds, 1))) % slots
        signs = random.choice(np.array([-1, 1], np.float32), (rounds, parts, slots))
        sent = ballots[:, :, order].transpose(2, 1, 0, 3) * signs[:, :, None]
        heard = add_over(self.model, sent, checks.native_seed(random), self._static_seed).margin
        return np.take_along_axis(heard * signs, order.argsort()[:, None], axis=2)


def _keeps_power(channel: Channel) -> bool:
    """Power errors that are even in dB do not: within 3 dB they make a sum 8 % too large."""
    return channel.fading in FADINGS and not (needs_samples(channel) or channel.power_error_db)


def _lasting_error(channel: Channel) -> str | None:
    """What, if anything, makes an error that is the same in every round."""
    faults = (channel.power_error_db, channel.carrier_offset, channel.timing_offset)
    if channel.coherence == "static" and channel.fading != "phase":
        return "static fading weighs the sensors unequally"
    if any(np.ptp(fault) for fault in faults):
        return "their fixed faults weigh the sensors unequally"
    return "the amplifier distorts the answers" if channel.backoff_db < np.inf else None
