# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP or a Pluto as one block, set up for a link."""

import weakref
from typing import Any

from gnuradio import gr

from ..devices.radios.opening import Tuning, open_radio
from ..link.settings import Link
from ..runtime.outlet import halt_outlets

# The destructor of a driver whose radio has gone may hang or throw.
_never_destroyed: list[Any] = []


class radio(gr.hier_block2):
    """A radio's receiver and transmitter, through gr-uhd or gr-iio, set up as a link needs.

    Connect a node in a loop: `graph.connect(radio, node, radio)`. Unlike the drivers' own blocks,
    it reads every setting back and refuses a wrong one, and it makes `oac.run` raise RuntimeError
    if the radio fails. It has run over stand-in devices, and not yet on hardware.

    In: samples to transmit.
    Out: received samples.

    Args:
        driver: "usrp", which covers all that UHD can open, or "pluto".
        frequency_hz: the carrier, both ways. You must be allowed to transmit on it.
        device: a UHD address or an IIO URI. Empty for the only radio that is there.
        rx_gain_db: by default the middle of the radio's range.
        tx_gain_db: by default 30 dB below the radio's full power. A Pluto's runs from -89.75 to 0.
        rx_antenna, tx_antenna: a USRP's ports. By default RX2 and TX/RX, where it has those.

    Raises:
        ValueError: there is no such radio, or it refuses a setting. Nothing was transmitted.
    """

    def __init__(
        self,
        link: Link,
        driver: str,
        *,
        frequency_hz: float,
        device: str = "",
        rx_gain_db: float | None = None,
        tx_gain_db: float | None = None,
        rx_antenna: str | None = None,
        tx_antenna: str | None = None,
    ) -> None:
        tuning = Tuning(
            device=device,
            frequency_hz=frequency_hz,
            rx_gain_db=rx_gain_db,
            tx_gain_db=tx_gain_db,
            rx_antenna=rx_antenna,
            tx_antenna=tx_antenna,
        )
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("radio", stream, stream)
        self._radio = open_radio(driver, link, tuning)
        self._radio.connect(self, self)

    def stop_on_failure(self, flowgraph: Any) -> None:
        """Stop this top block if the radio fails. Companion calls this, and `oac.run` needs none.

        A failure ends the streams by itself, but a block that only has message ports would go on.
        """
        reference = weakref.ref(flowgraph)

        def stop() -> None:
            _never_destroyed.append(graph := reference())
            if graph and hasattr(graph, "stop"):
                halt_outlets(graph)
                graph.stop()
            if graph and hasattr(graph, "metaObject"):  # A window must close in its own thread.
                graph.metaObject().invokeMethod(graph, "close")

        self._radio.source.on_failure(stop)
