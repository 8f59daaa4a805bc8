# SPDX-License-Identifier: GPL-3.0-or-later
"""What --channel means together with --room and the flags for reading a channel's file."""

import argparse
from typing import Any

from ..analysis.named import Named, digest_of
from ..channels.channel import FADINGS, Channel
from ..channels.room import Room
from ..checks import Point
from ._channel_file_flags import add_channel_file_flags, fading_in
from ._values import point


def add_fading_flags(parser: argparse.ArgumentParser, *, swept: bool = False) -> None:
    parser.add_argument_group("room").add_argument(
        "--room",
        type=point,
        action="append" if swept else "store",
        metavar="X,Y,Z",
        help="add the path loss of a room of this size in metres: each draw of the fading puts a "
        "sensor anywhere on the walls and the receiver anywhere inside (default: no room)",
    )
    add_channel_file_flags(parser)


def fading_from(name: str | None, room: Point | None, flags: argparse.Namespace) -> str | Named:
    """A built-in fading's name, or else the channel with a label that says how it was made."""
    name = name or ("rician" if room else "selective")
    if name.lower() in FADINGS and not room:
        return name.lower()
    fading: Any = Channel(fading_in(name, flags)).fading
    notes = []
    if name.lower() not in FADINGS:
        options = ("channel_axes", "channel_array", "keep_gains", "delay_spread")
        given = {f"--{key.replace('_', '-')}": getattr(flags, key) for key in options}
        notes = [flag if v is True else f"{flag} {v}" for flag, v in given.items() if v]
    if room:
        fading = Room(room, fading=fading)
        notes.append("in a {:g} x {:g} x {:g} m room".format(*room))
    channel = Channel(fading)
    return Named(" ".join([name, *notes]), channel, digest_of(channel))
