# SPDX-License-Identifier: GPL-3.0-or-later
"""A model of free-running radios, and of the paths between them.

True time is counted in samples at the nominal rate. Each radio counts samples of its own clock.
"""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native, checks
from ..checks import ComplexArray
from .profiles import DelayProfile

# The receive filter passes 0.8 of the rate. Timestamps make up for its delay, as a radio's do.
_FILTER_DELAY = 15
_LAGS = np.arange(-_FILTER_DELAY, _FILTER_DELAY + 1)
_FILTER = (0.8 * np.sinc(0.8 * _LAGS) * np.hamming(len(_LAGS))).astype(np.float32)
_DC_OFFSET = 0.03
_CARRIER_LEAKAGE = 1e-3
# A sample cannot reach the antenna sooner after its host hands it over.
_TX_LATENCY = 64
_JITTER_BUFFERS = 3
_SINC_REACH = 8
_MAX_ECHO_LEN = 1024
_FRACTIONS = 64
_UNIT_GAIN = np.ones(1, np.complex64)


class RadioModel:
    """One node's oscillator, converters and host. `ppm` shifts its carrier and its clock alike.

    Args:
        delay: samples by which its filters make a timed burst later than its timestamp.
        idle_leakage: the amplitude of its carrier while it sends nothing.

    Attributes:
        on_air: what it sends, as each piece's first index and its samples.
        carrier: as `on_air`, what leaks during the latest step of time.
        starts: the first index of each of its latest bursts.
    """

    def __init__(
        self,
        ppm: float,
        sample_rate: float,
        random: np.random.Generator,
        delay: int = 0,
        idle_leakage: float = 0,
    ) -> None:
        self.ppm, self.pace = ppm, 1 + ppm * 1e-6
        self.late = 0
        self.on_air: deque[tuple[int, ComplexArray]] = deque()
        self.starts: deque[int] = deque(maxlen=16)
        self._sample_rate, self._random, self._delay = sample_rate, random, delay
        self._epoch = int(random.integers(10**6))
        dc, self._leakage = np.exp(2j * np.pi * random.random(2)).tolist()
        self._front_end = _native.FrontEnd(
            _FILTER.tolist(), _DC_OFFSET * dc, checks.native_seed(random)
        )
        self._next_index: int | None = None
        self.carrier: list[tuple[int, ComplexArray]] = []
        self._idle_leakage = idle_leakage * self._leakage

    @property
    def is_sending(self) -> bool:
        """Whether it waits for the rest of a burst."""
        return self._next_index is not None

    def index_at(self, now: int) -> int:
        return math.floor(now * self.pace)

    def time_of(self, index: int) -> tuple[int, float]:
        seconds, fraction = divmod(index / self._sample_rate, 1)
        return self._epoch + int(seconds), fraction

    def send_timed(self, samples: ComplexArray, tags: list[Any], now: int) -> None:
        """Send the tagged bursts as a USRP does: each at its `tx_time`, or not at all."""
        first = 0
        for offset, key, value in tags:
            if key == "tx_sob":
                first, self._next_index = offset, self.index_at(now) + _TX_LATENCY
            elif key == "tx_time" and self._next_index is not None:
                wanted = round((value[0] - self._epoch + value[1]) * self._sample_rate)
                self.late += wanted < self._next_index
                self._next_index = wanted + self._delay if wanted >= self._next_index else None
                if self._next_index is not None:
                    self.starts.append(self._next_index)
            elif key == "tx_eob":
                self._play(samples[first : offset + 1])
                self._next_index = None
        self._play(samples[first:])

    def send_buffer(self, samples: ComplexArray, received_end: int, now: int) -> None:
        """Send a whole buffer after the host's jitter, or straight after the one before it."""
        if not samples.any():
            self._next_index = None
            return
        if self._next_index is None:
            jitter = int(self._random.integers(_JITTER_BUFFERS * len(samples)))
            self._next_index = max(received_end + jitter, self.index_at(now) + len(samples))
            self.starts.append(self._next_index + int(np.flatnonzero(samples)[0]))
        self._play(samples)

    def _play(self, samples: ComplexArray) -> None:
        if self._next_index is not None and len(samples):
            finite = samples if np.isfinite(samples).all() else np.nan_to_num(samples)
            leaky = _clipped(finite) + np.complex64(_CARRIER_LEAKAGE * self._leakage)
            self.on_air.append((self._next_index, leaky))
            self._next_index += len(samples)

    def leak(self, start: int, end: int) -> None:
        """Put the idle carrier on the air between these times, and for as long as an echo takes."""
        if self._idle_leakage:
            carrier = np.full(end - start + 2 * _MAX_ECHO_LEN, self._idle_leakage, np.complex64)
            self.carrier = [(self.index_at(start) - _MAX_ECHO_LEN, carrier)]

    def forget_before(self, now: int) -> None:
        while self.on_air and self.on_air[0][0] + len(self.on_air[0][1]) < self.index_at(now):
            self.on_air.popleft()

    def digitise(self, antenna: ComplexArray, noise_power: float) -> ComplexArray:
        """Add noise to what `Path.add` brought to the antenna, and filter, offset and clip it."""
        return self._front_end.digitise(antenna, noise_power)


def _clipped(samples: ComplexArray) -> ComplexArray:
    return samples.view(np.float32).clip(-1, 1).view(np.complex64)


def delay_filters(profile: DelayProfile, sample_rate: float, delay: float) -> NDArray[Any]:
    """Taps that delay by each of the profile's paths, `delay` samples and a fraction of one.

    The shape is (fractions, taps, paths).
    """
    delays = delay + np.array(profile.delays_ns) * 1e-9 * sample_rate
    lags = np.arange(-_SINC_REACH, _SINC_REACH + math.ceil(delays.max()) + 1)
    distance = lags[:, None] - delays - np.arange(_FRACTIONS)[:, None, None] / _FRACTIONS
    window = np.cos(np.pi / 2 * np.clip(distance / _SINC_REACH, -1, 1)) ** 2
    filters: NDArray[Any] = np.sinc(distance) * window
    return filters


class Path:
    """From one radio's antenna to another's.

    Args:
        filters: from `delay_filters`, times any gain.
        carrier: the nominal frequency over the sample rate.
    """

    def __init__(
        self, source: RadioModel, sink: RadioModel, filters: NDArray[Any], carrier: float
    ) -> None:
        self._source = source
        offset = (source.ppm - sink.ppm) * 1e-6 * carrier
        self._kernel = _native.Propagation(filters, _SINC_REACH, source.pace / sink.pace, offset)

    def level_db(self) -> float | None:
        """The power at which the source's latest 100,000 samples or so arrived."""
        return 10 * math.log10(power) if (power := self._kernel.power()) else None

    def add(
        self,
        antenna: ComplexArray,
        first: int,
        gains: ComplexArray = _UNIT_GAIN,
        last: ComplexArray | None = None,
    ) -> bool:
        """Add what arrives at the sink from its sample `first` on, and return whether any does.

        Args:
            gains: of each of the filters' paths. They go in a straight line to `last`, if given.
        """
        arrives, last = False, gains if last is None else last
        for start, burst in (*self._source.on_air, *self._source.carrier):
            arrives |= self._kernel.add(antenna, first + _FILTER_DELAY, burst, start, gains, last)
        return arrives

    def retuned(self, samples: ComplexArray, first: int) -> ComplexArray:
        """Samples on the source's carrier as the sink gets them, from its sample `first` on."""
        return self._kernel.retuned(samples, first + _FILTER_DELAY)
