# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command was told, by its flags or by a settings file, as one immutable value."""

import json
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .. import checks
from ..files.text import read_json
from ..flags import Flag, flags_of
from ._values import parser_for

_Made = TypeVar("_Made")


@dataclass(frozen=True)
class Settings:
    """A value for each flag of a command, under its key: `--max-time` is `settings.max_time`.

    Attributes:
        flags: the command's, by their keys.
        given: the values that are not defaults.
        body: the command's function.
    """

    command: str
    flags: Mapping[str, Flag]
    given: Mapping[str, Any]
    body: Callable[["Settings"], int]

    def __getattr__(self, key: str) -> Any:
        if key not in self.flags:
            raise AttributeError(f"gr_oac {self.command} has no setting {key}")
        return self.get(key)

    def get(self, key: str) -> Any:
        """The value, or None if this command has no such flag."""
        flag = self.flags.get(key)
        return None if flag is None else self.given.get(key, flag.default)

    def changed(self, **values: Any) -> "Settings":
        return replace(self, given={**self.given, **values})

    def arguments(self, flags: Iterable[Flag]) -> dict[str, Any]:
        """These flags' values as keyword arguments. One that is None is left to the callee."""
        return {
            flag.name or flag.key: not value if flag.key.startswith("no_") else value
            for flag in flags
            if (value := self.get(flag.key)) is not None
        }

    def make(self, source: Callable[..., _Made], *arguments: Any, **more: Any) -> _Made:
        """Call a class or function with each of its arguments for which the command has a flag."""
        # Two arguments may want one key: --speed is the cruise speed in fly, and not Doppler's.
        ours = [
            flag
            for flag in flags_of(source)
            if flag.key in self.flags and self.flags[flag.key].name in ("", flag.name)
        ]
        return source(*arguments, **self.arguments(ours) | more)

    def settled(self) -> "Settings":
        """With the values that follow from the given ones, such as those in a link file."""
        implied: dict[str, Any] = {}
        for key, flag in self.flags.items():
            if flag.implies and self.given.get(key):
                implied |= flag.implies(self)
        return self.changed(**implied)

    @staticmethod
    def run(settings: "Settings") -> int:
        """Run the command, and return its exit status."""
        return settings.body(settings.settled())


def value_of(flag: Flag, given: Any) -> Any:
    """Parse what a command line or a settings file holds for this flag."""
    if not flag.form:
        return checks.integer("it", given, 0) if flag.repeated else checks.flag("it", given)
    values = []
    for each in given if flag.repeated and isinstance(given, list) else [given]:
        value = parser_for(flag)(_spelled(each, flag.form))
        values += value if isinstance(value, list) else [value]
    if flag.choices:
        values = [checks.choice("it", value, flag.choices) for value in values]
    return values if flag.repeated else values[0]


def _spelled(value: Any, form: str) -> str:
    """A file's list of numbers gets the separators of the flag's form, such as X0:X1,Y0:Y1."""
    if isinstance(value, bool | dict):
        raise ValueError(f"it must be of the form {form}, not {json.dumps(value)[:40]}")
    if not isinstance(value, list):
        return str(value)
    separators = iter(re.findall("[,:]", form))
    return "".join(f"{number}{next(separators, ',')}" for number in np.ravel(value))[:-1]


def read_settings(path: str, flags: Mapping[str, Flag]) -> dict[str, Any]:
    """Read a JSON object whose keys are those of these flags. Null is a flag's default."""
    stored = read_json(path)
    if not isinstance(stored, dict):
        raise ValueError(f'{path}: must hold one JSON object, such as {{"sensors": 5}}')
    given = {}
    for key, value in stored.items():
        if key not in flags:
            raise ValueError(f"{path}: {key!r} is no setting of this command. See --help-all.")
        if key == "scheme" and ".py:" in str(value):
            raise ValueError(f"{path}: a settings file runs no code. Give --scheme as a flag.")
        try:
            if value is not None:
                given[key] = value_of(flags[key], value)
        except (ValueError, ArgumentTypeError) as error:
            raise ValueError(f"{path}: {key}: {error}") from None
    return given
