# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph of one node on its radio."""

import atexit
import os
import sys
import threading
from contextlib import suppress
from typing import Any

from gnuradio import gr

from ..devices.radios.opening import Radio

_POLL_S, _DRIVER_PATIENCE_S = 0.05, 1.0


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
