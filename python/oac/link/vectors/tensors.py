# SPDX-License-Identifier: GPL-3.0-or-later
"""A vector, or a list or dict of arrays or PyTorch tensors, as flat arrays and back.

PyTorch is never imported here: whoever holds a tensor has done that.
"""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks

MAX_LENGTH = 50_000_000
MAX_TENSORS = 4096


@dataclass(frozen=True)
class Shapes:
    """How the entries of a flat vector make up a client's tensors.

    Attributes:
        container: "dict", "list" or "array".
        names: keys or indices, in the order of the entries. A dict's are sorted, so that clients
            need not fill theirs in the same order.
        devices: of each PyTorch tensor, and None for an array.
        keys: a dict's, in its own order.
    """

    container: str
    names: tuple[Any, ...]
    shapes: tuple[tuple[int, ...], ...]
    devices: tuple[Any, ...] = ()
    keys: tuple[Any, ...] = ()

    @property
    def sizes(self) -> list[int]:
        return [math.prod(shape) for shape in self.shapes]

    @property
    def is_vector(self) -> bool:
        return self.container == "array" and len(self.shapes[0]) == 1

    @property
    def labels(self) -> list[str]:
        """Equal for two clients exactly where their tensors may be added."""
        return [f"{name} {shape}" for name, shape in zip(self.names, self.shapes, strict=True)]

    def mismatch(self, client: int, labels: list[Any], wanted: list[Any]) -> ValueError:
        """Name the first tensor in which a client differs, from its labels or their hashes."""
        for name, shape, own, right in zip(self.names, self.shapes, [*labels, None], wanted):  # noqa: B905
            if own != right:
                tensor = "its array" if self.container == "array" else f"tensor {name!r}"
                return ValueError(
                    f"client {client}: {tensor} must have shape {shape}. It has another, is "
                    "missing, or follows a tensor that the others lack"
                )
        return ValueError(f"client {client}: has more tensors after the last, {self.names[-1]!r}")

    def split(self, flat: NDArray[Any]) -> Any:
        """Views of a flat vector, in the client's container."""
        return self.contain(np.split(flat, np.cumsum(self.sizes)[:-1]))

    def contain(self, pieces: list[NDArray[Any]]) -> Any:
        tensors = [piece.reshape(shape) for piece, shape in zip(pieces, self.shapes, strict=True)]
        for index, device in enumerate(self.devices):
            if device is not None:
                tensors[index] = sys.modules["torch"].from_numpy(tensors[index]).to(device)
        if self.container != "dict":
            return tensors if self.container == "list" else tensors[0]
        by_name = dict(zip(self.names, tensors, strict=True))
        return {key: by_name[key] for key in self.keys or self.names}


def vector_shapes(length: Any) -> Shapes:
    return Shapes("array", (0,), ((checks.integer("length", length, 1, MAX_LENGTH),),))


def flatten(name: str, values: Any) -> tuple[Shapes, list[NDArray[Any]]]:
    """The shapes, and each tensor's entries, which are views where they can be."""
    container, named = "array", {0: values}
    if isinstance(values, Mapping):
        container, named = "dict", {key: values[key] for key in sorted(values, key=str)}
    elif isinstance(values, list | tuple) and values and not np.isscalar(values[0]):
        container, named = "list", dict(enumerate(values))
    checks.integer(f"{name}: the number of tensors", len(named), 1, MAX_TENSORS)
    arrays = [
        _as_array(name if container == "array" else f"{name}: tensor {key!r}", each)
        for key, each in named.items()
    ]
    checks.integer(f"{name}: the number of entries", sum(a.size for a in arrays), 0, MAX_LENGTH)
    shapes = Shapes(
        container,
        tuple(named),
        tuple(array.shape for array in arrays),
        tuple(each.device if _is_tensor(each) else None for each in named.values()),
        tuple(values) if container == "dict" else (),
    )
    return shapes, [array.reshape(-1) for array in arrays]


def _is_tensor(value: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def _as_array(name: str, value: Any) -> NDArray[Any]:
    if _is_tensor(value):
        value = value.detach().to_dense().cpu()
        # NumPy has no bfloat16, and no float of 8 bits.
        narrow = value.is_floating_point() and value.dtype != sys.modules["torch"].float16
        value = (value.float() if narrow and value.element_size() < 4 else value).numpy()
    return checks.numeric(name, value)
