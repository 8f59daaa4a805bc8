# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's radio, and running a node on it."""

import gc
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from ..devices.radios import opening as radios
from ..devices.radios import wire
from ..devices.radios.opening import RADIOS, Radio, Tuning
from ..flags import Flag, Group, flags_of
from ..flowgraphs.station import NodeGraph
from ..flowgraphs.virtual_radio import VirtualRadio
from ..link.settings import Link
from ..runtime.running import run
from . import _console
from ._output import warn
from ._settings import Settings

_STATUS_EVERY_S = 0.25
_LOGGED_EVERY_S = 5

RADIO = Group(
    "radio",
    Flag(
        "--radio NAME",
        "usrp covers all that UHD can open, and virtual joins gr_oac air. Nothing here has run on "
        "a radio yet. You must be allowed to transmit on the frequency.",
        choices=[*RADIOS, "virtual"],
        required=True,
    ),
    *flags_of(Tuning),
    Flag(
        "--quiet",
        "show no status line. Given twice, also no warning and no reason for an early end",
        0,
        repeated=True,
    ),
).changing(
    "device",
    meaning="a UHD address, an IIO URI or the virtual air's HOST:PORT. By default the only radio "
    f"that is there, or the air at {wire.DEFAULT_ADDRESS}.",
)


def open_radio(settings: Settings, link: Link, hello: wire.Header) -> Radio:
    """`hello` is what the virtual air needs to know of this node."""
    if settings.radio == "virtual":
        return VirtualRadio(settings.device or wire.DEFAULT_ADDRESS, link, hello)
    if settings.frequency is None:
        raise ValueError("transmitting needs an explicit --frequency that you are allowed to use")
    tuning = settings.make(Tuning)
    _console.divert_driver_text()
    radio = radios.open_radio(settings.radio, link, tuning)
    if not settings.get("quiet"):
        warn(radio.summary)
    return radio


def run_node(
    settings: Settings,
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
            if not settings.quiet:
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
