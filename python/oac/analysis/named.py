# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes and channels of a user's own, with what a table of results needs to know them again."""

import hashlib
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from .. import checks

_DEPTH = 8


@dataclass(frozen=True, eq=False)
class Named:
    """A thing, its label in tables and legends, and a digest that changes when the thing does."""

    label: str
    thing: Any
    digest: str = ""

    def __post_init__(self) -> None:
        # A file's name may hold bytes that are no UTF-8, which no table or plot could store.
        checks.settle(self, label=self.label.encode(errors="backslashreplace").decode())


def digest_of(thing: Any) -> str:
    """Of its data, and of the code of any class that is not the package's."""
    return hashlib.sha256(repr(_plain(thing, _DEPTH)).encode()).hexdigest()[:12]


def _plain(thing: Any, depth: int) -> Any:
    if thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic):
        return thing.item() if isinstance(thing, np.generic) else thing
    if isinstance(thing, np.ndarray):
        return thing.shape, hashlib.sha256(thing.tobytes()).digest()
    return [_plain(part, depth - 1) for part in _parts(thing)] if depth else None


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, Mapping):
        return [part for item in thing.items() for part in item]
    if isinstance(thing, list | tuple):
        return list(thing)
    if inspect.isfunction(thing):
        return [thing.__code__, thing.__defaults__]
    if inspect.iscode(thing):
        return [thing.co_code, thing.co_names, *thing.co_consts]
    if inspect.isclass(thing):
        own = [k for k in thing.__mro__ if not k.__module__.startswith(("gnuradio.", "builtins"))]
        members = [item for kind in own for item in vars(kind).items()]
        return [
            thing.__name__,
            *(m for name, m in members if name[0] != "_" or inspect.isfunction(m)),
        ]
    if is_dataclass(thing):
        return [type(thing), *(getattr(thing, field.name) for field in fields(thing))]
    # A private dict is a cache, which fills as the thing is used.
    state = getattr(thing, "__dict__", {}).items()
    return [
        type(thing),
        *(item for item in state if item[0][0] != "_" or type(item[1]) is not dict),
    ]
