# SPDX-License-Identifier: GPL-3.0-or-later
"""What all radios share."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from ... import checks
from ...flags import Flag

# By default a transmitter is this far below its full power: safe on a cable with 30 dB.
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


@dataclass
class Radio:
    """A radio's blocks.

    Attributes:
        source, sink: from which complex samples come, and to which they go. A driver's source is
            a `RadioWatch`.
        edges: the connections to the driver's own blocks.
        summary: the settings as the radio reports them, in a line.
        on_close: leaves the radio quiet, unless it has failed.
    """

    source: Any
    sink: Any
    edges: Sequence[tuple[Any, Any]] = ()
    summary: str = ""
    on_close: Callable[[], None] | None = None

    def connect(self, graph: Any, node: Any) -> None:
        """Put a node between this radio's receiver and its transmitter, in a flowgraph."""
        for edge in ((self.source, node), (node, self.sink), *self.edges):
            graph.connect(*edge)

    def has_failed(self) -> bool:
        """If so, its driver may never return from a call, not even from its destructor."""
        return bool(self.source.has_failed())

    def close(self) -> None:
        if self.on_close and not self.has_failed():
            self.on_close()


def checked_tuning(radio: str, wanted: tuple[float, float], actual: tuple[float, float]) -> str:
    """A rate and a frequency that were read back, in words, if they are those that were set."""
    (rate, frequency_hz), (actual_rate, actual_hz) = wanted, actual
    if abs(actual_rate / rate - 1) > 1e-6:
        raise ValueError(
            f"{radio} cannot do {rate:g} samples a second. The nearest is {actual_rate:.10g}."
        )
    if abs(actual_hz - frequency_hz) > rate / 100:
        raise ValueError(
            f"{radio} cannot tune to {frequency_hz / 1e6:g} MHz. "
            f"The nearest is {actual_hz / 1e6:g} MHz."
        )
    return f"{actual_hz / 1e6:g} MHz and {actual_rate / 1e6:g} MS/s"


def load_driver(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError:
        raise ValueError(f"GNU Radio's gr-{name} is not installed. See: gr_oac doctor") from None


def one_line(error: Exception) -> str:
    return " ".join(str(error).split())
