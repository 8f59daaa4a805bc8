# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of the radio link, which every node must share."""

import argparse
from typing import Any

from ..link.link_file import SHARED, link_of, read_link_file
from ..link.settings import TIMINGS, Link
from ..link.vectors.layout import vector_link
from . import _uplink_flags
from ._values import whole


class _Noted(argparse.Action):
    """Stores a value, and notes that the user gave it."""

    def __call__(self, parser: Any, flags: Any, value: Any, option: str | None = None) -> None:
        setattr(flags, self.dest, value)
        flags.given = {*flags.given, self.dest}


def note_given_flags(parser: argparse.ArgumentParser) -> None:
    """Call this before adding a flag that a link file may set too."""
    parser.register("action", None, _Noted)
    parser.set_defaults(given=frozenset())


def add_link_flags(
    parser: argparse.ArgumentParser, *, with_votes: bool = True, with_files: bool = True
) -> None:
    note_given_flags(parser)
    _uplink_flags.add_scheme_flags(parser, repeats=SHARED["repeats"])
    add = parser.add_argument_group("link", "Every node must have the same settings.").add_argument
    if with_files:
        add(
            "--link",
            metavar="FILE",
            help="take the settings from a file that `gr_oac link` wrote (default: from the flags)",
        )
        add(
            "--key",
            metavar="FILE",
            help="a key from `gr_oac link --new-key`, so that an outsider can jam the link but "
            "not steer (default: none)",
        )
    add(
        "--network",
        type=whole,
        default=SHARED["network"],
        metavar="N",
        help="the network's number, from 0 to 65535. Nodes ignore other networks (default: 0)",
    )
    add(
        "--timing",
        choices=TIMINGS,
        help="timed sensors answer at a timestamp; held ones need none, and repeat their "
        "symbol until all overlap (default: timed, but held on a Pluto)",
    )
    add(
        "--period",
        type=float,
        metavar="SECONDS",
        help="the time from one round to the next (default: 0.01, or what the frame needs)",
    )
    add(
        "--turnaround",
        type=float,
        metavar="SECONDS",
        help="how long a host may take to answer a beacon (default: 0.003 timed, 0.01 held)",
    )
    add(
        "--snr",
        type=float,
        default=SHARED["snr"],
        metavar="DB",
        help="the SNR on a subcarrier to which the UAV aligns each sensor (default: 20)",
    )
    if with_votes:
        add(
            "--votes",
            type=whole,
            metavar="N",
            help="take plain votes on N questions, and fly nothing (default: a flight)",
        )


def link_from(flags: argparse.Namespace) -> Link:
    """A link file's settings are also written into `flags`, as if the user had given them."""
    if getattr(flags, "link", None) is not None:
        _take_file(flags)
    settings = settings_from(flags)
    scheme = _uplink_flags.scheme_from(flags, 3 if settings["votes"] is None else settings["votes"])
    return link_of(settings, getattr(flags, "key", None), scheme)


def settings_from(flags: argparse.Namespace) -> dict[str, Any]:
    on_pluto = getattr(flags, "radio", None) == "pluto"
    settings = {name: getattr(flags, name, None) for name in SHARED}
    return settings | {"timing": flags.timing or ("held" if on_pluto else "timed")}


def take_vector_layout(flags: argparse.Namespace) -> None:
    """Set the flags to the scheme and the OFDM layout of `vector_link`."""
    link = vector_link(timing=settings_from(flags)["timing"])
    layout = {
        "scheme": "fsk",
        "m": 1,
        "votes": link.scheme.num_votes,
        "votes_per_symbol": link.scheme.num_subcarriers // 2,
        "repeats": 1,
        "fft_len": link.ofdm.fft_len,
        "cp_len": link.ofdm.cp_len,
    }
    if clash := sorted(flags.given & {*layout, "link"}):
        flag = "-m" if clash[0] == "m" else f"--{clash[0].replace('_', '-')}"
        raise ValueError(f"--vectors sets the scheme and its layout, so leave out {flag}")
    vars(flags).update(layout)


def _take_file(flags: argparse.Namespace) -> None:
    for name, value in read_link_file(flags.link).items():
        if name not in SHARED and name in flags.given:
            continue
        if name == "votes" and value is not None and name not in flags:
            raise ValueError(f"{flags.link}: is a link for plain votes, and this command flies")
        if name in flags.given and getattr(flags, name) != value:
            flag = "-m" if name == "m" else f"--{name.replace('_', '-')}"
            raise ValueError(
                f"{flag} {getattr(flags, name)} differs from {flags.link}, which all hosts share. "
                "Leave the flag out, or change the file."
            )
        if name in flags:
            setattr(flags, name, value)
