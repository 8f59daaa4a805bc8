# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe the virtual air's radios, and the paths between them."""

import argparse

import numpy as np

from ..channels.channel import Channel
from ..channels.profiles import PROFILES, paths_of
from ..channels.room import Room
from ..flight.missions.mission import Mission
from ..sim.medium import DEFAULT_CHANNEL, NOISE_POWER, Impairments
from ..sim.outages import Outages
from ..sim.outsider import ATTACKS
from . import _world_flags
from ._channel_file_flags import add_channel_file_flags, fading_in
from ._output import warn
from ._values import point, whole

_FADINGS = f"flat, phase, rician, {', '.join(PROFILES)} or a delay profile's file"


def add_medium_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("virtual air").add_argument
    add(
        "--sensors",
        type=whole,
        default=5,
        metavar="N",
        help="the number of sensors, whose ids are 1 to N (default: 5)",
    )
    add(
        "--ppm",
        type=float,
        default=25,
        help="each oscillator is off by up to so many parts per million (default: 25)",
    )
    add(
        "--gain-spread",
        type=float,
        default=10,
        metavar="DB",
        help="each sensor's gain is off by up to this much (default: 10)",
    )
    add(
        "--radio-delay",
        type=whole,
        default=50,
        metavar="SAMPLES",
        help="a timed burst is this much later than its timestamp (default: 50, as on a B200)",
    )
    add(
        "--frequency",
        "--freq",
        type=float,
        default=2.4e9,
        metavar="HZ",
        help="the carrier frequency (default: 2.4e9)",
    )
    add(
        "--room",
        type=point,
        metavar="X,Y,Z",
        help="put the sensors on the walls of a room from the origin to this corner, in metres. "
        "Path loss and fading then follow the UAV (default: no room)",
    )
    add(
        "--channel",
        metavar="NAME",
        help=f"the fading: {_FADINGS} (default: epa that stays static, or in a room rician)",
    )
    add(
        "--coherence",
        choices=("round", "static"),
        help="draw the fading anew each round, or keep it (default: round if --channel is given)",
    )
    add(
        "--k-factor",
        type=float,
        default=6,
        metavar="DB",
        help="the direct path's power over the scattered power in Rician fading (default: 6)",
    )
    add(
        "--drop",
        type=float,
        action="append",
        metavar="SECONDS",
        help="the UAV loses a block of samples at this time; may be repeated (default: never)",
    )
    add(
        "--outsider",
        choices=ATTACKS,
        help="add a transmitter without the key, at 10 times a sensor's power. It sends a ballot "
        "of its own, forged beacons or replayed ones (default: none)",
    )
    add_channel_file_flags(parser)


def faults_from(flags: argparse.Namespace) -> Impairments:
    return Impairments(
        frequency_hz=flags.frequency,
        ppm=flags.ppm,
        gain_spread_db=flags.gain_spread,
        radio_delay=flags.radio_delay,
        channel=_channel_from(flags),
        outages=Outages(flags.outage or ()),
        drops_s=flags.drop or (),
        interference=_world_flags.interference_from(flags, NOISE_POWER),
        outsider=flags.outsider,
    )


def warn_if_outside(flags: argparse.Namespace, mission: Mission) -> None:
    route = np.array([mission.start, *mission.waypoints])
    if flags.room is not None and ((route < 0) | (route > flags.room)).any():
        corner = ",".join(f"{side:g}" for side in flags.room)
        warn(f"the route leaves the room, which spans 0,0,0 to {corner}. Its walls stop nothing.")


def _channel_from(flags: argparse.Namespace) -> Channel | Room:
    if flags.room is not None and flags.coherence:
        raise ValueError(
            "in a --room the fading follows the UAV's flight, so leave out --coherence"
        )
    if flags.channel is None and flags.room is None and not flags.coherence:
        return DEFAULT_CHANNEL
    name = flags.channel or ("epa" if flags.room is None else "rician")
    channel = Channel(fading_in(name, flags), coherence=flags.coherence, k_factor_db=flags.k_factor)
    if paths_of(channel.fading, channel.k_factor_db) is None:
        raise ValueError(
            f"--channel {name} gives each subcarrier its own gain, but the virtual air needs paths "
            f"with delays: {_FADINGS}. The most selective is etu."
        )
    if flags.room is None:
        return channel
    return Room(
        flags.room,
        fading=channel.fading,  # type: ignore[arg-type]
        k_factor_db=flags.k_factor,
        frequency_hz=flags.frequency,
    )
