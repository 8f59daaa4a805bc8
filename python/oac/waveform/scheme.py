# SPDX-License-Identifier: GPL-3.0-or-later
"""What every scheme offers, and the bridge from a scheme to the C++ kernels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks, limits
from ..checks import ComplexArray, FloatArray, Randomness, VoteArray
from .probing import probed

_Kind = TypeVar("_Kind", bound="Scheme")


@dataclass(frozen=True, eq=False)
class Decision:
    """What the receiver read in each round. An invalid round is all zeros.

    Attributes:
        votes: the detected majorities, (..., num_votes) int8.
        margin: estimates the ayes less the noes, K+ - K-, when sensors arrive at unit power,
            (..., num_votes) float32.
        energy: estimates the number of sensors plus the noise power, (..., num_votes) float32.
            margin / energy does not depend on the received level. With groups it is the number
            of sensors in the groups that were heard.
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
        groups: sensor k, counted from 1, sends on the subcarriers of group (k - 1) mod this.
        silence_is_a_vote: a sensor may answer by sending nothing, so silence shows no outage.
        abstention_is_silent: a vote of 0, or a spare slot, sends nothing on its subcarriers.
        needs_num_sensors: the detector must be told how many sensors there are.
        family: the built-in scheme's name. None for a user's scheme, and for a subclass that
            overrides `encode`, `encode_values` or `detect`; these run in Python.
        has_theory: the analysis of the energy detector holds for it.
        slots_share_subcarriers: every vote of a symbol is read from all of its subcarriers.
        sends_values: `encode_values` sends real values as they are, and does not round them.
        inversion: the precoding that the scheme needs, which only a simulated channel can give.
    """

    peak_amplitude: float
    slots: int = 0
    repeats: int = 1
    groups: int = 1
    silence_is_a_vote: bool = False
    abstention_is_silent: bool = False
    needs_num_sensors: bool = False
    family: str | None = None
    has_theory: bool = False
    slots_share_subcarriers: bool = False
    sends_values: bool = False
    inversion: _native.ChannelInversion | None = None


class Scheme(ABC):
    """A way to put votes on subcarriers so that their sum over the air shows the majorities.

    To write your own, set `num_votes`, `num_symbols` and `num_subcarriers`, and define `encode`
    and `detect`. Send a mean power of 1 on a subcarrier, so that SNR means the same as for the
    other schemes; a warning says if you do not.
    Both methods get many ballots or rounds a call, so write them for whole arrays.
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

    def encode_values(self, values: ArrayLike, *, rng: Randomness = None) -> ComplexArray:
        """As `encode`, for real values from -1 to 1. The margin then estimates their sum.

        The built-in schemes send a value as a power level. A scheme that has only votes sends
        sign(v) with chance |v| and otherwise abstains, which adds |v| - v^2 to the variance.
        """
        reals, random = checks.values(values, self.num_votes), checks.generator(rng)
        cast = random.random(reals.shape) < np.abs(reals)
        return self.encode((np.sign(reals) * cast).astype(np.int8), rng=random)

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
            num_sensors: Goldenbaum's scheme, the coherent one and groups need it.
            noise_power: one number, or one for each symbol as `Ofdm.noise_floor` gives. With it, a
                round in which nobody answered is invalid.
        """

    def _traits(self) -> Traits:
        checked_scheme(self)
        # With no bound of its own, a scheme gets 12 dB above its mean and is clipped there.
        return Traits(
            peak_amplitude=4 * math.sqrt(self.num_subcarriers),
            silence_is_a_vote=probed(self).silence_is_a_vote,
            sends_values=type(self).encode_values is not Scheme.encode_values,
        )

    def _kernel(self) -> _native.Scheme:
        traits = self._traits()
        encode_values = partial(self._encode_for_kernel, self.encode_values)
        return _native.PythonScheme(
            num_votes=int(self.num_votes),
            num_symbols=int(self.num_symbols),
            num_subcarriers=int(self.num_subcarriers),
            encode=partial(self._encode_for_kernel, self.encode),
            encode_values=encode_values if traits.sends_values else None,
            detect=self._detect_for_kernel,
            repeats=traits.repeats,
            silence_is_a_vote=traits.silence_is_a_vote,
            ballots_a_call=probed(self).ballots_a_call,
        )

    def _encode_for_kernel(
        self, encode: Callable[..., ArrayLike], ballots: NDArray[Any], seed: int
    ) -> ComplexArray:
        name = f"the result of {type(self).__name__}.encode"
        grid = checks.complex_array(name, encode(ballots, rng=np.random.default_rng(seed)))
        return checks.shaped(name, grid, len(ballots), self.num_symbols, self.num_subcarriers)

    def _detect_for_kernel(
        self, grid: ComplexArray, noise_power: FloatArray | None, num_sensors: int
    ) -> tuple[NDArray[Any], ...]:
        """The kernel goes on to judge validity, and to clear the rounds that lack it."""
        finite = np.isfinite(grid.view(np.float32)).all(axis=(1, 2))
        grid[~finite] = 0
        decision = self.detect(grid, num_sensors=num_sensors or None, noise_power=noise_power)
        name = f"the result of {type(self).__name__}.detect"
        try:
            votes, valid = decision.votes, finite & np.asarray(decision.valid, bool)
            levels = [checks.numeric(name, level) for level in (decision.margin, decision.energy)]
        except AttributeError:
            raise ValueError(f"{name} must be an oac.Decision, not {decision!r}") from None
        parts = (checks.votes(votes, self.num_votes), *levels)
        return (*(np.broadcast_to(part, (len(grid), self.num_votes)) for part in parts), valid)


def traits_of(scheme: Scheme) -> Traits:
    return scheme._traits()


def kernel_of(scheme: Scheme) -> _native.Scheme:
    """The native scheme that the blocks and the simulator call."""
    return scheme._kernel()


def resized(scheme: _Kind, **sizes: int) -> _Kind:
    """The same scheme with another `num_votes` or `repeats`. Its traits must have `slots`."""
    return replace(scheme, **sizes)  # type: ignore[type-var]


def checked_scheme(
    scheme: Scheme, *, max_votes: int = limits.MAX_VOTES, num_antennas: int = 1
) -> Scheme:
    """The scheme, if it is one and a whole round of it fits the limits."""
    checks.instance("scheme", scheme, Scheme)
    for name, limit in (
        ("num_votes", max_votes),
        ("num_symbols", limits.MAX_GRID_SIZE),
        ("num_subcarriers", limits.MAX_SUBCARRIERS),
    ):
        checks.integer(name, getattr(scheme, name, None), 1, limit)
    if num_antennas * scheme.num_symbols * scheme.num_subcarriers > limits.MAX_GRID_SIZE:
        each = f" at each of {num_antennas} antennas" if num_antennas > 1 else ""
        raise ValueError(
            f"scheme has {scheme.num_symbols:,} symbols of {scheme.num_subcarriers:,} subcarriers"
            f"{each}, more than the limit of {limits.MAX_GRID_SIZE:,} a round. "
            "Lower m or repeats."
        )
    return scheme
