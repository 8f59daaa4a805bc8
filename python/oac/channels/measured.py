# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency responses that were measured, not modelled."""

import os

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import ComplexArray
from ..files.text import FilePath, reading
from ..limits import MAX_FILE_BYTES, MAX_GRID_SIZE


class MeasuredResponses:
    """Responses from which each sensor draws one, at a random phase.

    The measured band is stretched over the scheme's, and each response is scaled to a mean power
    of 1, as power control would.

    Args:
        responses: complex, (snapshots, subcarriers) or (snapshots, antenna pairs, subcarriers).
    """

    def __init__(self, responses: ArrayLike) -> None:
        array = np.asarray(responses)
        if array.dtype.kind != "c" or array.ndim not in (2, 3) or array.shape[-1] < 2:
            raise ValueError(
                "responses must be complex, of shape (snapshots, subcarriers) or (snapshots, "
                f"antenna pairs, subcarriers), not {array.dtype.name} of shape {array.shape}"
            )
        rows = np.array(checks.complex_array("responses", array)).reshape(-1, array.shape[-1])
        if not len(rows) or not np.isfinite(rows).all() or not rows.any(axis=1).all():
            raise ValueError("responses must be finite, and none may be zero throughout")
        self._rows = rows
        self._fitted: dict[int, ComplexArray] = {}

    @classmethod
    def read(cls, path: FilePath) -> "MeasuredResponses":
        """Read a .npy file. Nothing in it is unpickled."""
        with reading(path):
            if os.stat(path).st_size > MAX_FILE_BYTES:
                raise ValueError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
            try:
                # Mapping the file keeps a false size in its header from claiming memory.
                array = np.lib.format.open_memmap(path, mode="r")
            except OSError:
                raise
            except Exception:  # NumPy's header parser lets several kinds through.
                raise ValueError(f"{path}: not a .npy file of numbers") from None
        try:
            return cls(array)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def _stretched(self, num_subcarriers: int) -> ComplexArray:
        count, width = self._rows.shape
        if count * num_subcarriers > MAX_GRID_SIZE // 8:
            raise ValueError(
                f"{count:,} responses are too many for {num_subcarriers:,} subcarriers"
            )
        position = np.linspace(0, width - 1, num_subcarriers)
        left = np.minimum(position.astype(int), width - 2)
        share = position - left
        # Timing offsets turn the phase fast, and a straight line between two values would dip.
        magnitude, phase = (
            part[:, left] * (1 - share) + part[:, left + 1] * share
            for part in (np.abs(self._rows), np.unwrap(np.angle(self._rows)))
        )
        rms = np.sqrt(np.mean(magnitude**2, axis=1, keepdims=True))
        unit = magnitude / np.where(rms > 0, rms, 1)
        return checks.complex_array("responses", unit * np.exp(1j * phase))


def fitted_responses(measured: MeasuredResponses, num_subcarriers: int) -> ComplexArray:
    """The responses at unit power, stretched to (count, num_subcarriers)."""
    if num_subcarriers not in measured._fitted:
        measured._fitted[num_subcarriers] = measured._stretched(num_subcarriers)
    return measured._fitted[num_subcarriers]
