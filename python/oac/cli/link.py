# SPDX-License-Identifier: GPL-3.0-or-later
"""Write a link file, a key or both. Copy them to every host, for its node's --link and --key."""

import os

from ..flags import Flag, Group
from ..link.link_file import OPTIONAL, write_link_file
from ..link.mac.keys import write_key
from . import _link
from ._output import JSON, check_outputs, report
from ._settings import Settings

FLAGS = [
    Group(
        "options",
        Flag("[FILE]", "the link file to write, which must not exist yet"),
        Flag("--new-key FILE", "write a new secret key to a file that only its owner may read"),
        Flag(
            "--frequency --freq HZ",
            "the carrier frequency, which you must be allowed to use. By default left to each "
            "node's --frequency.",
        ),
        Flag("--sensors N", "the highest id of a sensor. By default left to the UAV's --sensors."),
        JSON,
    ),
    _link.LINK.without("link", "key"),
    _link.SCHEME,
]
COMMON = ["new_key", "frequency", "sensors", "timing", "rate", "period", "network", "votes", "json"]


def run(settings: Settings) -> int:
    of_the_link = settings.given.keys() - {"new_key", "json"}
    if settings.file is None and (settings.new_key is None or of_the_link):
        raise ValueError("name the link file to write, or give only --new-key FILE")
    link = _link.link_from(settings)
    for path in settings.file, settings.new_key:
        if path is not None and os.path.isfile(path):
            raise ValueError(f"{path}: exists already, and other hosts may rely on it")
    check_outputs(settings, "file", "new_key", inputs=[])
    lines = []
    if settings.file is not None:
        optional = {name: settings.get(name) for name in OPTIONAL}
        write_link_file(settings.file, _link.shared_from(settings) | optional)
        period_ms = 1e3 * link.period_s
        lines.append(f"Link:  {settings.file} ({link.timing}, a round every {period_ms:g} ms)")
    if settings.new_key is not None:
        write_key(settings.new_key)
        lines.append(f"Key:   {settings.new_key} (keep it secret)")
    return report(settings, {"link": settings.file, "key": settings.new_key}, lines)
