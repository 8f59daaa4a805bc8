# SPDX-License-Identifier: GPL-3.0-or-later
"""The chirp with which the polled sensor shows its level and its delay.

It sweeps one way if the sensor votes in this round, and the other way if it does not.
"""

from typing import NamedTuple

import numpy as np

from ...checks import ComplexArray, FloatArray
from ...waveform.ofdm import Ofdm

SYMBOLS = 2
# A narrower chirp is much like its mirror image, and a delay can turn one into the other.
_MAX_AMBIGUOUS_WIDTH = 4


class Sounding(NamedTuple):
    """Attributes:
    power: on a subcarrier, less the noise.
    delay: in samples from the start of its slot. None if the frame cannot tell.
    """

    power: float
    delay: float | None
    voting: bool


class Chirp:
    def __init__(self, ofdm: Ofdm) -> None:
        width = ofdm.num_subcarriers
        # Newman's phases keep the peak low for any number of subcarriers.
        voting = np.exp(1j * np.pi * np.arange(width) ** 2 / width).astype(np.complex64)
        self.shows_voting = width > _MAX_AMBIGUOUS_WIDTH
        # The index is whether the sensor votes.
        self.subcarriers = np.stack([voting.conj() if self.shows_voting else voting, voting])
        self.symbol = ofdm.modulate(self.subcarriers[:, None])

    def locate(self, samples: ComplexArray) -> int:
        """Where in these samples a sounding most likely starts."""
        return int(correlation(samples, np.tile(self.symbol, SYMBOLS)).max(axis=0).argmax())


def correlation(samples: ComplexArray, wanted: ComplexArray) -> FloatArray:
    """Its magnitude, at each position at which `wanted`, (..., length), lies within the samples."""
    # Whole multiples of 1,024 are quick lengths for the FFT.
    size = -(-len(samples) // 1024) * 1024
    lags = np.fft.ifft(np.fft.fft(samples, size) * np.fft.fft(wanted, size).conj())
    return np.abs(lags[..., : len(samples) - wanted.shape[-1] + 1])


def mean_power(values: ComplexArray) -> float:
    return float(np.vdot(values, values).real) / values.size
