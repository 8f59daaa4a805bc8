# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks. Each returns the value in its plain form, or raises a ValueError naming it."""

import math
import numbers
import os
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .limits import MAX_ANTENNAS, MAX_DISTANCE_M, MAX_SENSORS

ComplexArray = NDArray[np.complex64]
FloatArray = NDArray[np.floating[Any]]
VoteArray = NDArray[np.int8]
Point = tuple[float, float, float]
Randomness = np.random.Generator | np.random.SeedSequence | int | None

_Kind = TypeVar("_Kind")


def _span(low: float, high: float) -> str:
    if high == math.inf:
        return "" if low == -math.inf else f" of at least {low:,.10g}"
    return f" from {low:,.10g} to {high:,.10g}"


def integer(name: str, value: Any, low: float = 1, high: float = math.inf) -> int:
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number{_span(low, high)}, not {value!r}")
    return int(value)


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, finite: bool = True
) -> float:
    in_range = isinstance(value, numbers.Real) and low <= float(value) <= high
    if not in_range or (finite and math.isinf(value)):
        kind = "a finite number" if finite else "a number"
        raise ValueError(f"{name} must be {kind}{_span(low, high)}, not {value!r}")
    return float(value)


def positive(name: str, value: Any, *, finite: bool = True) -> float:
    if number(name, value, finite=finite) <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}")
    return float(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, not {value!r}")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def instance(name: str, value: _Kind, kind: type) -> _Kind:
    if not issubclass(type(value), kind):
        raise ValueError(f"{name} must be an oac.{kind.__name__}, not {value!r}")
    return value


def items(name: str, values: Any) -> list[Any]:
    """Anything that can be iterated but text, as a list."""
    try:
        iterator = None if isinstance(values, str | bytes) else iter(values)
    except TypeError:
        iterator = None
    if iterator is None:
        raise ValueError(f"{name} must be a list, not {values!r}")
    return list(iterator)


def antenna_count(value: Any) -> int:
    return integer("num_antennas", value, 1, MAX_ANTENNAS)


def sensor_count(value: Any) -> int:
    return integer("num_sensors", value, 1, MAX_SENSORS)


def chances(plus: float, zero: float) -> tuple[float, float]:
    """That a random vote is +1, and that it is 0."""
    plus, zero = number("plus", plus, 0, 1), number("zero", zero, 0, 1)
    if plus + zero > 1 + 1e-9:
        raise ValueError(f"the probabilities plus {plus:g} and zero {zero:g} sum to more than 1")
    return plus, zero


def noise_power(snr_db: Any) -> float:
    """The noise on a subcarrier at which one sensor has this SNR. An infinite SNR is no noise."""
    return 10 ** (-number("snr_db", snr_db, -200, finite=False) / 10)


def _has_mask(values: object, depth: int = 3) -> bool:
    """NumPy drops a mask without a word, also from the rows of a list."""
    if isinstance(values, list | tuple):
        nested = depth > 0 and len(values) > 0 and not np.isscalar(values[0])
        return nested and any(_has_mask(row, depth - 1) for row in values)
    return isinstance(values, np.ma.MaskedArray) and bool(np.ma.is_masked(values))


_KINDS = {"U": "text", "S": "bytes", "O": "None or other objects", "c": "complex ones"}


def numeric(name: str, values: ArrayLike, kinds: str = "iuf") -> NDArray[Any]:
    if _has_mask(values):
        raise ValueError(f"{name} has masked entries. Say what they mean, as with .filled(0).")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    if array.dtype.kind not in kinds:
        found = _KINDS.get(array.dtype.kind, f"{array.dtype.name} values")
        raise ValueError(f"{name} must hold numbers, not {found}")
    return array


def shaped(name: str, array: NDArray[Any], *last_axes: int) -> NDArray[Any]:
    if array.shape[-len(last_axes) :] != last_axes:
        wanted = ", ".join(map(str, last_axes))
        raise ValueError(f"{name} must have shape (..., {wanted}), not {array.shape}")
    return array


def complex_array(name: str, values: ArrayLike) -> ComplexArray:
    array = numeric(name, values, "iufc")
    if array.dtype == np.complex64:
        return array
    # A value too large for float32 becomes infinite, which makes its round invalid.
    with np.errstate(over="ignore"):
        return array.astype(np.complex64)


def fitting_memory(name: str, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The shape of a complex array that is about to be made, if the machine can hold it."""
    size = 8 * math.prod(shape)
    if size > 2**28 and size > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2:
        raise ValueError(
            f"{name}, of shape {shape}, would take {size / 2**30:,.1f} GiB, more than half of "
            "this machine's memory"
        )
    return shape


def votes(values: ArrayLike, num_votes: int | None = None) -> VoteArray:
    array = numeric("votes", values)
    if num_votes is not None:
        shaped("votes", array, num_votes)
    whole = array.dtype.kind != "f" or bool((array == np.rint(array)).all())
    if array.size and not (whole and array.min() >= -1 and array.max() <= 1):
        bad = array[~np.isin(array, (-1, 0, 1))].flat[0]
        raise ValueError(f"votes must be -1, 0 or +1, not {bad}")
    return array.astype(np.int8, copy=False)


def values(reals: ArrayLike, num_votes: int | None = None) -> NDArray[np.float32]:
    array = numeric("values", reals)
    if num_votes is not None:
        shaped("values", array, num_votes)
    if array.size and not (array.min() >= -1 and array.max() <= 1):
        bad = array[~((array >= -1) & (array <= 1))].flat[0]
        raise ValueError(f"values must be from -1 to 1, not {bad}")
    return array.astype(np.float32, copy=False)


def point(name: str, value: ArrayLike) -> Point:
    array = numeric(name, value)
    if array.shape != (3,):
        raise ValueError(f"{name} must be three numbers x, y, z, not {value!r}")
    x, y, z = (number(name, part, -MAX_DISTANCE_M, MAX_DISTANCE_M) for part in array.tolist())
    return x, y, z


def generator(rng: Randomness) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"a seed or rng must be None, a whole number from 0 or a Generator, not {rng!r}"
        ) from None


def native_seed(rng: Randomness) -> int:
    """Draw the seed of a C++ random source."""
    random = generator(rng)
    if type(random.bit_generator) is np.random.PCG64:
        return int(random.bit_generator.random_raw())  # The same number, much sooner.
    return int(random.integers(2**64, dtype=np.uint64))


def settle(frozen: object, **fields: Any) -> None:
    """Store checked values on a frozen dataclass, from its __post_init__."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
