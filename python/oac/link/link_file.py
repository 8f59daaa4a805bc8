# SPDX-License-Identifier: GPL-3.0-or-later
"""A link file: the settings that every host shares, as JSON, named as the commands' flags are."""

import json
from collections.abc import Mapping
from typing import Any

from .. import checks
from ..files.output import replacing
from ..files.text import FilePath, read_json
from ..flags import flags_of
from ..waveform.catalogue import comparable_scheme
from ..waveform.ofdm import Ofdm
from ..waveform.scheme import Scheme
from .mac.keys import Key
from .settings import DC_GAP, Link

_FORMAT = 1
# A file that lacks a setting means its default, which no release may change.
SHARED: dict[str, Any] = {flag.key: flag.default for flag in flags_of(Link) if flag.key != "key"}
SHARED |= {"scheme": "complementary", "m": 6, "repeats": 8}
SHARED |= dict.fromkeys(("votes", "votes_per_symbol", "detector", "fft_len", "cp_len"))
# No part of a `Link`, but as well kept in one place.
OPTIONAL = ("frequency", "sensors")


def link_of(
    settings: Mapping[str, Any], key: Key | FilePath | None = None, scheme: Scheme | None = None
) -> Link:
    """`settings` has all the keys of `SHARED`. They name only built-in schemes, and never code."""
    scheme = scheme or comparable_scheme(
        settings["scheme"],
        3 if settings["votes"] is None else settings["votes"],
        settings["m"],
        votes_per_symbol=settings["votes_per_symbol"],
        repeats=settings["repeats"],
        detector="energy" if settings["detector"] is None else settings["detector"],
    )
    sizes = {name: settings[name] for name in ("fft_len", "cp_len")}
    own = {flag.name: settings[flag.key] for flag in flags_of(Link) if flag.key in SHARED}
    return Link(scheme, ofdm=Ofdm.for_scheme(scheme, dc_gap=DC_GAP, **sizes), key=key, **own)


def read_link_file(path: FilePath) -> dict[str, Any]:
    """Checked settings, with all the keys of `SHARED` and those of `OPTIONAL` that are set."""
    stored = read_json(path)
    try:
        return _checked(stored)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def write_link_file(path: FilePath, settings: Mapping[str, Any]) -> None:
    stored = {"oac_link": _FORMAT, **{name: settings[name] for name in (*SHARED, *OPTIONAL)}}
    _checked(dict(stored))
    with replacing(path) as draft:
        draft.write_text(json.dumps(stored, indent=2) + "\n")


def _checked(stored: Any) -> dict[str, Any]:
    if not isinstance(stored, dict) or "oac_link" not in stored:
        raise ValueError("is no link file. Write one with: gr_oac link FILE")
    if type(version := stored.pop("oac_link")) not in (int, float) or not version >= 1:
        raise ValueError(f"oac_link must be a number such as 1, not {json.dumps(version)[:40]}")
    if version != _FORMAT:
        raise ValueError("made by a later gr-oac. Upgrade to read it.")
    for name, value in stored.items():
        if name not in (*SHARED, *OPTIONAL):
            raise ValueError(f"{name!r} is no setting. They are {', '.join((*SHARED, *OPTIONAL))}.")
        if isinstance(value, bool | list | dict):
            raise ValueError(f"{name} must be a number or a name, not {json.dumps(value)[:40]}")
    settings = SHARED | {name: value for name, value in stored.items() if value is not None}
    link_of(settings)
    if "frequency" in settings:
        checks.positive("frequency", settings["frequency"])
    if "sensors" in settings:
        settings["sensors"] = checks.sensor_count(settings["sensors"])
    return settings
