# SPDX-License-Identifier: GPL-3.0-or-later
"""What every scheme offers, and the bridge from a scheme to the C++ kernels."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks, limits
from ..checks import ComplexArray, FloatArray, Randomness, VoteArray

_Kind = TypeVar("_Kind", bound="Scheme")


@dataclass(frozen=True, eq=False)
class Decision:
    """What the receiver read in each round. An invalid round is all zeros.

    Attributes:
        votes: the detected majorities, (..., num_votes) int8.
        margin: estimates K+ - K- when sensors arrive at unit power, (..., num_votes) float32.
        energy: estimates K + noise, so margin / energy needs no level, (..., num_votes) float32.
        valid: False if the samples were not finite or nobody answered, (...) bool.
    """

    votes: VoteArray
    margin: FloatArray
    energy: FloatArray
    valid: NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What the rest of the package may ask about a scheme. See `traits_of`.

    Attributes:
        peak_amplitude: no sum of a symbol's subcarriers, at any instant or vote, is larger.
        slots: the votes in one symbol, if the scheme can be `resized`, and otherwise 0.
        repeats: how often a round sends all its symbols.
        silence_is_a_vote: a sensor may answer by sending nothing, so silence shows no outage.
        needs_num_sensors: the detector must be told how many sensors there are.
    """

    peak_amplitude: float
    slots: int = 0
    repeats: int = 1
    silence_is_a_vote: bool = False
    needs_num_sensors: bool = False


class Scheme(ABC):
    """A way to put votes on subcarriers so that their sum over the air shows the majorities.

    To write your own, give the three sizes, `encode` and `detect`. Send a mean power of 1 on a
    subcarrier, so that SNR means the same as for the other schemes.
    """

    num_votes: int
    num_symbols: int
    num_subcarriers: int

    @abstractmethod
    def encode(self, votes: ArrayLike, *, rng: Randomness = None) -> ComplexArray:
        """Turn ballots (..., num_votes) into grids (..., num_symbols, num_subcarriers).

        Args:
            votes: each -1, 0 or +1.
            rng: a Generator, a seed, or None for fresh entropy. Sensors must not share phases.
        """

    @abstractmethod
    def detect(
        self,
        grid: ArrayLike,
        *,
        num_sensors: int | None = None,
        noise_power: ArrayLike | None = None,
    ) -> Decision:
        """Read the majorities from received grids (..., num_symbols, num_subcarriers).

        Args:
            num_sensors: only Goldenbaum's scheme needs it.
            noise_power: one number, or one for each symbol as `Ofdm.noise_floor` gives. With it, a
                round in which nobody answered is invalid.
        """

    def _traits(self) -> Traits:
        # With no bound of its own, a scheme gets 12 dB above its mean and is clipped there.
        return Traits(peak_amplitude=4 * math.sqrt(self.num_subcarriers))

    def _kernel(self) -> Any:
        sizes = (self.num_votes, self.num_symbols, self.num_subcarriers)
        return _native.PythonScheme(*sizes, self._encode_for_kernel, self._detect_for_kernel)

    def _encode_for_kernel(self, votes: VoteArray, seed: int) -> ComplexArray:
        name = f"the result of {type(self).__name__}.encode"
        grid = checks.complex_array(name, self.encode(votes, rng=np.random.default_rng(seed)))
        return checks.shaped(name, grid, len(votes), self.num_symbols, self.num_subcarriers)

    def _detect_for_kernel(
        self, grid: ComplexArray, noise_power: FloatArray | None, num_sensors: int
    ) -> tuple[NDArray[Any], ...]:
        finite = np.isfinite(grid).all(axis=(1, 2))
        grid[~finite] = 0
        decision = self.detect(grid, num_sensors=num_sensors or None, noise_power=noise_power)
        valid = finite & np.asarray(decision.valid, bool)
        values = (checks.votes(decision.votes, self.num_votes), decision.margin, decision.energy)
        return (*(np.where(valid[:, None], value, 0) for value in values), valid)


def traits_of(scheme: Scheme) -> Traits:
    return scheme._traits()


def kernel_of(scheme: Scheme) -> Any:
    """The native scheme that the blocks and the simulator call."""
    return scheme._kernel()


def resized(scheme: _Kind, **sizes: int) -> _Kind:
    """The same scheme with another `num_votes` or `repeats`. Its traits must have `slots`."""
    return replace(scheme, **sizes)  # type: ignore[type-var]


def checked_scheme(scheme: Scheme, *, max_votes: int = limits.MAX_VOTES) -> Scheme:
    """The scheme, if it is one and a whole round of it fits the limits."""
    if not isinstance(scheme, Scheme):
        raise ValueError(f"scheme must be an oac.Scheme, not {scheme!r}")
    for name, limit in (
        ("num_votes", max_votes),
        ("num_symbols", limits.MAX_GRID_SIZE),
        ("num_subcarriers", limits.MAX_SUBCARRIERS),
    ):
        checks.integer(name, getattr(scheme, name, None), 1, limit)
    if scheme.num_symbols * scheme.num_subcarriers > limits.MAX_GRID_SIZE:
        raise ValueError(
            f"scheme has {scheme.num_symbols:,} symbols of {scheme.num_subcarriers:,} subcarriers, "
            f"more than the limit of {limits.MAX_GRID_SIZE:,} a round. Lower m or repeats."
        )
    return scheme
