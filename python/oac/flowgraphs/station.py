# SPDX-License-Identifier: GPL-3.0-or-later
"""A node on its radio, as a flowgraph and in the background of a user's program."""

import atexit
import os
import sys
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from gnuradio import gr

from .. import checks
from ..devices.radios import wire
from ..devices.radios.opening import RADIOS, Radio, Tuning, open_radio
from ..link.settings import Link
from ..runtime.running import run
from .virtual_radio import VirtualRadio

_POLL_S, _DRIVER_PATIENCE_S = 0.05, 1.0


def radio_for(name: str, link: Link, hello: wire.Header, tuning: dict[str, Any]) -> Radio:
    """`hello` is what the virtual air needs to know of the node."""
    if checks.choice("radio", name, (*RADIOS, "virtual")) != "virtual":
        return open_radio(name, link, Tuning(**{"frequency_hz": None, **tuning}))
    # The air has its own carrier and gains, but a misspelt argument must not pass.
    address = Tuning(**{**tuning, "frequency_hz": 1}).device
    return VirtualRadio(address or wire.DEFAULT_ADDRESS, link, hello)


class NodeGraph(gr.top_block):
    """A node on a radio. Once the radio has failed, nothing waits long for its driver.

    The program then exits with status 1, whatever it does meanwhile.
    """

    def __init__(self, radio: Radio, node: Any) -> None:
        super().__init__(node.name())
        self._radio = radio
        radio.connect(self, node)

    def wait(self) -> None:
        waiter = threading.Thread(target=super().wait, daemon=True)
        waiter.start()
        while waiter.is_alive() and not self._radio.has_failed():
            waiter.join(_POLL_S)
        waiter.join(_DRIVER_PATIENCE_S)
        if self._radio.has_failed():
            atexit.register(_exit_without_destructors, self)


def _exit_without_destructors(graph: NodeGraph) -> None:
    """`graph` is only held: the destructor of a driver whose radio has gone may hang or throw."""
    with suppress(OSError):
        sys.stderr.flush()
    os._exit(1)


class Station:
    """Runs from when it is made until it is closed, its radio fails, or the virtual air ends."""

    def __init__(self, radio: Radio, node: Any) -> None:
        self._closing = threading.Event()
        self._failure: Exception | None = None
        graph = NodeGraph(radio, node)
        self._thread = threading.Thread(target=self._run, args=(graph, radio), daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Stop transmitting, and release the radio."""
        self._closing.set()
        self._thread.join()

    def _run(self, graph: NodeGraph, radio: Radio) -> None:
        try:
            with closing(radio):
                run(graph, go_on=lambda: not self._closing.is_set())
        except Exception as error:
            self._failure = error

    def wait(self, is_done: Callable[[float], bool]) -> bool:
        """Call `is_done`, which may block for the seconds it is given, until it returns True.

        Returns:
            False if the station ended first.

        Raises:
            RuntimeError: it ended because its radio or its node failed.
        """
        while self._thread.is_alive():
            if is_done(_POLL_S):
                return True
        if is_done(0):
            return True
        if self._failure:
            raise RuntimeError(str(self._failure)) from self._failure
        return False
