# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the install, and print the command that mends each fault. No device is opened."""

from ..diagnosis import report
from ..flags import Group
from ._output import JSON
from ._settings import Settings

FLAGS = [Group("options", JSON)]


def run(settings: Settings) -> int:
    return report(as_json=settings.json)
