# SPDX-License-Identifier: GPL-3.0-or-later
"""The same jobs as a skilled user would write them without this module. Tests check each."""

from typing import Any

import numpy as np
from gnuradio import blocks, digital, fft, filter, gr
from scipy import fft as scipy_fft

from ..channels.profiles import PROFILES, path_responses
from ..waveform.ofdm import Ofdm

M, SENSORS, NOISE_POWER = 6, 50, 0.1
OFDM = Ofdm()
_ROUNDS_A_BATCH = 32  # The fastest, since a batch then stays in the cache.
# x_pi(n) of each element for the default permutation, and from those 2 y_n - 1.
_BITS = np.arange(2**M) >> np.arange(M)[:, None] & 1
_SIDES = (2 * (_BITS ^ np.vstack([_BITS[1:], 0 * _BITS[:1]])) - 1).astype(np.float32)
_GOLAY_STEPS = (2 * (_BITS[:-1] * _BITS[1:]).sum(axis=0)).astype(np.float32)
_PHASORS = np.resize(np.array([1, 1j, -1, -1j], np.complex64), 64)


def _sides_by_bin(num_votes: int) -> Any:
    sides = np.zeros((num_votes, OFDM.fft_len), np.float32)
    sides[:, np.arange(2**M) - 2**M // 2] = _SIDES[:num_votes]
    return sides


class numpy_receiver(gr.decim_block):
    """Samples to vectors of votes, with SciPy's single-precision FFT."""

    def __init__(self, num_votes: int) -> None:
        super().__init__("numpy_receiver", [np.complex64], [(np.int8, num_votes)], OFDM.symbol_len)
        self._weights = np.repeat(_sides_by_bin(num_votes), 2, axis=1).T.copy()

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        count = len(output_items[0])
        symbols = input_items[0][: count * OFDM.symbol_len].reshape(count, -1)
        parts = scipy_fft.fft(symbols[:, OFDM.cp_len :]).view(np.float32)
        output_items[0][:] = np.sign(np.square(parts, out=parts) @ self._weights)
        return count


def connect_stock_receiver(graph: Any, source: Any, num_votes: int) -> list[Any]:
    """Return a block for each vote that puts out 1 for +1, and 0 for -1."""
    powers = blocks.complex_to_mag_squared()
    graph.connect(
        source,
        blocks.keep_m_in_n(gr.sizeof_gr_complex, OFDM.fft_len, OFDM.symbol_len, OFDM.cp_len),
        blocks.stream_to_vector(gr.sizeof_gr_complex, OFDM.fft_len),
        fft.fft_vcc(OFDM.fft_len, True, []),
        blocks.vector_to_stream(gr.sizeof_gr_complex, OFDM.fft_len),
        powers,
    )
    slicers = [digital.binary_slicer_fb() for _ in range(num_votes)]
    for slicer, sides in zip(slicers, _sides_by_bin(num_votes), strict=True):
        # A decimating filter's output n ends on input n * fft_len, so the first one is idle.
        graph.connect(powers, filter.fir_filter_fff(OFDM.fft_len, [0, *sides[::-1]]), slicer)
    return slicers


def numpy_errors(rounds: int, fading: str, plus: float, zero: float, seed: int) -> int:
    """Count errors and ties by the paper's equations, in single precision and on whole batches."""
    random = np.random.default_rng(seed)
    paths = path_responses(PROFILES["epa"], OFDM, 1e6)
    bits = np.vstack([_BITS, np.ones(2**M)]).astype(np.float32)

    def gaussians(*shape: int) -> Any:
        return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]

    errors = 0
    for first in range(0, rounds, _ROUNDS_A_BATCH):
        count = min(_ROUNDS_A_BATCH, rounds - first)
        luck = random.random((count * SENSORS, M), np.float32)
        votes = (luck < plus).astype(np.float32) - (luck >= plus + zero)
        cast = np.abs(votes).sum(axis=1, keepdims=True)
        amplitude = (votes @ _SIDES == cast) * np.exp2((cast - 1) / 2)
        phases = random.integers(4, size=(len(votes), M + 1), dtype=np.int8).astype(np.float32)
        sent = amplitude * _PHASORS.take((phases @ bits + _GOLAY_STEPS).astype(np.intp))
        if fading == "epa":
            sent *= gaussians(len(votes), len(paths)) @ paths
        else:
            sent *= gaussians(len(votes), 2**M if fading == "selective" else 1)
        received = sent.reshape(count, SENSORS, -1).sum(axis=1)
        received += (NOISE_POWER / 2) ** 0.5 * gaussians(count, 2**M)
        margin = (received.real**2 + received.imag**2) @ _SIDES.T
        errors += np.count_nonzero(margin * votes.reshape(count, SENSORS, M).sum(axis=1) <= 0)
    return errors
