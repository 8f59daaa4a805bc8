# SPDX-License-Identifier: GPL-3.0-or-later
"""The only place where a radio is opened. None of this has run on hardware.

The calls follow the headers and Companion definitions of gr-uhd and gr-iio 3.10.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..link.settings import Link, buffer_len


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """A gain of None is a low default. Pluto's transmit gain runs from -89.75 to 0 dB."""

    device: str
    frequency_hz: float
    rx_gain_db: float | None = None
    tx_gain_db: float | None = None


class Radio:
    """What a node needs of a radio, real or virtual.

    Attributes:
        continuous: for the node's argument of that name.
        late_bursts: dropped by the radio, and not counted by the node.
        on_line: called with each reading that the virtual air gives a sensor.
    """

    continuous: bool | None = None
    late_bursts = 0

    def __init__(self, source: Any, sink: Any) -> None:
        self.source, self.sink = source, sink
        self.on_line: Callable[[str], None] = lambda line: None

    def connect(self, graph: Any, node: Any) -> None:
        """Put a node between this radio's receiver and its transmitter, in a flowgraph."""
        graph.connect(self.source, node, self.sink)

    def report(self, fields: dict[str, Any]) -> None:
        """Tell the virtual air what the node did in a round. A real radio has nobody to tell."""

    def close(self) -> None:
        pass


def _driver(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError:
        raise ValueError(f"GNU Radio's gr-{name} is not installed. See: gr_oac doctor") from None


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def open_usrp(link: Link, tuning: Tuning) -> Radio:
    uhd = _driver("uhd")
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    try:
        source, sink = (
            uhd.usrp_source(tuning.device, stream),
            uhd.usrp_sink(tuning.device, stream, ""),
        )
    except RuntimeError as error:
        raise ValueError(f"no USRP answers to {tuning.device!r}: {_one_line(error)}") from None
    for block, gain_db in ((source, tuning.rx_gain_db), (sink, tuning.tx_gain_db)):
        block.set_samp_rate(link.sample_rate)
        if abs(block.get_samp_rate() / link.sample_rate - 1) > 1e-6:
            raise ValueError(
                f"this USRP cannot do {link.sample_rate:g} samples a second. "
                f"The nearest is {block.get_samp_rate():.10g}."
            )
        block.set_center_freq(tuning.frequency_hz, 0)
        if abs(block.get_center_freq(0) - tuning.frequency_hz) > link.sample_rate / 100:
            raise ValueError(f"this USRP cannot tune to {tuning.frequency_hz:g} Hz")
        if gain_db is None:
            block.set_normalized_gain(0.3, 0)
        else:
            block.set_gain(gain_db, 0)
    return Radio(source, sink)


def open_pluto(link: Link, tuning: Tuning) -> Radio:
    if link.timing != "held":
        raise ValueError("a Pluto has no timestamps, so its timing must be held")
    rate = checks.integer("a Pluto's sample rate", link.sample_rate, 65_105, 61_440_000)
    frequency = checks.number("a Pluto's frequency", tuning.frequency_hz, 70e6, 6e9)
    rx_gain = 30 if tuning.rx_gain_db is None else tuning.rx_gain_db
    tx_gain = -30 if tuning.tx_gain_db is None else tuning.tx_gain_db
    checks.number("a Pluto's receive gain", rx_gain, -3, 73)
    checks.number("a Pluto's transmit gain", tx_gain, -89.75, 0)
    iio = _driver("iio")
    try:
        uri = tuning.device or iio.get_pluto_uri()
        source = iio.fmcomms2_source_fc32(uri, [True, True], buffer_len(link))
        sink = iio.fmcomms2_sink_fc32(uri, [True, True], buffer_len(link), False)
    except RuntimeError as error:
        raise ValueError(f"no Pluto answers to {tuning.device!r}: {_one_line(error)}") from None
    try:
        for block in (source, sink):
            block.set_len_tag_key("")
            block.set_frequency(frequency)
            block.set_samplerate(rate)
            block.set_filter_params("Auto", "", 0, 0)
        # Automatic gain would follow the sensors' power, and so undo their alignment.
        source.set_gain_mode(0, "manual")
        source.set_gain(0, rx_gain)
        sink.set_attenuation(0, -tx_gain)
    except RuntimeError as error:
        raise ValueError(
            f"this Pluto refuses {rate} samples a second: {_one_line(error)}"
        ) from None
    return Radio(source, sink)


RADIOS: dict[str, Callable[[Link, Tuning], Radio]] = {"usrp": open_usrp, "pluto": open_pluto}
