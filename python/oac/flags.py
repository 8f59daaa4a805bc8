# SPDX-License-Identifier: GPL-3.0-or-later
"""A setting's flag, read from the class or function that takes the setting.

The signature gives the default, and the docstring's `Args` the meaning. The name gives the flag and
the unit: `hover_s` is `--hover SECONDS`, and `num_dead` is `--dead N`. Where it does not, annotate:

    gust_speed: Annotated[float, Flag("--gusts M/S")] = 0.0
"""

import inspect
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

from .checks import Point

_UNITS = {"m_s": "M/S", "s": "SECONDS", "m": "METRES", "db": "DB", "hz": "HZ", "deg": "DEGREES"}
_FORMS: dict[Any, str] = {bool: "", int: "N", float: "NUMBER", Point: "X,Y,Z", str: "NAME"}


@dataclass(frozen=True)
class Flag:
    """How a setting is given on a command line, or in a settings file.

    Args:
        usage: as the help shows it: "--gusts M/S", "--frequency --freq HZ", a switch such as
            "--json", or an argument such as "FILE" or "[MISSION]".
        meaning: what it sets. A last sentence "By default ..." puts the default in words.
        repeated: it may be given several times. Its value is the list, or for a switch the count.
        parse: turns its text into its value. By default the form in `usage` says how.
        implies: gives, from the command's settings, the values that follow from this one.
        name: of the argument that it sets, if that is not its `key`.
    """

    usage: str = ""
    meaning: str = ""
    default: Any = None
    choices: Collection[str] = ()
    repeated: bool = False
    required: bool = False
    parse: Callable[[str], Any] | None = None
    implies: Callable[[Any], Mapping[str, Any]] | None = None
    name: str = ""

    @property
    def spellings(self) -> list[str]:
        return [word for word in self.usage.split() if word.startswith("-")]

    @property
    def form(self) -> str:
        """The value's unit or shape, such as SECONDS or X,Y,Z. A switch has none."""
        last = self.usage.split()[-1]
        return "" if last.startswith("-") else last

    @property
    def key(self) -> str:
        """Its name among a command's settings, and in a settings file."""
        return self.usage.split()[0].strip("-[]").replace("-", "_").lower()


class Group:
    """Flags that the help shows under one title."""

    def __init__(self, title: str, *flags: Flag) -> None:
        self.title, self._flags = title, flags

    def __iter__(self) -> Iterator[Flag]:
        return iter(self._flags)

    def __getitem__(self, key: str) -> Flag:
        return {flag.key: flag for flag in self}[key]

    def without(self, *keys: str) -> "Group":
        return Group(self.title, *(flag for flag in self if flag.key not in keys))

    def changing(self, key: str, **changes: Any) -> "Group":
        """For a command in which one flag has another default or meaning."""
        changed = replace(self[key], **changes)
        return Group(self.title, *(changed if flag.key == key else flag for flag in self))

    def deciding(self, key: str, in_words: str) -> "Group":
        """For a command that works out one flag's default. The value is None unless given."""
        meaning = f"{self[key].meaning} By default {in_words}."
        return self.changing(key, default=None, meaning=meaning)


def flags_of(source: Callable[..., Any], *names: str) -> list[Flag]:
    """The flags of these arguments, or else of all that are annotated or of a plain type."""
    parameters = inspect.signature(source).parameters
    described = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", inspect.getdoc(source) or "", re.M)
    meanings = {name: " ".join(text.split()) for name, text in described}
    found = (_flag_of(parameters[name], meanings.get(name, "")) for name in names or parameters)
    return [flag for flag in found if flag]


def flag_of(source: Callable[..., Any], name: str, **changes: Any) -> Flag:
    """The flag of one argument, with any of its fields changed."""
    return replace(flags_of(source, name)[0], **changes)


def _flag_of(parameter: inspect.Parameter, meaning: str) -> Flag | None:
    name, kind, flag = parameter.name, parameter.annotation, Flag()
    if hasattr(kind, "__metadata__"):
        kind, flag = get_args(kind)
    plain = next((each for each in _FORMS if kind in (each, each | None)), None)
    if plain is None and not flag.usage:
        return None
    default = None if parameter.default is parameter.empty else parameter.default
    usage = flag.usage or _usage_of(name, _FORMS[plain])
    if default is True:
        usage, meaning, default = f"--no-{usage[2:]}", f"do not {meaning}", False
    parse = flag.parse or (plain if plain in (int, float, str) else None)
    return replace(flag, usage=usage, meaning=meaning, default=default, parse=parse, name=name)


def _usage_of(name: str, form: str) -> str:
    suffix = next((each for each in _UNITS if name.endswith(f"_{each}")), "")
    stem = name.removeprefix("num_").removesuffix(f"_{suffix}")
    return f"--{stem.replace('_', '-')} {_UNITS.get(suffix, form)}".strip()
