# SPDX-License-Identifier: GPL-3.0-or-later
"""The part that the built-in schemes share: votes fill one symbol after another."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks, limits
from ..checks import ComplexArray, Randomness
from .probing import probed
from .scheme import Decision, Scheme, Traits, kernel_of
from .validity import decide_with

_DEFAULT_SYMBOL_WIDTH = 4096

# Each built-in scheme's name, its class and its `size`.
REGISTRY: dict[str, tuple[Any, Callable[[int], int]]] = {}


class SlottedScheme(Scheme):
    """An immutable scheme that runs on a C++ kernel, unless a subclass overrides what it does.

    A built-in one registers itself with the class arguments `key` and `size`. From m, `size`
    gives the constructor's second argument, so that a vote has about 2^m / m subcarriers.
    """

    votes_per_symbol: int | None
    repeats: int

    # On Python 3.10 a class argument cannot be called `name`, which ABCMeta takes for its own.
    def __init_subclass__(cls, key: str = "", size: Callable[[int], int] = int) -> None:
        if key:
            REGISTRY[key] = (cls, size)

    @abstractmethod
    def _built_in_traits(self) -> Traits:
        """All but those that every built-in scheme shares."""

    @abstractmethod
    def _make_kernel(self, layout: _native.SlotLayout) -> _native.Scheme: ...

    def _overrides(self, *methods: str) -> bool:
        return any(getattr(type(self), m) is not getattr(SlottedScheme, m) for m in methods)

    def _traits(self) -> Traits:
        traits = _cached_traits(self)
        if not self._overrides("encode", "encode_values", "detect"):
            return traits
        filled = self.num_votes * self.repeats / (self.num_symbols * traits.slots)
        findings = probed(self, usual_power=filled if traits.abstention_is_silent else 1)
        return replace(
            traits,
            family=None,
            has_theory=False,
            silence_is_a_vote=findings.silence_is_a_vote or traits.silence_is_a_vote,
            sends_values=self._overrides("encode_values") or not self._overrides("encode"),
        )

    def _kernel(self) -> _native.Scheme:
        return _cached_kernel(self) if self._traits().family else super()._kernel()

    def encode(
        self, votes: ArrayLike, *, rng: Randomness = None, sensor_id: ArrayLike | None = None
    ) -> ComplexArray:
        """As `Scheme.encode`. With groups, give the sensor's id from 1, or one for each ballot."""
        return self._grids_of(checks.votes(votes, self.num_votes), rng, sensor_id)

    def encode_values(
        self, values: ArrayLike, *, rng: Randomness = None, sensor_id: ArrayLike | None = None
    ) -> ComplexArray:
        if self._overrides("encode"):
            return super().encode_values(values, rng=rng)
        return self._grids_of(checks.values(values, self.num_votes), rng, sensor_id)

    def _grids_of(
        self, ballots: NDArray[Any], rng: Randomness, ids: ArrayLike | None
    ) -> ComplexArray:
        shape = (*ballots.shape[:-1], self.num_symbols, self.num_subcarriers)
        checks.fitting_memory("the grids", shape)
        kernel = _cached_kernel(self)
        sensors = None if ids is None else _checked_ids(ids, shape[:-2]) - 1
        if isinstance(kernel, _native.GroupedScheme):
            if sensors is None:
                raise ValueError("a scheme with groups needs the sensor_id of each ballot")
            return kernel.encode_as(sensors, ballots, checks.native_seed(rng)).reshape(shape)
        encode = kernel.encode if ballots.dtype == np.int8 else kernel.encode_values
        return encode(ballots, checks.native_seed(rng)).reshape(shape)

    def detect(
        self,
        grid: ArrayLike,
        *,
        num_sensors: int | None = None,
        noise_power: ArrayLike | None = None,
    ) -> Decision:
        return decide_with(_cached_kernel(self), self, grid, num_sensors, noise_power, 1)


def _checked_ids(ids: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    given = checks.numeric("sensor_id", ids)
    for each in np.unique(given).tolist():
        checks.integer("sensor_id", each, 1, 2**31)
    try:
        return np.broadcast_to(given, shape)
    except ValueError:
        raise ValueError(
            f"sensor_id must be one id or of shape {shape}, not {given.shape}"
        ) from None


def slotted_kernel_of(scheme: Scheme) -> _native.SlottedScheme:
    """The kernel of a scheme that is read from its subcarriers' powers, and has no overrides."""
    kernel = kernel_of(scheme)
    if not isinstance(kernel, _native.SlottedScheme):
        raise ValueError("scheme must be a built-in one that detects energy")
    return kernel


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


def settle_runs(scheme: SlottedScheme, subcarriers_per_vote: int) -> None:
    """Check the layout of a scheme that gives each vote subcarriers of its own."""
    fitting = max(_DEFAULT_SYMBOL_WIDTH // subcarriers_per_vote, 1)
    settle_slots(
        scheme,
        default=min(checks.integer("num_votes", scheme.num_votes), fitting),
        most=limits.MAX_SUBCARRIERS // subcarriers_per_vote,
        each=subcarriers_per_vote,
    )


@lru_cache(maxsize=64)
def _cached_traits(scheme: SlottedScheme) -> Traits:
    family = next(name for name, (kind, _) in REGISTRY.items() if isinstance(scheme, kind))
    own, slots = scheme._built_in_traits(), scheme.votes_per_symbol or 0
    return replace(own, family=family, slots=slots, repeats=scheme.repeats, sends_values=True)


@lru_cache(maxsize=64)
def _cached_kernel(scheme: SlottedScheme) -> _native.Scheme:
    layout = _native.SlotLayout(scheme.num_votes, scheme.votes_per_symbol or 0, scheme.repeats)
    return scheme._make_kernel(layout)
