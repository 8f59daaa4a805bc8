# SPDX-License-Identifier: GPL-3.0-or-later
"""The only place where a radio is opened. The drivers have run over stand-ins, not on hardware."""

from collections.abc import Callable

from ... import checks
from ...link.settings import Link, checked_link
from .base import Radio, Tuning
from .pluto import open_pluto
from .usrp import open_usrp

RADIOS: dict[str, Callable[[Link, Tuning], Radio]] = {"usrp": open_usrp, "pluto": open_pluto}

__all__ = ["RADIOS", "Radio", "Tuning", "open_radio"]


def open_radio(name: str, link: Link, tuning: Tuning) -> Radio:
    """Open a "usrp" or a "pluto", set it up for a link, and read the settings back.

    Raises:
        ValueError: there is no such radio, or it refuses a setting. Nothing was transmitted.
    """
    checks.choice("the radio", name, tuple(RADIOS))
    return RADIOS[name](checked_link(link), tuning)
