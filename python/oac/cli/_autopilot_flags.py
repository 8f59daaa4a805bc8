# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that connect an autopilot."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from ..devices.autopilot import Autopilot


def add_autopilot_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("autopilot").add_argument
    add("--mavlink", metavar="URL", help="send the velocity to it, as in udpin:127.0.0.1:14540")
    add("--yaw", type=float, default=0, metavar="DEG", help="of x, anticlockwise from east (0)")


@contextmanager
def autopilot_from(flags: argparse.Namespace) -> Iterator[Autopilot | None]:
    if flags.mavlink is None:
        yield None
    else:
        with Autopilot(flags.mavlink, yaw_deg=flags.yaw) as autopilot:
            yield autopilot
