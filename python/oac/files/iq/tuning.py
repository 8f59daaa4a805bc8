# SPDX-License-Identifier: GPL-3.0-or-later
"""Bringing another receiver's samples to our carrier and rate, a piece at a time."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain

import numpy as np

from ...checks import ComplexArray

MOST_RATE_RATIO = 1000
# The filter spans this many samples of the lower rate on either side.
_REACH = 10
_SAMPLES_A_PIECE = 2**16


def shifted(samples: ComplexArray, offset: float, start: int = 0) -> ComplexArray:
    """Move `offset`, in cycles a sample, to 0 Hz. `start` is the index of the first sample."""
    cycles = (offset * start) % 1 + offset * np.arange(len(samples))
    with np.errstate(invalid="ignore", over="ignore"):
        return samples * np.exp(-2j * np.pi * cycles).astype(np.complex64)


def centred(pieces: Iterable[ComplexArray], offset: float) -> Iterator[ComplexArray]:
    """Take away the receiver's DC offset, which a shift would move into the band, and shift."""
    level, start = 0j, 0
    for piece in filter(len, pieces):
        with np.errstate(invalid="ignore", over="ignore"):
            mean = complex(piece.mean())
        if abs(mean) < 1e30:
            level += (mean - level) * len(piece) / (min(start, 4 * _SAMPLES_A_PIECE) + len(piece))
        piece = piece - np.complex64(level)
        yield shifted(piece, offset, start) if offset else piece
        start += len(piece)


def resampled(pieces: Iterable[ComplexArray], ratio: float) -> Iterator[ComplexArray]:
    """At `ratio` times the rate. The result does not depend on where the pieces are cut."""
    up, down = Fraction(ratio).limit_denominator(10_000).as_integer_ratio()
    if up == down:
        yield from pieces
        return
    from scipy.signal import firwin, resample_poly

    factor = max(up, down)
    taps = firwin(2 * _REACH * factor + 1, 1 / factor, window=("kaiser", 5.0)).astype(np.float32)
    # Cuts at multiples of `down` keep the phase of the output's clock.
    margin = down * (_REACH * factor // (up * down) + 1)
    step = down * max(_SAMPLES_A_PIECE // factor, 1)
    held = np.zeros(margin, np.complex64)
    for piece in chain(pieces, [None]):
        held = np.concatenate([held, np.zeros(margin, np.complex64) if piece is None else piece])
        while len(held) >= 2 * margin + (1 if piece is None else step):
            count = min(step, len(held) - 2 * margin)
            output = resample_poly(held[: count + 2 * margin], up, down, window=taps)
            yield output[margin * up // down :][: -(-count * up // down)].astype(np.complex64)
            held = held[count:]
