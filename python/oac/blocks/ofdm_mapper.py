# SPDX-License-Identifier: GPL-3.0-or-later
"""Subcarriers to samples."""

from .. import _native
from ..waveform.ofdm import Ofdm, checked_ofdm, layout_of


class ofdm_mapper(_native.OfdmMapper):
    """Modulate OFDM symbols.

    In: a complex vector of `num_subcarriers`.
    Out: `cp_len + fft_len` samples, the cyclic prefix first.
    """

    def __init__(self, ofdm: Ofdm) -> None:
        super().__init__(layout_of(checked_ofdm(ofdm)))
