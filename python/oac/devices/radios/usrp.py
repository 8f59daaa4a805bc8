# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP through gr-uhd, or any radio that UHD reaches through its bridge to SoapySDR."""

from typing import Any

from ... import _native, checks
from ...link.settings import Link, frame_of
from .base import TX_BACKOFF_DB, Radio, Tuning, load_driver, one_line

# A sample waits for the end of its packet, which may take this share of the turnaround.
_PACKETS_A_TURNAROUND = 6
_B200_PACKET_LEN = 2040
_ETHERNET_PACKET_LEN = 360  # fits a frame of 1,500 bytes


def open_usrp(link: Link, tuning: Tuning) -> Radio:
    uhd = load_driver("uhd")
    # A bladeRF takes no spp, and its usual buffer of 4,096 samples outlasts the turnaround.
    buffers = "buflen=1024" if "bladerf" in tuning.device.lower() else ""
    receiving, sending = (
        uhd.stream_args(cpu_format="fc32", args=buffers or packets, channels=[0])
        for packets in (_packet_size(link), "")
    )
    try:
        source = uhd.usrp_source(tuning.device, receiving)
        # With the name of a length tag the sink would ignore tx_sob and tx_eob.
        sink = uhd.usrp_sink(tuning.device, sending, "")
    except RuntimeError as error:
        raise ValueError(f"no USRP answers to {tuning.device!r}: {one_line(error)}") from None
    try:
        summary = _set_up(source, sink, link, tuning)
    except RuntimeError as error:
        raise ValueError(f"this USRP refuses a setting: {one_line(error)}") from None
    watch = _native.RadioWatch("usrp", sink.to_basic_block(), 0)
    return Radio(watch, sink, [(source, watch)], summary)


def _packet_size(link: Link) -> str:
    longest = frame_of(link).turnaround // _PACKETS_A_TURNAROUND
    return "" if longest >= _B200_PACKET_LEN else f"spp={min(longest, _ETHERNET_PACKET_LEN)}"


def _set_up(source: Any, sink: Any, link: Link, tuning: Tuning) -> str:
    """UHD takes the nearest value that it can do and goes on, so every setting is read back."""
    rx_port = _set_antenna(source, "receive", tuning.rx_antenna, "RX2")
    tx_port = _set_antenna(sink, "transmit", tuning.tx_antenna, "TX/RX")
    for block in (source, sink):
        block.set_samp_rate(link.sample_rate)
    for block in (source, sink):
        block.set_center_freq(tuning.frequency_hz, 0)
    # The two ways may share a clock, so that setting one changes the other.
    for block in (source, sink):
        if abs(block.get_samp_rate() / link.sample_rate - 1) > 1e-6:
            raise ValueError(
                f"this USRP cannot do {link.sample_rate:g} samples a second. "
                f"The nearest is {block.get_samp_rate():.10g}."
            )
        if abs(block.get_center_freq(0) - tuning.frequency_hz) > link.sample_rate / 100:
            raise ValueError(
                f"this USRP cannot tune to {tuning.frequency_hz / 1e6:g} MHz. "
                f"The nearest is {block.get_center_freq(0) / 1e6:g} MHz."
            )
    rx, tx = source.get_gain_range(0), sink.get_gain_range(0)
    rx_gain = _set_gain(source, "receive", tuning.rx_gain_db, (rx.start() + rx.stop()) / 2)
    tx_gain = _set_gain(
        sink, "transmit", tuning.tx_gain_db, max(tx.stop() - TX_BACKOFF_DB, tx.start())
    )
    return (
        f"usrp at {sink.get_center_freq(0) / 1e6:g} MHz and {sink.get_samp_rate() / 1e6:g} MS/s: "
        f"receives on {rx_port} with a gain of {rx_gain:g} dB (of {rx.stop():g}), "
        f"transmits on {tx_port} with {tx_gain:g} dB (of {tx.stop():g})"
    )


def _set_antenna(block: Any, way: str, name: str | None, usual: str) -> str:
    ports = tuple(block.get_antennas(0))
    if name or usual in ports:
        block.set_antenna(checks.choice(f"this USRP's {way} antenna", name or usual, ports), 0)
    return block.get_antenna(0)


def _set_gain(block: Any, way: str, gain_db: float | None, default_db: float) -> float:
    limits = block.get_gain_range(0)
    wanted = default_db if gain_db is None else gain_db
    checks.number(f"this USRP's {way} gain", wanted, limits.start(), limits.stop())
    block.set_gain(float(wanted), 0)
    return block.get_gain(0)
