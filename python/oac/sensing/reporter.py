# SPDX-License-Identifier: GPL-3.0-or-later
"""One sensor's part in the sum: from its latest reading to its answer."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray
from .query import DIRECTIONS, HALF_PRECISION, MAX_AGE_S, Query, Topic
from .sensor import Locus, Sensor

# A sensor falls silent after so many of its frame times with no new reading.
_SILENT_AFTER_FRAMES = 2.5
_FIRST_FRAME_TIME_S = 0.1
# Two rounds in three ask for the residual.
_ROUNDS_PER_RESIDUAL = 1.5
# A residual is an outlier beyond so many scales, and so many of the sensor's own deviations.
_GATE_SCALES, _GATE_DEVIATIONS = 3.0, 4.0
# After so many outliers in a row, the sensor no longer claims to see the UAV.
_MAX_OUTLIERS = 3
# The memories of the measured noise, in readings, and of the mean residual.
_NOISE_READINGS, _BIAS_TIME_S = 40, 1.0


class _Reading(NamedTuple):
    values: FloatArray
    locus: Locus
    captured_s: float
    arrived_s: float


class Reporter:
    """Times are in seconds by any one clock of the sensor's own.

    Args:
        stale_s: no reading is used for longer than this after it came, whatever the frame rate.
    """

    def __init__(self, sensor: Sensor, stale_s: float = 0.5) -> None:
        self._sensor, self._stale_s = sensor, stale_s
        self._readings: deque[_Reading] = deque(maxlen=3)
        self._frame_times_s: deque[float] = deque(maxlen=5)
        self._periods_s: deque[float] = deque(maxlen=5)
        self._frame_time_s = _FIRST_FRAME_TIME_S
        self._asked_s: float | None = None
        self._variance = 1.0  # of the readings, over the stated one
        self._judged: _Reading | None = None
        self._outliers = 0
        self._bias, self._bias_variance = np.zeros(3), 0.0

    def take(self, values: FloatArray, age_s: float, now_s: float) -> None:
        """A new reading, which was captured `age_s` ago."""
        reading = _Reading(values, self._sensor.locus(values), now_s - age_s, now_s)
        if self._readings:
            frame_time_s = reading.captured_s - self._readings[-1].captured_s
            if frame_time_s <= 0:
                self._readings[-1] = reading
                return
            if frame_time_s < 2 * self._stale_s:
                self._frame_times_s.append(frame_time_s)
                self._frame_time_s = median(self._frame_times_s)
        self._readings.append(reading)
        if len(self._readings) == 3:
            self._measure_noise(*self._readings)

    def answer(self, query: Query, now_s: float) -> FloatArray | None:
        """Three values from -1 to 1, or None to stay silent."""
        if self._asked_s is not None and now_s > self._asked_s:
            self._periods_s.append(now_s - self._asked_s)
        self._asked_s = now_s
        if not self._readings:
            return None
        reading = self._readings[-1]
        age_s = now_s - reading.captured_s
        lifetime_s = min(_SILENT_AFTER_FRAMES * self._frame_time_s, self._stale_s)
        if now_s - reading.arrived_s > lifetime_s or age_s > MAX_AGE_S:
            return None
        if query.topic == Topic.CENSUS:
            return None if self._sensor.reads == "position" else np.zeros(3)
        then = np.array([p - age_s * v for p, v in zip(query.point, query.velocity, strict=True)])
        offset, projector, deviation_m = reading.locus.residual(then)
        deviation_m *= math.sqrt(max(self._variance, 1))
        # A reading that answers n rounds counts n times less in each.
        period_s = median(self._periods_s) if self._periods_s else math.inf
        uses = max(self._frame_time_s / (_ROUNDS_PER_RESIDUAL * period_s), 1)
        precision = query.reference_m**2 / (uses * deviation_m**2)
        weight, length_m = min(precision, 1), math.hypot(*offset.tolist())
        is_outlier = length_m > max(_GATE_SCALES * query.scale_m, _GATE_DEVIATIONS * deviation_m)
        if reading is not self._judged:
            self._judged, self._outliers = reading, (self._outliers + 1) * is_outlier
            if not is_outlier:
                self._follow_bias(offset / max(query.scale_m, length_m))

        weakest, counted = np.array(query.weakest), (self._outliers < _MAX_OUTLIERS) * weight
        if query.topic == Topic.RESIDUAL:
            lifted = offset + (query.gain - 1) * (offset @ weakest) * weakest
            full_m = max(query.scale_m / weight, *np.abs(lifted).tolist())
            values: FloatArray = (not is_outlier) / full_m * lifted
            return values
        if query.topic in (Topic.AXES, Topic.DIAGONALS):
            ways = DIRECTIONS[:3] if query.topic == Topic.AXES else DIRECTIONS[3:]
            shares = counted * (ways @ projector * ways).sum(axis=1)
        elif query.topic == Topic.RANGES:
            # A detector that has settled on a lamp must not widen the scale until it is let in.
            fill = min(length_m / query.scale_m, 1) if counted or not query.locked else 0
            shares = weight * np.array([1, fill, precision / (precision + HALF_PRECISION)])
        elif query.topic == Topic.ERRORS:
            bias = math.sqrt(max(float(self._bias @ self._bias) - 2 * self._bias_variance, 0))
            shares = weight * np.array([1, age_s / MAX_AGE_S, bias])
        elif query.topic == Topic.LEVELS:
            shares = np.array([counted * weakest @ projector @ weakest, 0.5, 0])
        else:
            return None
        return _as_values(shares)

    def _measure_noise(self, first: _Reading, middle: _Reading, last: _Reading) -> None:
        """How far a reading lies from the line through its neighbours, which jitter adds to."""
        span_s = last.captured_s - first.captured_s
        if not 0 < span_s < 2 * _SILENT_AFTER_FRAMES * self._frame_time_s:
            return
        share = (middle.captured_s - first.captured_s) / span_s
        miss = middle.values - first.values - share * (last.values - first.values)
        spread = self._sensor.deviation * math.sqrt(len(miss) * (1 + share**2 + (1 - share) ** 2))
        # Clipping keeps outliers from counting as noise.
        ratio = min(math.hypot(*miss.tolist()) / spread, 2 * math.sqrt(max(self._variance, 1)))
        self._variance += (ratio**2 - self._variance) / _NOISE_READINGS

    def _follow_bias(self, offset: FloatArray) -> None:
        """A residual that does not average out shows an error of calibration."""
        gain = min(self._frame_time_s / _BIAS_TIME_S, 0.2)
        step = offset - self._bias
        self._bias += gain * step
        self._bias_variance += gain * (gain / 2 * float(step @ step) - self._bias_variance)


def _as_values(shares: FloatArray) -> FloatArray:
    return np.minimum(np.maximum(2 * shares - 1, -1), 1)


def answers_of(
    reporters: Sequence[Reporter], query: Query, now_s: float
) -> tuple[FloatArray, NDArray[np.bool_]]:
    """A row for each sensor, and whether it sends it. A silent one's row would add nothing."""
    answers = np.full((len(reporters), 3), 0.0 if query.topic == Topic.RESIDUAL else -1.0)
    sends = np.zeros(len(reporters), bool)
    for index, reporter in enumerate(reporters):
        if (answer := reporter.answer(query, now_s)) is not None:
            answers[index], sends[index] = answer, True
    return answers, sends
