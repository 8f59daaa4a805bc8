# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that say how to read a channel's file."""

import argparse
from pathlib import Path

from ..channels.measured import MeasuredResponses
from ..channels.profiles import DelayProfile
from ..files.arrays import is_array_file


def add_channel_file_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a channel from a file").add_argument
    add(
        "--channel-axes",
        metavar="NAMES",
        help="the order of the measured array's axes, such as snapshots,subcarriers,antennas "
        "(default: snapshots first and subcarriers last)",
    )
    add(
        "--channel-array",
        metavar="NAME",
        help="the array to take from a .npz or .mat file (default: its only complex one)",
    )
    add(
        "--keep-gains",
        action="store_true",
        help="keep the measured responses' relative gains (default: scale each to the same power)",
    )
    add(
        "--delay-spread",
        type=float,
        metavar="NS",
        help="the RMS delay spread in ns, for a profile of normalised delays (default: none)",
    )


def fading_in(channel: str, flags: argparse.Namespace) -> str | DelayProfile | MeasuredResponses:
    """What `Channel` takes for --channel: a file read as these flags say, or else the name."""
    if is_array_file(channel):
        return measured_in(channel, flags)
    if flags.delay_spread is not None and (Path(channel).suffix or Path(channel).is_file()):
        return DelayProfile.read(channel, delay_spread_ns=flags.delay_spread)
    return channel


def measured_in(path: str, flags: argparse.Namespace) -> MeasuredResponses:
    return MeasuredResponses.read(
        path, axes=flags.channel_axes, keep_gains=flags.keep_gains, name=flags.channel_array
    )
