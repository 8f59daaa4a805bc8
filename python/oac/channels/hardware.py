# SPDX-License-Identifier: GPL-3.0-or-later
"""A model of free-running radios, and of the paths between them.

True time is counted in samples at the nominal rate. Each radio counts samples of its own clock.
"""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import ComplexArray
from .profiles import DelayProfile, path_amplitudes

# The receive filter passes 0.8 of the rate. Timestamps make up for its delay, as a radio's do.
_FILTER_DELAY = 15
_LAGS = np.arange(-_FILTER_DELAY, _FILTER_DELAY + 1)
_FILTER = (0.8 * np.sinc(0.8 * _LAGS) * np.hamming(len(_LAGS))).astype(np.float32)
_DC_OFFSET = 0.03
_CARRIER_LEAKAGE = 1e-3
# A sample cannot reach the antenna sooner after its host hands it over.
_TX_LATENCY = 64
_JITTER_BUFFERS = 3
# A path's delay is held for a piece, over which clocks 50 ppm apart drift by 0.05 samples.
_PIECE_LEN = 1024
_SINC_REACH = 8
_FRACTIONS = 64


class Radio:
    """One node's oscillator, converters and host. `ppm` shifts its carrier and its clock alike."""

    def __init__(self, ppm: float, sample_rate: float, random: np.random.Generator) -> None:
        self.ppm, self.pace = ppm, 1 + ppm * 1e-6
        self.late = 0
        self.on_air: deque[tuple[int, ComplexArray]] = deque()
        self._sample_rate, self._random = sample_rate, random
        self._epoch = int(random.integers(10**6))
        self._dc, self._leakage = np.exp(2j * np.pi * random.random(2)).tolist()
        self._filter_state = np.zeros(len(_FILTER) - 1, np.complex64)
        self._next_index: int | None = None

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
                self._next_index = wanted if wanted >= self._next_index else None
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
        self._play(samples)

    def _play(self, samples: ComplexArray) -> None:
        if self._next_index is not None and len(samples):
            leaky = _clipped(np.nan_to_num(samples)) + _CARRIER_LEAKAGE * self._leakage
            self.on_air.append((self._next_index, leaky))
            self._next_index += len(samples)

    def forget_before(self, now: int) -> None:
        while self.on_air and self.on_air[0][0] + len(self.on_air[0][1]) < self.index_at(now):
            self.on_air.popleft()

    def noise(self, count: int, power: float) -> ComplexArray:
        parts = self._random.standard_normal(2 * count, np.float32)
        parts *= math.sqrt(power / 2)
        return parts.view(np.complex64)

    def digitise(self, antenna: ComplexArray) -> ComplexArray:
        """Filter, offset and clip what reached the antenna, as `Path.add` timed it."""
        joined = np.concatenate([self._filter_state, antenna])
        self._filter_state = joined[len(antenna) :]
        filtered = np.empty_like(antenna)
        filtered.real = np.convolve(joined.real, _FILTER, "valid")
        filtered.imag = np.convolve(joined.imag, _FILTER, "valid")
        return _clipped(filtered + _DC_OFFSET * self._dc)


def _clipped(samples: ComplexArray) -> ComplexArray:
    return samples.view(np.float32).clip(-1, 1).view(np.complex64)


def draw_echoes(
    profile: DelayProfile, sample_rate: float, delay: float, random: np.random.Generator
) -> NDArray[Any]:
    """The taps of a static channel of unit gain, for each fraction of a sample of further delay."""
    delays = delay + np.array(profile.delays_ns) * 1e-9 * sample_rate
    gains = path_amplitudes(profile) * random.standard_normal(2 * len(delays)).view(complex)
    band = np.exp(-2j * np.pi * np.outer(np.linspace(-0.25, 0.25, 65), delays)) @ gains
    lags = np.arange(-_SINC_REACH, _SINC_REACH + math.ceil(delays.max()) + 1)
    distance = lags[:, None] - delays - np.arange(_FRACTIONS)[:, None, None] / _FRACTIONS
    window = np.cos(np.pi / 2 * np.clip(distance / _SINC_REACH, -1, 1)) ** 2
    return (np.sinc(distance) * window) @ gains / np.sqrt(np.mean(np.abs(band) ** 2))


class Path:
    """From one radio's antenna to another's.

    Args:
        carrier: the nominal frequency over the sample rate.
    """

    def __init__(self, source: Radio, sink: Radio, echoes: NDArray[Any], carrier: float) -> None:
        self._source, self._taps = source, echoes.astype(np.complex64)
        self._pace = source.pace / sink.pace
        self._offset = (source.ppm - sink.ppm) * 1e-6 * carrier
        self._turns = np.exp(2j * np.pi * self._offset * np.arange(_PIECE_LEN)).astype(np.complex64)
        self._energy = self._duration = 0.0

    def level_db(self) -> float | None:
        """The power at which the source's latest 100,000 samples or so arrived."""
        return 10 * math.log10(self._energy / self._duration) if self._energy else None

    def add(self, antenna: ComplexArray, first: int) -> None:
        """Add what arrives at the sink from its sample `first` on. Silence costs nothing."""
        first += _FILTER_DELAY
        spread = self._taps.shape[1]
        for start, burst in self._source.on_air:
            begin = max(math.floor(start / self._pace) - _SINC_REACH - 1, first)
            end = min(math.ceil((start + len(burst)) / self._pace) + spread, first + len(antenna))
            for at in range(begin, end, _PIECE_LEN):
                count = min(_PIECE_LEN, end - at)
                antenna[at - first : at - first + count] += self._piece(start, burst, at, count)

    def _piece(self, start: int, burst: ComplexArray, at: int, count: int) -> ComplexArray:
        delay = (at + count / 2) * (1 - self._pace)
        whole, fraction = divmod(round(delay * _FRACTIONS), _FRACTIONS)
        taps = self._taps[fraction]
        low = at - whole + _SINC_REACH - len(taps) + 1 - start
        sent = np.zeros(count + len(taps) - 1, np.complex64)
        known = burst[max(low, 0) : max(low + len(sent), 0)]
        sent[max(-low, 0) :][: len(known)] = known
        turned = np.exp(2j * np.pi * (self._offset * at % 1)).item() * self._turns[:count]
        arrived: ComplexArray = np.convolve(sent, taps, "valid") * turned
        duration = np.count_nonzero(sent[:count] != sent[1 : count + 1])
        if duration:
            kept = math.exp(-duration / 1e5)
            self._energy = kept * self._energy + float(np.vdot(arrived, arrived).real)
            self._duration = kept * self._duration + duration
        return arrived
