# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that connect an autopilot."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from ..devices.mavlink.autopilot import SENDS, Autopilot
from ._values import point


def add_autopilot_flags(parser: argparse.ArgumentParser, *, send: bool = False) -> None:
    """Add --mavlink and --yaw. `send` adds the flags of a command that has a position to send."""
    add = parser.add_argument_group("autopilot").add_argument
    add(
        "--mavlink",
        metavar="URL",
        help="steer the ArduCopter or PX4 at udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or "
        "DEVICE,BAUD (default: none)",
    )
    add(
        "--yaw",
        type=float,
        default=0,
        metavar="DEG",
        help="direction of the mission's x axis, in degrees anticlockwise from east (default: 0)",
    )
    if not send:
        parser.set_defaults(send="velocity", ekf_origin=None)
        return
    add(
        "--send",
        choices=SENDS,
        default="velocity",
        help="velocity steers the vehicle; position gives it the estimate of --control track in "
        "place of GPS, and does not steer (default: velocity)",
    )
    add(
        "--ekf-origin",
        type=point,
        metavar="LAT,LON,ALT",
        help="where 0,0,0 is on Earth, in degrees and metres, for an ArduCopter that is sent "
        "positions (default: a simulator's own place, or else Greenwich)",
    )


@contextmanager
def autopilot_from(flags: argparse.Namespace) -> Iterator[Autopilot | None]:
    if flags.send == "velocity" and flags.ekf_origin is not None:
        raise ValueError("--ekf-origin needs --send position or --send both")
    if flags.mavlink is None:
        if flags.send != "velocity":
            raise ValueError(f"--send {flags.send} needs --mavlink")
        yield None
    else:
        settings = {"yaw_deg": flags.yaw, "send": flags.send, "origin": flags.ekf_origin}
        with Autopilot(flags.mavlink, **settings) as autopilot:
            yield autopilot
