# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency responses that were measured, not modelled."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..checks import ComplexArray
from ..files.arrays import read_complex_array
from ..files.text import FilePath
from ..limits import MAX_GRID_SIZE
from ..waveform.ofdm import Ofdm

AXES = ("snapshots", "antennas", "subcarriers")
# A last axis this short is likelier to hold antennas, if another is longer.
_MAX_ANTENNAS = 16
# No channel keeps a subcarrier this far from the median in its mean power over all responses.
_USED_POWER_DB = (-40, 15)
_MIN_FFT_LEN = 16

_log = logging.getLogger(__name__)


class MeasuredResponses:
    """Responses from which each sensor draws one, at a random phase.

    The measured band is stretched over the scheme's. A receiver of several antennas takes them from
    neighbouring antennas of one snapshot, if there are enough, and otherwise draws each on its own.

    Args:
        responses: complex, by default (snapshots, subcarriers) or (snapshots, antennas,
            subcarriers).
        axes: the array's own order, such as "snapshots,subcarriers,antennas". Only "subcarriers"
            is needed, and the other two may each come more than once.
        keep_gains: scale all responses together to a mean power of 1, so that some sensors are
            louder than others. By default each is scaled to 1, as power control would.
    """

    def __init__(
        self,
        responses: ArrayLike,
        *,
        axes: str | Sequence[str] | None = None,
        keep_gains: bool = False,
    ) -> None:
        array = checks.numeric("responses", responses, "biufc")
        if array.dtype.kind != "c":
            raise ValueError(f"responses must be complex, not {array.dtype.name}")
        measured = np.array(checks.complex_array("responses", _in_order(array, axes)))
        if not np.isfinite(measured).all() or not measured.any(axis=-1).all():
            raise ValueError("responses must be finite, and none may be zero throughout")
        self._measured = measured
        self._keep_gains = checks.flag("keep_gains", keep_gains)
        self._fitted: dict[tuple[int, int], ComplexArray] = {}

    @classmethod
    def read(
        cls,
        path: FilePath,
        *,
        axes: str | Sequence[str] | None = None,
        keep_gains: bool = False,
        name: str | None = None,
    ) -> "MeasuredResponses":
        """Read a .npy, .npz or MATLAB .mat file. Nothing in it is unpickled.

        Subcarriers that hold no measurement, as guard bands do, are left out with a warning.

        Args:
            name: of the array to take, if the file holds several complex ones.
        """
        array = read_complex_array(path, name)
        try:
            measured = _used_band(_in_order(array, axes), path)
            return cls(measured, axes=AXES, keep_gains=keep_gains)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def responses(self, ofdm: Ofdm, sample_rate: float, num_antennas: int = 1) -> ComplexArray:
        """What a sensor draws from: (draws, num_antennas or 1, subcarriers), of mean power 1."""
        width, have = ofdm.num_subcarriers, self._measured.shape[1]
        together = num_antennas if num_antennas <= have else 1
        if (width, together) not in self._fitted:
            rows = self._measured[:, : have - have % together].reshape(-1, self._measured.shape[-1])
            magnitude, phase = _stretched(rows, width)
            rms = np.sqrt(np.mean(magnitude**2, None if self._keep_gains else 1, keepdims=True))
            fitted = magnitude / np.where(rms > 0, rms, 1) * np.exp(1j * phase)
            shaped = fitted.reshape(-1, together, width)
            self._fitted[width, together] = checks.complex_array("responses", shaped)
        return self._fitted[width, together]


def _in_order(array: NDArray[Any], axes: str | Sequence[str] | None) -> NDArray[Any]:
    """As (snapshots, antennas, subcarriers)."""
    shape = array.shape
    if axes is None:
        names = ["snapshots", *["antennas"] * (array.ndim - 2), "subcarriers"]
        if array.ndim < 2 or shape[-1] < max(2, min(max(shape[1:]), _MAX_ANTENNAS + 1)):
            example = (
                "snapshots,subcarriers,antennas" if array.ndim > 2 else "subcarriers,snapshots"
            )
            raise ValueError(
                f"an array of shape {shape} is not (snapshots, subcarriers) or (snapshots, "
                "antennas, subcarriers). Name its axes, as in --channel-axes "
                + (example if array.ndim > 1 else "subcarriers")
            )
    else:
        listed = axes.split(",") if isinstance(axes, str) else checks.items("axes", axes)
        names = [checks.choice("an axis", str(name).strip().lower(), AXES) for name in listed]
        if len(names) != array.ndim or names.count("subcarriers") != 1:
            raise ValueError(
                f"axes must name each axis of the shape {shape}, and one as subcarriers, "
                f"not {','.join(names)}"
            )
    sizes = [int(np.prod([n for n, a in zip(shape, names, strict=True) if a == b])) for b in AXES]
    if not array.size or sizes[-1] < 2:
        raise ValueError(f"responses need a snapshot of two subcarriers, not the shape {shape}")
    order = sorted(range(array.ndim), key=lambda axis: AXES.index(names[axis]))
    return array.transpose(order).reshape(sizes)


def _used_band(measured: NDArray[Any], path: FilePath) -> NDArray[Any]:
    """Wi-Fi tools save the whole FFT, with zeros or the chip's junk where nothing was sent."""
    rows, width = np.abs(measured.reshape(-1, measured.shape[-1])), measured.shape[-1]
    if width < _MIN_FFT_LEN or not np.isfinite(rows).all() or not rows.any():
        return measured
    power = np.mean(np.square(rows / rows.max()), axis=0)
    low, high = np.median(power[power > 0]) * 10 ** (np.array(_USED_POWER_DB) / 10)
    constant = (measured == measured[:1]).all(axis=(0, 1))
    unused = (power < low) | (power > high) | (constant & (constant.mean() < 0.5))
    if not unused.any():
        return measured
    # With the guard bands in the middle, it is in the FFT's order, which starts at the carrier.
    in_fft_order = unused[width // 2 - 1 : width // 2 + 2].all() and not unused[[1, -1]].all()
    order = np.fft.fftshift(np.arange(width)) if in_fft_order else np.arange(width)
    _log.warning(f"{path}: {unused.sum()} of {width} subcarriers are unused, and are left out")
    return measured[..., order[~unused[order]]]


def _stretched(rows: ComplexArray, num_subcarriers: int) -> list[NDArray[Any]]:
    """Magnitude and phase. Timing offsets turn the phase fast, and a straight line would dip."""
    count, width = rows.shape
    if count * num_subcarriers > MAX_GRID_SIZE // 8:
        raise ValueError(f"{count:,} responses are too many for {num_subcarriers:,} subcarriers")
    position = np.linspace(0, width - 1, num_subcarriers)
    left = np.minimum(position.astype(int), width - 2)
    share = position - left
    return [
        part[:, left] * (1 - share) + part[:, left + 1] * share
        for part in (np.abs(rows), np.unwrap(np.angle(rows)))
    ]
