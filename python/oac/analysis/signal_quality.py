# SPDX-License-Identifier: GPL-3.0-or-later
"""What a symbol asks of an amplifier, and what the amplifier then spills."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..channels.channel import rapp_amplifier
from ..checks import ComplexArray, FloatArray
from ..waveform.ofdm import Ofdm


def _envelope(grid: ArrayLike, oversampling: int) -> tuple[ComplexArray, int]:
    """Each symbol's samples without a prefix, scaled so that unit subcarriers give unit power."""
    rows = checks.complex_array("grid", grid)
    if not rows.ndim:
        raise ValueError("grid must have shape (..., num_subcarriers)")
    width = rows.shape[-1]
    ofdm = Ofdm(width, width * checks.integer("oversampling", oversampling), 0)
    return ofdm.modulate(rows[..., None, :]) * np.float32(np.sqrt(oversampling)), width


def pmepr_db(grid: ArrayLike, *, oversampling: int = 4) -> FloatArray:
    """Each symbol's peak envelope power over its mean, (...) for a grid (..., num_subcarriers).

    A silent symbol gives NaN.
    """
    power = np.abs(_envelope(grid, oversampling)[0]) ** 2
    with np.errstate(invalid="ignore"):
        return 10 * np.log10(power.max(axis=-1) / power.mean(axis=-1))


def leakage_db(grid: ArrayLike, backoff_db: float, *, smoothness: float = 3) -> float:
    """The power that a Rapp amplifier puts in an adjacent band, relative to the band's own.

    The adjacent bands are as wide as the symbol's, and the worse one counts. Symbols are taken one
    at a time, so the leakage of their edges, which is the same for every scheme, is left out.

    Args:
        grid: (..., num_subcarriers).
        backoff_db: saturation above the mean power of all the symbols.
    """
    samples, width = _envelope(grid, 4)
    rms = float(np.sqrt(np.mean(np.abs(samples) ** 2)))
    saturation = rms * 10 ** (checks.number("backoff_db", backoff_db, -60, 200) / 20)
    amplified = rapp_amplifier(samples, saturation, smoothness=smoothness)
    bands = Ofdm(3 * width, 4 * width, 0).demodulate(amplified).reshape(-1, 3, width)
    below, own, above = (np.abs(bands) ** 2).sum(axis=(0, 2), dtype=float)
    return float(10 * np.log10(max(below, above, 1e-300) / own))
