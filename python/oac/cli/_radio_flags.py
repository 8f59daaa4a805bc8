# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of a node's radio, and running a node on it."""

import argparse
import gc
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from ..devices.radios import opening as radios
from ..devices.radios import wire
from ..devices.radios.opening import RADIOS, Radio, Tuning
from ..flowgraphs.node_graph import NodeGraph
from ..flowgraphs.virtual_radio import VirtualRadio
from ..link.settings import Link
from ..runtime.running import run
from . import _console
from ._output import warn

_STATUS_EVERY_S = 0.25
_LOGGED_EVERY_S = 5


def add_radio_flags(parser: argparse.ArgumentParser) -> None:
    note = "Nothing here has run on a radio yet. You must be allowed to transmit on the frequency."
    add = parser.add_argument_group("radio", note).add_argument
    add(
        "--radio",
        choices=[*RADIOS, "virtual"],
        required=True,
        help="usrp covers all that UHD can open; virtual joins gr_oac air",
    )
    add(
        "--device",
        default="",
        metavar="ADDRESS",
        help="a UHD address or an IIO URI (default: the only radio there), or the virtual air's "
        f"HOST:PORT (default: {wire.DEFAULT_ADDRESS})",
    )
    add(
        "--frequency",
        "--freq",
        type=float,
        metavar="HZ",
        help="the carrier frequency, which a real radio needs; it has no default",
    )
    add(
        "--rx-gain",
        type=float,
        metavar="DB",
        help="the receive gain (default: the middle of its range)",
    )
    add(
        "--tx-gain",
        type=float,
        metavar="DB",
        help="transmit gain; a Pluto's runs from -89.75 to 0 (default: 30 dB below full power)",
    )
    add("--rx-antenna", metavar="PORT", help="the port on which a USRP receives (default: RX2)")
    add("--tx-antenna", metavar="PORT", help="the port on which a USRP transmits (default: TX/RX)")
    add(
        "--quiet",
        action="count",
        default=0,
        help="show no status line. Given twice, also no warning and no reason for an early end",
    )


def open_radio(flags: argparse.Namespace, link: Link, hello: wire.Header) -> Radio:
    """`hello` is what the virtual air needs to know of this node."""
    if flags.radio == "virtual":
        return VirtualRadio(flags.device or wire.DEFAULT_ADDRESS, link, hello)
    if flags.frequency is None:
        raise ValueError("transmitting needs an explicit --frequency that you are allowed to use")
    tuning = Tuning(
        device=flags.device,
        frequency_hz=flags.frequency,
        rx_gain_db=flags.rx_gain,
        tx_gain_db=flags.tx_gain,
        rx_antenna=flags.rx_antenna,
        tx_antenna=flags.tx_antenna,
    )
    _console.divert_driver_text()
    radio = radios.open_radio(flags.radio, link, tuning)
    if not flags.quiet:
        warn(radio.summary)
    return radio


def run_node(
    flags: argparse.Namespace,
    radio: Radio,
    node: Any,
    status: Callable[[Any], str],
    go_on: Callable[[], bool],
) -> None:
    """Run until the node ends, `go_on` says no, or Ctrl-C, which is how a node normally ends.

    Meanwhile printing and logging never wait, so the node's logic may use them.

    Raises:
        RuntimeError: the radio or the node failed.
        BrokenPipeError: the reader of standard output has gone.
    """
    graph = NodeGraph(radio, node)
    with closing(radio), suppress(KeyboardInterrupt), _console.unblocked() as results:
        display = _console.StatusDisplay()
        due = time.monotonic() + (0 if display.live else _LOGGED_EVERY_S)

        def show(*, last: bool) -> None:
            losses = {"unprinted": results.dropped, "unrecorded": node.unrecorded_samples()}
            now = node.status()
            now.late += radio.source.late_bursts if isinstance(radio, VirtualRadio) else 0
            first, *rest = status(now).split("\n")
            first += "".join(f", {name} {count}" for name, count in losses.items() if count)
            if not flags.quiet:
                display.show("\n".join([first, *rest]), last=last)

        def watch() -> bool:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + (_STATUS_EVERY_S if display.live else _LOGGED_EVERY_S)
                show(last=False)
            if results.broken:
                raise BrokenPipeError
            return go_on()

        # A collection that visits every imported object would outlast several turnarounds.
        gc.freeze()
        try:
            run(graph, go_on=watch)
        finally:
            gc.unfreeze()
            show(last=True)
