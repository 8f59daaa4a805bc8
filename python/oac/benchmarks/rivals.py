# SPDX-License-Identifier: GPL-3.0-or-later
"""The same jobs as a skilled user would write them without this module. Tests check each.

All are in single precision, and in batches of the size that ran fastest.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fft, filter, gr
from scipy import fft as scipy_fft

from ..channels.profiles import PROFILES, path_responses
from ..waveform.ofdm import Ofdm
from ..waveform.scheme import Decision, Scheme

M, SENSORS, NOISE_POWER = 6, 50, 0.1
OFDM = Ofdm()
Chances = tuple[float, float]  # of a vote of +1, and of 0
# x_pi(n) of each element for the default permutation, and from those 2 y_n - 1.
_BITS = np.arange(2**M) >> np.arange(M)[:, None] & 1
_SIDES = (2 * (_BITS ^ np.vstack([_BITS[1:], 0 * _BITS[:1]])) - 1).astype(np.float32)
_GOLAY_STEPS = (2 * (_BITS[:-1] * _BITS[1:]).sum(axis=0)).astype(np.float32)
_PHASORS = np.resize(np.array([1, 1j, -1, -1j], np.complex64), 64)
_PLACES = (3 ** np.arange(M)).astype(np.float32)
_EVERY_BALLOT = (np.arange(3**M)[:, None] // 3 ** np.arange(M) % 3 - 1).astype(np.float32)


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


def _gaussians(random: np.random.Generator, *shape: int) -> Any:
    """CN(0, 2)."""
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def _powers_of(votes: Any) -> Any:
    """|t_i|^2 for ballots (count, M) of float32."""
    cast = np.abs(votes).sum(axis=1, keepdims=True)
    return (votes @ _SIDES == cast) * np.exp2(cast)


def _count(
    hear: Callable[[Any], Any], batch: int, rounds: int, chances: Chances, random: Any
) -> int:
    """Count errors and ties. `hear` turns (rounds * SENSORS, M) votes into each round's |r|^2."""
    errors, everyone = 0, np.ones(SENSORS, np.float32)
    for first in range(0, rounds, batch):
        count = min(batch, rounds - first)
        luck = random.random((count * SENSORS, M), np.float32)
        votes = (luck < chances[0]).view(np.int8) - (luck >= sum(chances)).view(np.int8)
        votes = votes.astype(np.float32)
        tally = everyone @ votes.reshape(count, SENSORS, M)
        errors += np.count_nonzero((hear(votes) @ _SIDES.T) * tally <= 0)
    return errors


def _codes(votes: Any) -> Any:
    """Each ballot's row in `_EVERY_BALLOT`."""
    return (votes @ _PLACES + 3**M // 2).astype(np.intp)


def numpy_errors_by_shortcut(rounds: int, chances: Chances, seed: int) -> int:
    """Selective fading as the engine does it: add powers from a table, and draw |r|^2 directly."""
    random, table = np.random.default_rng(seed), _powers_of(_EVERY_BALLOT)
    everyone = np.ones(SENSORS, np.float32)

    def hear(votes: Any) -> Any:
        power = everyone @ table.take(_codes(votes), axis=0).reshape(-1, SENSORS, 2**M)
        return (power + NOISE_POWER) * random.standard_exponential(power.shape, np.float32)

    return _count(hear, 128, rounds, chances, random)


def numpy_errors_by_tones(fading: str, rounds: int, chances: Chances, seed: int) -> int:
    """Flat or EPA fading as the engine does it: only the tones that a sensor lights are made."""
    random, paths = np.random.default_rng(seed), path_responses(PROFILES["epa"], OFDM, 1e6).T.copy()
    powers = _powers_of(_EVERY_BALLOT)
    ballot_of_tone, elements = np.nonzero(powers)
    amplitudes = np.sqrt(powers[ballot_of_tone, elements] / 2)
    lit = np.count_nonzero(powers, axis=1)
    starts = np.cumsum(lit) - lit
    # Every choice of the phases b_1 ... b_M. The common phase b_0 changes no Rayleigh gain.
    choices = np.arange(4**M)[:, None] >> 2 * np.arange(M) & 3
    steps = ((choices @ _BITS + _GOLAY_STEPS) % 4).astype(np.int8).ravel()

    def hear(votes: Any) -> Any:
        codes = _codes(votes)
        counts = lit.take(codes)
        sender = np.repeat(np.arange(len(votes)), counts)
        tone = np.arange(len(sender)) + (starts.take(codes) - np.cumsum(counts) + counts)[sender]
        element = elements.take(tone)
        choice = random.integers(4**M, size=len(votes)).take(sender)
        sent = amplitudes.take(tone) * _PHASORS.take(steps.take(choice * 2**M + element))
        if fading == "epa":
            gains = _gaussians(random, len(votes), paths.shape[1]).take(sender, axis=0)
            sent *= np.einsum("ij,ij->i", gains, paths.take(element, axis=0))
        else:
            sent *= _gaussians(random, len(votes)).take(sender)
        at, size = sender // SENSORS * 2**M + element, len(votes) // SENSORS * 2**M
        noise = (NOISE_POWER / 2) ** 0.5 * _gaussians(random, size)
        real = np.bincount(at, sent.real, size) + noise.real
        imaginary = np.bincount(at, sent.imag, size) + noise.imag
        return (real**2 + imaginary**2).reshape(-1, 2**M)

    return _count(hear, 512, rounds, chances, random)


class NumpyFsk(Scheme):
    """A scheme as a user would write one: FSK with one tone a side, in eight symbols."""

    num_votes, num_symbols, num_subcarriers = 3, 8, 6

    def encode(self, votes: Any, *, rng: Any = None) -> Any:
        lit = (np.asarray(votes)[..., None] == (-1, 1)).reshape(*np.shape(votes)[:-1], 1, -1)
        turns = np.random.default_rng(rng).random(
            (*lit.shape[:-2], self.num_symbols, lit.shape[-1])
        )
        return 2**0.5 * lit * np.exp(2j * np.pi * turns)

    def detect(self, grid: Any, *, num_sensors: Any = None, noise_power: Any = None) -> Decision:
        power = np.mean(np.abs(grid) ** 2, axis=-2) / 2
        margin, energy = power[..., 1::2] - power[..., ::2], power[..., 1::2] + power[..., ::2]
        return Decision(np.sign(margin), margin, energy, np.ones(margin.shape[:-1], bool))
