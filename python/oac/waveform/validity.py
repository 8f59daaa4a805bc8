# SPDX-License-Identifier: GPL-3.0-or-later
"""The one rule for the noise floor, and for whether a round is valid.

A symbol's noise floor is its power on the unused subcarriers beside the band, or the band's power
in a quiet stretch around the round, whichever is higher. A round is valid if its samples are finite
and it stands so far above the floor that noise alone would pass once in 10,000 rounds. The blocks
share the kernels that these functions call.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import FloatArray
from .scheme import Decision, Scheme, kernel_of


def decide(
    scheme: Scheme,
    grid: ArrayLike,
    *,
    num_sensors: int | None = None,
    noise_power: ArrayLike | None = None,
    num_antennas: int = 1,
) -> Decision:
    """Detect with any scheme, combine the antennas, and judge each round's validity.

    For one antenna and a built-in scheme this is `scheme.detect`. A scheme of your own gains the
    check that someone answered, unless it sends a vote as silence.

    Args:
        grid: (..., num_symbols, num_subcarriers), or with several antennas
            (..., num_antennas, num_symbols, num_subcarriers).
        noise_power: one number, or one for each symbol as `Ofdm.noise_floor` gives. With it, a
            round in which nobody answered is invalid.
        num_antennas: margins and energies are the means over so many.
    """
    kernel = kernel_of(checks.instance("scheme", scheme, Scheme))
    return decide_with(kernel, scheme, grid, num_sensors, noise_power, num_antennas)


def decide_with(
    kernel: _native.Scheme,
    scheme: Scheme,
    grid: ArrayLike,
    num_sensors: int | None,
    noise_power: ArrayLike | None,
    num_antennas: int,
) -> Decision:
    """`decide` through a given kernel of the scheme."""
    antennas = checks.antenna_count(num_antennas)
    a_round = (antennas,) * (antennas > 1) + (scheme.num_symbols, scheme.num_subcarriers)
    received = checks.shaped("grid", checks.complex_array("grid", grid), *a_round)
    floor = None if noise_power is None else _floor_by_symbol(noise_power, received.shape[:-1])
    sensors = 0 if num_sensors is None else checks.sensor_count(num_sensors)
    votes, margin, energy, valid = kernel.detect(received, floor, sensors, antennas)
    shape = (*received.shape[: -len(a_round)], scheme.num_votes)
    return Decision(
        votes.reshape(shape),
        margin.reshape(shape),
        energy.reshape(shape),
        valid.reshape(shape[:-1]),
    )


def _floor_by_symbol(noise_power: ArrayLike, shape: tuple[int, ...]) -> FloatArray:
    power = checks.numeric("noise_power", noise_power)
    if (power < 0).any():
        raise ValueError("noise_power must not be negative")
    if power.shape == shape[:-1]:
        power = power[..., None]
    try:
        return np.broadcast_to(power, shape)
    except ValueError:
        raise ValueError(
            f"noise_power must be a number or of shape {shape}, not {power.shape}"
        ) from None
