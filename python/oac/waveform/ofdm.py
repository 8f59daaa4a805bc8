# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM with a cyclic prefix."""

import warnings
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from threading import get_ident

from numpy.typing import ArrayLike

from .. import _native, checks, limits
from ..checks import ComplexArray, FloatArray
from .scheme import Scheme


@dataclass(frozen=True)
class Ofdm:
    """Where the subcarriers sit, and how long a symbol is.

    The DFT is unitary, so noise has the same variance in a sample and on a subcarrier. Of L
    subcarriers, element i sits at bin i - L // 2.

    Args:
        cp_len: samples of cyclic prefix. It must cover the sensors' timing errors and echoes.
        dc_gap: empty bins at the centre, where radios leak. The lower half moves down by
            dc_gap // 2, and the upper half up by the rest.
    """

    num_subcarriers: int = 64
    fft_len: int = 128
    cp_len: int = 32
    _: KW_ONLY
    dc_gap: int = 0

    def __post_init__(self) -> None:
        fft_len = checks.integer("fft_len", self.fft_len, 1, limits.MAX_FFT_LEN)
        width = checks.integer("num_subcarriers", self.num_subcarriers, 1, limits.MAX_SUBCARRIERS)
        gap = checks.integer("dc_gap", self.dc_gap, 0)
        if width + gap > fft_len:
            with_gap = f" and dc_gap {gap}" if gap else ""
            raise ValueError(f"num_subcarriers {width}{with_gap} cannot fit in fft_len {fft_len}")
        cp_len = checks.integer("cp_len", self.cp_len, 0, fft_len)
        checks.settle(self, num_subcarriers=width, fft_len=fft_len, cp_len=cp_len, dc_gap=gap)

    @classmethod
    def for_scheme(
        cls,
        scheme: Scheme,
        *,
        fft_len: int | None = None,
        cp_len: int | None = None,
        dc_gap: int = 0,
    ) -> "Ofdm":
        """By default, an FFT of twice the subcarriers up to a power of two, and a 1/4 prefix."""
        width = getattr(checks.instance("scheme", scheme, Scheme), "num_subcarriers", None)
        width = checks.integer("num_subcarriers", width, 1, limits.MAX_SUBCARRIERS)
        if fft_len is None:
            fft_len = 1 << (2 * width - 1).bit_length()
        if cp_len is None:
            cp_len = checks.integer("fft_len", fft_len) // 4
        return cls(width, fft_len, cp_len, dc_gap=dc_gap)

    @property
    def symbol_len(self) -> int:
        """Samples in a symbol, with its prefix."""
        return self.cp_len + self.fft_len

    def modulate(self, grid: ArrayLike) -> ComplexArray:
        """Turn (..., symbols, num_subcarriers) into (..., symbols * symbol_len) samples."""
        rows = checks.shaped("grid", checks.complex_array("grid", grid), self.num_subcarriers)
        if rows.ndim < 2:
            raise ValueError(f"grid must have shape (..., symbols, {self.num_subcarriers})")
        shape = (*rows.shape[:-2], rows.shape[-2] * self.symbol_len)
        checks.fitting_memory("the samples", shape)
        return _modem_of(self, get_ident()).modulate(rows).reshape(shape)

    def demodulate(self, samples: ArrayLike) -> ComplexArray:
        """Turn (..., symbols * symbol_len) samples into (..., symbols, num_subcarriers)."""
        stream, shape = whole_symbols(self, samples)
        grid, _ = _modem_of(self, get_ident()).demodulate(stream, with_floor=False)
        return grid.reshape(*shape, self.num_subcarriers)

    def noise_floor(self, samples: ArrayLike) -> FloatArray:
        """Each symbol's mean power on the unused subcarriers beside the band, (..., symbols)."""
        return demodulate_with_floor(self, samples)[1]


@lru_cache(maxsize=32)
def _modem_of(ofdm: Ofdm, _thread: int) -> _native.OfdmModem:
    """A modem holds FFT plans, which are slow to make, and buffers, which threads cannot share."""
    return _native.OfdmModem(layout_of(ofdm))


def demodulate_with_floor(ofdm: Ofdm, samples: ArrayLike) -> tuple[ComplexArray, FloatArray]:
    """`Ofdm.demodulate` and `Ofdm.noise_floor`, from one transform."""
    require_unused_bins(ofdm)
    stream, shape = whole_symbols(ofdm, samples)
    grid, floor = _modem_of(ofdm, get_ident()).demodulate(stream, with_floor=True)
    return grid.reshape(*shape, ofdm.num_subcarriers), floor.reshape(shape)


def has_unused_bins(ofdm: Ofdm) -> bool:
    """Whether any bin beside the band can show the noise floor."""
    return ofdm.num_subcarriers + ofdm.dc_gap < ofdm.fft_len


def require_unused_bins(ofdm: Ofdm) -> None:
    if not has_unused_bins(ofdm):
        raise ValueError("the noise floor needs unused subcarriers: raise fft_len")


def whole_symbols(ofdm: Ofdm, samples: ArrayLike) -> tuple[ComplexArray, tuple[int, ...]]:
    """The checked samples, and their shape with the last axis counted in symbols."""
    stream = checks.complex_array("samples", samples)
    if stream.ndim < 1 or stream.shape[-1] % ofdm.symbol_len:
        raise ValueError(
            f"samples must be whole symbols of {ofdm.symbol_len}, not of shape {stream.shape}"
        )
    return stream, (*stream.shape[:-1], stream.shape[-1] // ofdm.symbol_len)


def layout_of(ofdm: Ofdm) -> _native.OfdmLayout:
    """The layout as the kernels take it."""
    return _native.OfdmLayout(ofdm.num_subcarriers, ofdm.fft_len, ofdm.cp_len, ofdm.dc_gap)


def checked_ofdm(ofdm: Ofdm) -> Ofdm:
    kind = type(checks.instance("ofdm", ofdm, Ofdm))
    if kind.modulate is not Ofdm.modulate or kind.demodulate is not Ofdm.demodulate:
        warnings.warn(
            f"only the sizes of {kind.__name__} are used here, not its own modulate or demodulate",
            stacklevel=3,
        )
    return ofdm


def require_round_fits(ofdm: Ofdm, num_symbols: int, copies: int = 1, of: str = "antennas") -> None:
    """Refuse a round whose samples are too many to hold, once for each of `copies`."""
    if copies * num_symbols * ofdm.symbol_len > limits.MAX_ROUND_SAMPLES:
        each = f", for each of {copies:,} {of}" if copies > 1 else ""
        raise ValueError(
            f"a round has {num_symbols:,} symbols of {ofdm.symbol_len:,} samples{each}, more than "
            f"the limit of {limits.MAX_ROUND_SAMPLES:,} samples. Lower repeats or fft_len."
        )


def ofdm_for(scheme: Scheme, ofdm: Ofdm | None) -> Ofdm:
    """The layout if it fits the scheme, or the scheme's default for None."""
    if ofdm is None:
        return Ofdm.for_scheme(scheme)
    if checked_ofdm(ofdm).num_subcarriers != scheme.num_subcarriers:
        raise ValueError(
            f"ofdm has num_subcarriers {ofdm.num_subcarriers}, "
            f"but the scheme needs {scheme.num_subcarriers}"
        )
    return ofdm
