# SPDX-License-Identifier: GPL-3.0-or-later
"""What all radios share."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from ... import _native, checks
from ...flags import Flag

# By default a transmitter is this far below its full power: enough for a room, and safe on a cable.
TX_BACKOFF_DB = 30


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """How to set a radio up.

    Args:
        device: a UHD address or an IIO URI. By default the only radio that is there.
        frequency_hz: the carrier frequency, both ways. A real radio has no default.
        rx_gain_db: the receive gain. By default the middle of the radio's range.
        tx_gain_db: the transmit gain. A Pluto's runs from -89.75 to 0. By default 30 dB below the
            radio's full power.
        rx_antenna: the port on which a USRP receives. By default RX2, where it has that.
        tx_antenna: the port on which a USRP transmits. By default TX/RX, where it has that.
    """

    device: Annotated[str, Flag("--device ADDRESS")] = ""
    frequency_hz: Annotated[float, Flag("--frequency --freq HZ")]
    rx_gain_db: float | None = None
    tx_gain_db: float | None = None
    rx_antenna: str | None = None
    tx_antenna: str | None = None

    def __post_init__(self) -> None:
        if self.frequency_hz is None:
            raise ValueError("transmitting needs an explicit frequency that you are allowed to use")
        checks.positive("the frequency", self.frequency_hz)
        if not isinstance(self.device, str):
            raise ValueError(f"device must be an address as text, not {self.device!r}")


class Radio:
    """What a node needs of a radio, real or virtual.

    Attributes:
        source, sink: the blocks from which complex samples come, and to which they go.
        continuous: for the node's argument of that name.
        late_bursts: dropped by the radio, and not counted by the node.
        on_line: called with each reading that the virtual air gives a sensor.
        summary: the settings as the radio reports them, in a line, if it has any.
    """

    continuous: bool | None = None
    late_bursts = 0
    summary = ""

    def __init__(self, source: Any, sink: Any) -> None:
        self.source, self.sink = source, sink
        self.on_line: Callable[[str], None] = lambda line: None

    def connect(self, graph: Any, node: Any) -> None:
        """Put a node between this radio's receiver and its transmitter, in a flowgraph."""
        graph.connect(self.source, node)
        graph.connect(node, self.sink)

    def report(self, fields: dict[str, Any]) -> None:
        """Tell the virtual air what the node did in a round. A real radio has nobody to tell."""

    def has_failed(self) -> bool:
        """If so, its driver may never return from a call, not even from its destructor."""
        return False

    def close(self) -> None:
        pass


class DrivenRadio(Radio):
    """A radio behind one of GNU Radio's drivers. Its source is a `RadioWatch`.

    Args:
        edges: the connections to the driver's own blocks.
    """

    def __init__(
        self, watch: _native.RadioWatch, sink: Any, edges: list[tuple[Any, Any]], summary: str
    ) -> None:
        super().__init__(watch, sink)
        self._edges, self.summary = edges, summary

    def connect(self, graph: Any, node: Any) -> None:
        super().connect(graph, node)
        for edge in self._edges:
            graph.connect(*edge)

    def has_failed(self) -> bool:
        return self.source.has_failed()


def load_driver(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError:
        raise ValueError(f"GNU Radio's gr-{name} is not installed. See: gr_oac doctor") from None


def one_line(error: Exception) -> str:
    return " ".join(str(error).split())
