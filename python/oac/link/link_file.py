# SPDX-License-Identifier: GPL-3.0-or-later
"""A link file: the settings that every host shares, as JSON, named as the commands' flags are."""

import json
from collections.abc import Mapping
from typing import Any

from .. import checks
from ..files.output import replacing
from ..files.text import FilePath, read_text
from ..waveform.catalogue import comparable_scheme
from ..waveform.ofdm import Ofdm
from ..waveform.scheme import Scheme
from .mac.keys import Key
from .settings import DC_GAP, Link

_FORMAT = 1
# A file that lacks a setting means this value, in every release. None follows from the others.
SHARED: dict[str, Any] = {
    "network": 0,
    "timing": "timed",
    "rate": 1e6,
    "period": None,
    "turnaround": None,
    "snr": 20.0,
    "scheme": "complementary",
    "m": 6,
    "votes": None,
    "votes_per_symbol": None,
    "repeats": 8,
    "detector": None,
    "fft_len": None,
    "cp_len": None,
}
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
    return Link(
        scheme,
        ofdm=Ofdm.for_scheme(scheme, dc_gap=DC_GAP, **sizes),
        timing=settings["timing"],
        sample_rate=settings["rate"],
        period_s=settings["period"],
        turnaround_s=settings["turnaround"],
        snr_db=settings["snr"],
        network=settings["network"],
        key=key,
    )


def read_link_file(path: FilePath) -> dict[str, Any]:
    """Checked settings, with all the keys of `SHARED` and those of `OPTIONAL` that are set."""
    text = read_text(path)
    try:
        return _checked(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        raise ValueError(f"{path}, line {error.lineno}: is no JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError(f"{path}: is no link file") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def write_link_file(path: FilePath, settings: Mapping[str, Any]) -> None:
    stored = {"oac_link": _FORMAT, **{name: settings[name] for name in (*SHARED, *OPTIONAL)}}
    _checked(dict(stored))
    with replacing(path) as draft:
        draft.write_text(json.dumps(stored, indent=2) + "\n")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise ValueError(f"{name!r} is set twice")
        found[name] = value
    return found


def _checked(stored: Any) -> dict[str, Any]:
    if not isinstance(stored, dict) or "oac_link" not in stored:
        raise ValueError("is no link file. Write one with: gr_oac link FILE")
    if stored.pop("oac_link") != _FORMAT:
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
