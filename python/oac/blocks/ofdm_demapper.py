# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to subcarriers."""

from .. import _native, checks
from ..limits import MAX_GRID_SIZE
from ..waveform.ofdm import Ofdm, checked_ofdm, layout_of, require_round_fits


class ofdm_demapper(_native.OfdmDemapper):
    """Demodulate OFDM symbols.

    In: samples.
    Out: a complex vector of `num_subcarriers` a symbol, and optionally the symbol's noise floor.

    Args:
        sync_tag: the key of a tag on the first sample of a prefix. Samples before the first tag,
            and a symbol that a tag cuts short, are dropped. By default the stream's first sample
            starts a symbol.
        num_symbols: symbols in a round. With it, each tag yields one whole round and no more.
        quiet_symbols: before and after each round, in which nobody sends. They are not passed on,
            but the noise floor is at least their power, which exposes another system's signal.
    """

    def __init__(
        self,
        ofdm: Ofdm,
        *,
        sync_tag: str | None = None,
        num_symbols: int | None = None,
        quiet_symbols: int = 0,
    ) -> None:
        most = MAX_GRID_SIZE // checked_ofdm(ofdm).num_subcarriers
        symbols = 0 if num_symbols is None else checks.integer("num_symbols", num_symbols, 1, most)
        quiet = checks.integer("quiet_symbols", quiet_symbols, 0, 64)
        if quiet and not symbols:
            raise ValueError("quiet_symbols needs num_symbols")
        require_round_fits(ofdm, symbols + 2 * quiet)
        if not isinstance(sync_tag, str | None):
            raise ValueError(f"sync_tag must be a string, not {sync_tag!r}")
        super().__init__(layout_of(ofdm), sync_tag or "", symbols, quiet)
