# SPDX-License-Identifier: GPL-3.0-or-later
"""The two steps of the detector for groups, for a receiver that has its own roster or energies.

They serve any `ComplementaryScheme`, also with one group. `Scheme.detect` runs both on the same
kernel, for the sensors with ids from 1 to `num_sensors`.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import FloatArray
from .complementary import ComplementaryScheme, grouped_kernel
from .scheme import Scheme, traits_of


@lru_cache(maxsize=16)
def _kernel(scheme: Scheme) -> _native.GroupedScheme:
    if not isinstance(scheme, ComplementaryScheme):
        raise ValueError("groups need the complementary scheme")
    return grouped_kernel(scheme)


def voters_by_group(scheme: Scheme, ids: Iterable[int]) -> FloatArray:
    """How many of these sensors each group has, (groups,)."""
    groups = traits_of(scheme).groups
    return np.bincount((np.fromiter(ids, int) - 1) % groups, minlength=groups).astype(np.float32)


def noise_share(scheme: Scheme) -> float:
    """White noise of power N on a subcarrier adds N times this to each group's energy."""
    return _kernel(scheme).noise_share()


def group_levels(scheme: Scheme, power: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Each group's margin and energy. Both are linear, and a voter at unit power has energy 1.

    Args:
        power: |r|^2, (..., num_symbols, num_subcarriers). The repeats are averaged.

    Returns:
        Margins and energies, each (..., groups, num_votes).
    """
    grids = checks.shaped("power", np.asarray(power), scheme.num_symbols, scheme.num_subcarriers)
    shape = (*grids.shape[:-2], traits_of(scheme).groups, scheme.num_votes)
    margin, energy = _kernel(scheme).weigh_groups(grids)
    return margin.reshape(shape), energy.reshape(shape)


def combine_groups(
    scheme: Scheme,
    margin: FloatArray,
    energy: FloatArray,
    voters: ArrayLike,
    noise_power: float,
    looks: float = 1,
) -> tuple[FloatArray, FloatArray]:
    """Sum voters * margin / (energy - noise) over groups. One that is lost in the noise fades out.

    Args:
        margin, energy: from `group_levels`.
        voters: (groups,).
        noise_power: on a subcarrier.
        looks: how many independent energies were averaged on each: repeats times antennas.

    Returns:
        The margin, and the voters of the groups that were heard, each (..., num_votes).
    """
    shape = (*margin.shape[:-2], scheme.num_votes)
    total, heard = _kernel(scheme).combine(margin, energy, voters, noise_power, looks)
    return total.reshape(shape), heard.reshape(shape)
