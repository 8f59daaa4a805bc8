# SPDX-License-Identifier: GPL-3.0-or-later
"""From a command's flags to its help, and from its words to its settings.

A command is a module with `FLAGS`, a list of groups, and `run(settings)`. If it has many flags, its
`COMMON` names those that `--help` shows.
"""

import argparse
import importlib
import math
import re
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NoReturn

from ..flags import Flag, Group
from ._settings import Settings, read_settings, value_of
from ._values import many, parser_for

_SETTINGS = Flag(
    "--settings FILE",
    'take flags from a JSON object, such as {"sensors": 5}. Those given here come first.',
)
_MAX_CHOICES_IN_USAGE = 4


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def _module(command: str) -> ModuleType:
    return importlib.import_module(f".{command}", __package__)


def flags_of_command(command: str) -> dict[str, Flag]:
    return {flag.key: flag for group in _module(command).FLAGS for flag in group}


def parser_of(command: str, *, short: bool = False) -> Parser:
    """It only splits the words. With `short` it has the common flags alone, for their help."""
    module, flags = _module(command), flags_of_command(command)
    arguments = [flag for flag in flags.values() if not flag.spellings]
    needed = [flag.usage for flag in flags.values() if flag.required or not flag.spellings]
    usage = " ".join(["%(prog)s", *needed, "[FLAGS]"])
    # No abbreviations: a flag that is added later could make one ambiguous.
    parser = Parser(f"gr_oac {command}", usage, module.__doc__, add_help=False, allow_abbrev=False)
    groups = module.FLAGS
    if hasattr(module, "COMMON"):
        groups = [*groups, Group(groups[0].title, _SETTINGS)]
        if short:
            groups = [Group("common flags", *arguments, *map(flags.__getitem__, module.COMMON))]
            parser.epilog = f"gr_oac {command} --help-all shows all {len(flags)} flags."
    titles = dict.fromkeys(group.title for group in groups)
    sections = {title: parser.add_argument_group(title) for title in titles}
    for group in groups:
        for flag in group:
            sections[group.title].add_argument(*flag.spellings or [flag.key], **_options(flag))
    return parser


def _options(flag: Flag) -> dict[str, Any]:
    options: dict[str, Any] = {"help": help_of(flag).replace("%", "%%"), "default": None}
    if not flag.form:
        return options | {"action": "count" if flag.repeated else "store_true"}
    options |= {"metavar": flag.form, "choices": flag.choices or None}
    if 0 < len(flag.choices) <= _MAX_CHOICES_IN_USAGE:
        options["metavar"] = "|".join(flag.choices)
    if not flag.spellings and flag.form.startswith("["):
        options |= {"nargs": "?", "metavar": flag.form.strip("[]")}
    return options | {"action": "append" if flag.repeated else "store"}


def help_of(flag: Flag) -> str:
    meaning, default = _meaning_and_default(flag)
    if len(flag.choices) > _MAX_CHOICES_IN_USAGE:
        meaning += f": {', '.join(flag.choices)}"
    if flag.form and flag.repeated and flag.default is not None:
        meaning += "; may be repeated"
    is_needed = flag.required or not (flag.spellings or flag.form.startswith("["))
    if not flag.form or is_needed or "no default" in meaning:
        return meaning
    return f"{meaning} (default: {default})"


def _meaning_and_default(flag: Flag) -> tuple[str, str]:
    meaning, *in_words = re.split(r"\. By default,? ", flag.meaning.replace("`", "").rstrip("."))
    default = flag.default
    if in_words:
        return meaning, in_words[0]
    if default in (None, (), math.inf, (0, 0, 0)):
        return meaning, "none"
    return meaning, f"{default:g}" if isinstance(default, float) else str(default)


def swept(group: Group) -> Group:
    """Each flag then takes lists and ranges, and is None unless it was given."""

    def of_many(flag: Flag) -> Flag:
        meaning = "{}. By default {}".format(*_meaning_and_default(flag))
        usage = flag.usage.replace("NAME", "|".join(flag.choices) or "NAME")
        return Flag(usage, meaning, repeated=True, parse=many(parser_for(flag)), name=flag.name)

    return Group(group.title, *map(of_many, group))


def settings_of(command: str, words: Sequence[str]) -> Settings:
    """Parse a command's words. After a help or bad input, exit."""
    parser, flags = parser_of(command), flags_of_command(command)
    before_arguments = words[: words.index("--")] if "--" in words else words
    if asked := {"-h", "--help", "--help-all"} & {*before_arguments}:
        parser_of(command, short="--help-all" not in asked).print_help()
        parser.exit()
    texts = vars(parser.parse_args(_attach_negative_values(words)))
    path = texts.pop(_SETTINGS.key, None)
    given = {} if path is None else read_settings(path, flags)
    for key, flag in flags.items():
        try:
            if texts[key] is not None:
                given[key] = value_of(flag, texts[key])
        except argparse.ArgumentTypeError as error:
            parser.error(f"argument {flag.usage.split()[0]}: {error}")
        if flag.required and key not in given:
            parser.error(f"the following arguments are required: {flag.spellings[0]}")
    return Settings(command, flags, given, _module(command).run)


def _attach_negative_values(words: Sequence[str]) -> list[str]:
    """argparse would take the value in `--to -2,3,1` for a flag."""
    joined: list[str] = []
    for word in words:
        after_flag = bool(joined) and re.fullmatch(r"--?[a-z][a-z-]*", joined[-1])
        if after_flag and re.match(r"-(\.?\d|inf)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
