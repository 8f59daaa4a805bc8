# SPDX-License-Identifier: GPL-3.0-or-later
"""A node on a radio, which runs in the background of a user's program."""

import threading
from collections.abc import Callable
from contextlib import closing
from typing import Any

from .. import checks
from ..devices.radios import wire
from ..devices.radios.opening import RADIOS, Radio, Tuning, open_radio
from ..link.settings import Link
from ..runtime.running import run
from .node_graph import NodeGraph
from .virtual_radio import VirtualRadio

_POLL_S = 0.05


def radio_for(name: str, link: Link, hello: wire.Header, tuning: dict[str, Any]) -> Radio:
    """`hello` is what the virtual air needs to know of the node."""
    if checks.choice("radio", name, (*RADIOS, "virtual")) != "virtual":
        return open_radio(name, link, Tuning(**{"frequency_hz": None, **tuning}))
    # The air has its own carrier and gains, but a misspelt argument must not pass.
    address = Tuning(**{**tuning, "frequency_hz": 1}).device
    return VirtualRadio(address or wire.DEFAULT_ADDRESS, link, hello)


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
