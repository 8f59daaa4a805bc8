# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of a node's radio."""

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
from ..link.settings import Link

_STATUS_EVERY_S = 0.25
_LOGGED_EVERY_S = 5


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
