# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of the radio link, which every node must share."""

import argparse

from ..link.settings import DC_GAP, TIMINGS, Link
from ..waveform.ofdm import Ofdm
from . import _uplink_flags
from ._values import whole


def add_link_flags(parser: argparse.ArgumentParser, *, with_votes: bool = True) -> None:
    _uplink_flags.add_scheme_flags(parser, repeats=8)
    add = parser.add_argument_group("link").add_argument
    add("--timing", choices=TIMINGS, help="timed needs timestamps (timed; held on a Pluto)")
    add("--period", type=float, metavar="SECONDS", help="(0.01, or what the frame needs)")
    add("--turnaround", type=float, metavar="SECONDS", help="a host's time (0.003; held 0.01)")
    add("--snr", type=float, default=20, metavar="DB", help="to which sensors are aligned (20)")
    if with_votes:
        add("--votes", type=whole, metavar="N", help="plain votes on N questions, and no flight")


def link_from(flags: argparse.Namespace) -> Link:
    votes = getattr(flags, "votes", None)
    scheme = _uplink_flags.scheme_from(flags, 3 if votes is None else votes)
    on_pluto = getattr(flags, "radio", None) == "pluto"
    return Link(
        scheme,
        ofdm=Ofdm.for_scheme(scheme, fft_len=flags.fft_len, cp_len=flags.cp_len, dc_gap=DC_GAP),
        timing=flags.timing or ("held" if on_pluto else "timed"),
        sample_rate=flags.rate,
        period_s=flags.period,
        turnaround_s=flags.turnaround,
        snr_db=flags.snr,
    )
