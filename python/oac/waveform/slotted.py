# SPDX-License-Identifier: GPL-3.0-or-later
"""The part that the built-in schemes share: votes fill one symbol after another."""

from abc import abstractmethod
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks, limits
from ..checks import ComplexArray, FloatArray, Randomness
from .scheme import Decision, Scheme, Traits


class SlottedScheme(Scheme):
    """An immutable scheme that runs on a C++ kernel."""

    votes_per_symbol: int | None
    repeats: int

    def _slotted_traits(self, peak_amplitude: float, **others: bool) -> Traits:
        slots = self.votes_per_symbol or 0
        return Traits(peak_amplitude=peak_amplitude, slots=slots, repeats=self.repeats, **others)

    @abstractmethod
    def _make_kernel(self, layout: Any) -> Any: ...

    def _kernel(self) -> Any:
        return _cached_kernel(self)

    def encode(self, votes: ArrayLike, *, rng: Randomness = None) -> ComplexArray:
        ballots = checks.votes(votes, self.num_votes)
        grid: ComplexArray = self._kernel().encode(ballots, checks.native_seed(rng))
        return grid.reshape(*ballots.shape[:-1], self.num_symbols, self.num_subcarriers)

    def detect(
        self,
        grid: ArrayLike,
        *,
        num_sensors: int | None = None,
        noise_power: ArrayLike | None = None,
    ) -> Decision:
        received = checks.complex_array("grid", grid)
        checks.shaped("grid", received, self.num_symbols, self.num_subcarriers)
        floor = None if noise_power is None else _floor_by_symbol(noise_power, received.shape[:-1])
        sensors = 0 if num_sensors is None else checks.sensor_count(num_sensors)
        *values, valid = self._kernel().detect(received, floor, sensors)
        rounds = received.shape[:-2]
        votes, margin, energy = (value.reshape(*rounds, self.num_votes) for value in values)
        return Decision(votes, margin, energy, valid.reshape(rounds))


def settle_slots(
    scheme: SlottedScheme, *, default: int, most: int, subcarriers: int = 0, each: int = 0
) -> None:
    """Check a new scheme's layout. A symbol has `subcarriers`, and `each` more for every slot."""
    num_votes = checks.integer("num_votes", scheme.num_votes, 1, limits.MAX_VOTES)
    repeats = checks.integer("repeats", scheme.repeats, 1, limits.MAX_REPEATS)
    slots = default if scheme.votes_per_symbol is None else scheme.votes_per_symbol
    slots = checks.integer("votes_per_symbol", slots, 1, most)
    checks.settle(
        scheme,
        num_votes=num_votes,
        repeats=repeats,
        votes_per_symbol=slots,
        num_symbols=-(-num_votes // slots) * repeats,
        num_subcarriers=subcarriers + each * slots,
    )


@lru_cache(maxsize=64)
def _cached_kernel(scheme: SlottedScheme) -> Any:
    layout = _native.SlotLayout(scheme.num_votes, scheme.votes_per_symbol or 0, scheme.repeats)
    return scheme._make_kernel(layout)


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
