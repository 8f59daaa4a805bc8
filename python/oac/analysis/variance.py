# SPDX-License-Identifier: GPL-3.0-or-later
"""How far an estimated sum strays, in selective fading that is new each symbol.

Every scheme's margin is a weighted sum of received energies, sum_i w_i |r_i|^2, and each energy is
exponential with the sensors' summed power plus the noise, lambda_i, as its mean. So the variance is
sum_i w_i^2 lambda_i^2, over the number of independent looks.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import FloatArray
from ..waveform.scheme import Scheme, resized, traits_of
from ..waveform.slotted import summed_power
from .exact import contrast, covered, receiver_of


def sum_variance(
    scheme: Scheme, values: ArrayLike, snr_db: float, *, num_antennas: int = 1
) -> FloatArray:
    """The exact variance of each margin that `Uplink.add` gives for these values.

    Args:
        values: (..., sensors, num_votes), each from -1 to 1.

    Returns:
        (..., num_votes). Divide by the square of the number of sensors for that of the mean.
    """
    sent = checks.values(values, covered(scheme).num_votes)
    if sent.ndim < 2:
        raise ValueError(f"values must have shape (..., sensors, num_votes), not {sent.shape}")
    receiver, traits = receiver_of(snr_db, num_antennas), traits_of(scheme)
    squares = (summed_power(scheme, sent) + receiver.noise_power) ** 2
    # All of a value's subcarriers weigh alike, and so that its margin has unit gain.
    gain = np.abs(contrast(resized(scheme, num_votes=1))).sum(dtype=float)
    if traits.slots_share_subcarriers:
        by_slot = np.repeat(squares.sum(axis=-1), traits.slots, axis=-1)
    else:
        by_slot = squares.reshape(*sent.shape[:-2], squares.shape[-2] * traits.slots, -1).sum(-1)
    return by_slot[..., : scheme.num_votes] / (gain**2 * receiver.looks(scheme))


def sum_bias(scheme: Scheme, snr_db: float) -> float:
    """The mean error of a margin: the noise power for Goldenbaum's scheme, and otherwise 0."""
    noise_power = checks.noise_power(snr_db)
    return noise_power if traits_of(covered(scheme)).needs_num_sensors else 0.0
