# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of the radio link, and of a node's radio."""

import argparse
import sys
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from gnuradio import gr

from .. import checks
from ..devices import wire
from ..devices.radios import RADIOS, Radio, Tuning
from ..flowgraphs.running import run
from ..flowgraphs.virtual_radio import VirtualRadio
from ..link.settings import DC_GAP, TIMINGS, Link
from ..waveform.ofdm import Ofdm
from . import _link_flags
from ._values import whole

_STATUS_EVERY_S = 0.25
_LOGGED_EVERY_S = 5


def add_link_flags(parser: argparse.ArgumentParser, *, with_votes: bool = True) -> None:
    _link_flags.add_scheme_flags(parser, repeats=8)
    add = parser.add_argument_group("link").add_argument
    add("--timing", choices=TIMINGS, help="timed needs timestamps (timed; held on a Pluto)")
    add("--period", type=float, metavar="SECONDS", help="(0.01, or what the frame needs)")
    add("--turnaround", type=float, metavar="SECONDS", help="a host's time (0.003; held 0.01)")
    add("--snr", type=float, default=20, metavar="DB", help="to which sensors are aligned (20)")
    if with_votes:
        add("--votes", type=whole, metavar="N", help="plain votes on N questions, and no flight")


def link_from(flags: argparse.Namespace) -> Link:
    votes = getattr(flags, "votes", None)
    scheme = _link_flags.scheme_from(flags, 3 if votes is None else votes)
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


def add_radio_flags(parser: argparse.ArgumentParser) -> None:
    note = "Nothing here has run on a radio yet. You must be allowed to transmit on the frequency."
    add = parser.add_argument_group("radio", note).add_argument
    add("--radio", choices=[*RADIOS, "virtual"], required=True)
    add("--device", default="", help=f"UHD address, IIO URI, or the air's ({wire.DEFAULT_ADDRESS})")
    add("--frequency", "--freq", type=float, metavar="HZ", help="a real radio has no default")
    add("--rx-gain", type=float, metavar="DB")
    add("--tx-gain", type=float, metavar="DB", help="on a Pluto, from -89.75 to 0")
    add("--quiet", action="store_true", help="show no status line")


def open_radio(flags: argparse.Namespace, link: Link, hello: wire.Header) -> Radio:
    """`hello` is what the virtual air needs to know of this node."""
    if flags.radio == "virtual":
        return VirtualRadio(flags.device or wire.DEFAULT_ADDRESS, link, hello)
    if flags.frequency is None:
        raise ValueError("transmitting needs an explicit --frequency that you are allowed to use")
    tuning = Tuning(
        device=flags.device,
        frequency_hz=checks.positive("--frequency", flags.frequency),
        rx_gain_db=flags.rx_gain,
        tx_gain_db=flags.tx_gain,
    )
    return RADIOS[flags.radio](link, tuning)


def is_continuous(flags: argparse.Namespace) -> bool | None:
    return True if flags.radio == "virtual" else None


def run_node(
    flags: argparse.Namespace,
    radio: Radio,
    node: Any,
    status: Callable[[], str],
    go_on: Callable[[], bool],
) -> None:
    """Run until the node ends, `go_on` says no, or Ctrl-C, which is how a node normally ends."""
    live = sys.stderr.isatty()
    due = time.monotonic() + (0 if live else _LOGGED_EVERY_S)

    def show(end: str) -> None:
        if not flags.quiet:
            print(f"\r\x1b[K{status()}" if live else status(), end=end, file=sys.stderr, flush=True)

    def watch() -> bool:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (_STATUS_EVERY_S if live else _LOGGED_EVERY_S)
            show("" if live else "\n")
        return go_on()

    graph = gr.top_block(node.name())
    graph.connect(radio.source, node, radio.sink)
    with closing(radio):
        try:
            run(graph, go_on=watch)
        except KeyboardInterrupt:
            pass
        finally:
            show("\n")
