# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheme and the simulated channel that a command's settings describe."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import checks
from ..analysis.named import Named, digest_of
from ..analysis.settings import UplinkSettings, takes
from ..channels.channel import FADINGS, Channel
from ..channels.measured import MeasuredResponses
from ..channels.profiles import DelayProfile
from ..channels.room import Room
from ..channels.uplink import Uplink
from ..checks import Point
from ..files.arrays import is_array_file
from ..flags import Flag, Group, flag_of, flags_of
from ..waveform.scheme import Scheme
from . import _scheme_file
from ._settings import Settings

SCHEME = Group(
    "scheme",
    Flag("--scheme NAME", _scheme_file.HELP, "complementary", parse=_scheme_file.scheme_name),
    *flags_of(UplinkSettings, "m", "votes_per_symbol"),
    Flag("--repeats N", "how often each symbol is sent in a round", 1),
    *flags_of(UplinkSettings, "detector", "groups", "fft_len", "cp_len"),
    Flag("--seed N", "makes the result repeatable. By default a fresh one."),
)
CHANNEL = Group(
    "channel",
    flag_of(Uplink, "snr_db"),
    Flag("--sensors N", "how many answer at once. By default 50, or a table's rows."),
    Flag(
        "--channel NAME",
        f"the fading: {', '.join(FADINGS)}, a .npy, .npz or .mat file of measured responses, or a "
        "delay profile's table. By default selective, or in a room rician.",
    ),
    *flags_of(Channel),
).without("smoothness")
ROOM = Group(
    "channel",
    Flag(
        "--room X,Y,Z",
        "add the path loss of a room of this size in metres: each draw of the fading puts a sensor "
        "anywhere on the walls and the receiver anywhere inside",
    ),
)
CHANNEL_FILE = Group(
    "a channel from a file",
    Flag(
        "--channel-axes NAMES",
        "the order of the measured array's axes, such as snapshots,subcarriers,antennas. By "
        "default snapshots first and subcarriers last.",
    ),
    Flag(
        "--channel-array NAME",
        "the array to take from a .npz or .mat file. By default its only complex one.",
    ),
    Flag("--keep-gains", "do not scale each measured response to the same power", False),
    Flag("--delay-spread NS", "the RMS delay spread, for a profile of normalised delays"),
)
UPLINK = (SCHEME, CHANNEL, ROOM, CHANNEL_FILE)


def scheme_from(settings: Settings, num_votes: int | None) -> Scheme:
    """With `num_votes` None the scheme has m votes, or as many as a user's own has."""
    scheme = _scheme_settings(settings, num_votes).make_scheme()
    _scheme_file.try_out(settings.scheme, scheme)
    return scheme


def uplink_from(settings: Settings, num_votes: int | None, rows: int | None = None) -> Uplink:
    """Give `rows` for a command whose file has a row for each sensor."""
    if rows is not None and settings.sensors not in (None, rows):
        raise ValueError(
            f"{settings.file}: has {rows} sensors, but --sensors is {settings.sensors}"
        )
    chosen = sweep_arguments(settings, CHANNEL) | ({} if rows is None else {"sensors": rows})
    chosen["channel"] = channel_from(settings.channel, settings.room, settings)
    uplink = replace(_scheme_settings(settings, num_votes), **chosen).make_uplink()
    _scheme_file.try_out(settings.scheme, uplink.scheme)
    return uplink


def sweep_arguments(settings: Settings, group: Group) -> dict[str, Any]:
    """A group's values under their names in `UplinkSettings` and `oac.sweep`."""
    return {name.removeprefix("num_"): value for name, value in settings.arguments(group).items()}


def _scheme_settings(settings: Settings, num_votes: int | None) -> UplinkSettings:
    checks.generator(settings.seed)
    chosen = settings.arguments(SCHEME.without("seed"))
    scheme = chosen["scheme"] = _scheme_file.chosen_scheme(settings.scheme)
    unasked = settings.repeats == settings.flags["repeats"].default
    if isinstance(scheme, Named) and unasked and not takes(scheme, "repeats"):
        del chosen["repeats"]
    return UplinkSettings(votes=num_votes, **chosen)


def channel_from(name: str | None, room: Point | None, settings: Settings) -> str | Named:
    """A built-in fading's name, or else the channel with a label that says how it was made."""
    name = name or ("rician" if room else "selective")
    if name.lower() in FADINGS and not room:
        return name.lower()
    fading: Any = Channel(fading_in(name, settings)).fading
    notes = []
    if name.lower() not in FADINGS:
        given = {flag.spellings[0]: settings.get(flag.key) for flag in CHANNEL_FILE}
        notes = [flag if v is True else f"{flag} {v}" for flag, v in given.items() if v]
    if room:
        fading = Room(room, fading=fading)
        notes.append("in a {:g} x {:g} x {:g} m room".format(*room))
    channel = Channel(fading)
    return Named(" ".join([name, *notes]), channel, digest_of(channel))


def fading_in(channel: str, settings: Settings) -> str | DelayProfile | MeasuredResponses:
    """What `Channel` takes for --channel: a file read as the settings say, or else the name."""
    if is_array_file(channel):
        return measured_in(channel, settings)
    if settings.delay_spread is not None and (Path(channel).suffix or Path(channel).is_file()):
        return DelayProfile.read(channel, delay_spread_ns=settings.delay_spread)
    return channel


def measured_in(path: str, settings: Settings) -> MeasuredResponses:
    axes, name = settings.channel_axes, settings.channel_array
    return MeasuredResponses.read(path, axes=axes, keep_gains=settings.keep_gains, name=name)
