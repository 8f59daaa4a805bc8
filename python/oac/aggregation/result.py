# SPDX-License-Identifier: GPL-3.0-or-later
"""What `oac.aggregate` returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class Aggregate:
    """A function of the sensors' readings, as the coordinator heard it.

    Attributes:
        value: (columns,), or (columns, bins) for a histogram. NaN where nobody was heard, except
            that a sum or a count of nothing is about 0.
        std_error: of each value. About 95 % of values lie within two of it from `exact`.
        exact: what a perfect link would give for the clipped readings. Only a simulation knows it.
        symbols: the OFDM symbols that the sensors sent, all at once, for all columns together.
        clipped, missing: how many readings of each column were outside the bounds, and were NaN.
        precise: False if the precision was not reached, or `std_error` cannot be trusted.
        edges: a histogram's, (columns, bins + 1), and otherwise None.
        doubt: why it is not `precise`, or None.
    """

    function: str
    value: FloatArray
    std_error: FloatArray
    exact: FloatArray
    symbols: int
    clipped: NDArray[np.int_]
    missing: NDArray[np.int_]
    precise: bool
    edges: FloatArray | None
    doubt: str | None = None

    def __repr__(self) -> str:
        with np.printoptions(precision=4, threshold=60, suppress=True):
            shown = f"{np.asarray(self.value)!s} +- {np.asarray(self.std_error)!s}"
        if not np.ndim(self.value):
            shown = f"{self.value:.6g} +- {self.std_error:.2g}"
        counts = {"clipped": self.clipped.sum(), "missing": self.missing.sum()}
        remarks = [f", {count:,} {name}" for name, count in counts.items() if count]
        remarks += [f", not precise: {self.doubt}"] * (not self.precise)
        return f"<{self.function} {shown} in {self.symbols:,} symbols{''.join(remarks)}>"
