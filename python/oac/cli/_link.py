# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio link that a command's settings describe. Every node must have the same one."""

from typing import Any

from ..flags import Flag, Group, flags_of
from ..link.link_file import SHARED, link_of, read_link_file
from ..link.settings import Link
from ..waveform.complementary import DETECTORS
from . import _uplink
from ._settings import Settings


def _in_link_file(settings: Settings) -> dict[str, Any]:
    """A flag may replace the file's frequency or sensors, but nothing that the hosts share."""
    stored = read_link_file(settings.link)
    for key, value in settings.given.items():
        if key in SHARED and value != stored[key]:
            raise ValueError(
                f"{settings.flags[key].spellings[0]} {value} differs from {settings.link}, which "
                "all hosts share. Leave the flag out, or change the file."
            )
    return {key: value for key, value in stored.items() if key not in settings.given}


SCHEME = (
    _uplink.SCHEME.without("groups")
    .changing("repeats", default=SHARED["repeats"])
    .changing("detector", choices=DETECTORS, meaning="sum |r|^2, or |r|. By default energy.")
)
_FILE = Flag("--link FILE", "take the link from a file of gr_oac link", implies=_in_link_file)
_VOTES = Flag("--votes N", "take plain votes on N questions, and fly nothing. By default a flight.")
LINK = Group("link, which every node must share", _FILE, *flags_of(Link), _VOTES).deciding(
    "timing", "timed, but held on a Pluto"
)


def link_from(settings: Settings) -> Link:
    shared = shared_from(settings)
    scheme = _uplink.scheme_from(settings, 3 if shared["votes"] is None else shared["votes"])
    return link_of(shared, settings.get("key"), scheme)


def shared_from(settings: Settings) -> dict[str, Any]:
    """The settings that a link file holds."""
    timing = settings.timing or ("held" if settings.get("radio") == "pluto" else "timed")
    return {key: settings.get(key) for key in SHARED} | {"timing": timing}
