# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a round's window: the majorities, and how loud the polled sensor is.

The live UAV and the decoder of recordings both use this, on nothing but samples and beacons.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from ..checks import ComplexArray
from ..waveform.scheme import kernel_of, traits_of
from .beacon import Beacon
from .frames import mean_power
from .settings import Link, frame_of

_ROUNDS_OF_NOISE = 64
# Even a stream without noise needs a level to align to: about that of a 16-bit converter's steps.
_LOWEST_NOISE = 1e-10
_POLLS_BEFORE_GONE = 2
# How well neighbouring subcarriers of a sounding must agree in phase. Noise gives about 0.1.
_SOUNDING_AGREEMENT = 0.4


@dataclass(frozen=True)
class Round:
    """What the UAV read. An invalid round's votes, margin and energy are all zeros.

    Attributes:
        margin, energy: as in `Decision`, in units of one aligned sensor.
        sensors: how many have lately answered their poll.
        poll: the id that was polled, or None if the round was lost with its beacon.
        power_error_db: how much too loud that sensor was, or None if it did not answer.
        delay: how many samples into the prefix it arrived. None unless the link is timed.
    """

    round: int
    valid: bool
    votes: list[int]
    margin: list[float]
    energy: list[float]
    sensors: int = 0
    poll: int | None = None
    power_error_db: float | None = None
    delay: float | None = None


class RoundReader:
    def __init__(self, link: Link, *, failsafe: bool = True) -> None:
        self._link, self._failsafe = link, failsafe
        self._snr = 10 ** (link.snr_db / 10)
        # An aligned sensor stands far above the floor, and a signal that barely does is foreign.
        self._caution = min(max(self._snr / 16, 1), 6)
        self._quiet: deque[float] = deque(maxlen=_ROUNDS_OF_NOISE)
        self._polls_left: dict[int, int] = {}
        # Silence is a -1 in this scheme, so only the polls can tell that nobody is there.
        self._silence_votes = traits_of(link.scheme).silence_is_a_vote

    def lost(self, number: int) -> Round:
        count = self._link.scheme.num_votes
        return Round(
            number, False, [0] * count, [0.0] * count, [0.0] * count, len(self._polls_left)
        )

    def read(self, beacon: Beacon, window: ComplexArray) -> Round:
        frame = frame_of(self._link)
        if not math.isfinite(mean_power(window)):
            return self.lost(beacon.round)
        grid, beside, quiet, sounding = frame.split(window)
        self._quiet.append(sum(quiet) / len(quiet))
        noise = max(median(self._quiet), _LOWEST_NOISE)
        unit = noise * self._snr
        power_error_db, delay = self._measure(sounding, noise)
        self._note_poll(beacon.poll, power_error_db is not None)
        if self._silence_votes and self._failsafe and not self._polls_left:
            return replace(self.lost(beacon.round), poll=beacon.poll)
        with np.errstate(over="ignore", invalid="ignore"):
            floor = np.maximum(beside, max(quiet)) * (self._caution / unit)
            *values, valid = kernel_of(frame.detector).detect(
                grid / math.sqrt(unit),
                floor if self._failsafe else None,
                len(self._polls_left) or 1,
            )
        votes, margin, energy = values
        return Round(
            beacon.round,
            bool(valid[0]),
            votes.tolist(),
            margin.astype(float).round(4).tolist(),
            energy.astype(float).round(4).tolist(),
            len(self._polls_left),
            beacon.poll,
            power_error_db,
            delay,
        )

    def _measure(self, sounding: ComplexArray, noise: float) -> tuple[float | None, float | None]:
        power = mean_power(sounding) - noise
        if not noise / 2 < power < math.inf:
            return None, None
        phases = sounding / np.maximum(np.abs(sounding), 1e-30)
        turn = np.vdot(phases[:, 1:], phases[:, :-1]) / max(phases[:, 1:].size, 1)
        if phases.shape[1] > 4 and abs(turn) < _SOUNDING_AGREEMENT:
            return None, None
        error_db = round(10 * math.log10(power / (noise * self._snr)), 2)
        delay = round(float(np.angle(turn)) / (2 * math.pi) * self._link.ofdm.fft_len, 1)
        return error_db, delay if self._link.timing == "timed" else None

    def _note_poll(self, sensor_id: int, answered: bool) -> None:
        left = _POLLS_BEFORE_GONE if answered else self._polls_left.pop(sensor_id, 0) - 1
        if left > 0:
            self._polls_left[sensor_id] = left
