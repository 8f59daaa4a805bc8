# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP through gr-uhd, or any radio that UHD reaches through its bridge to SoapySDR."""

from typing import Any

from ... import _native, checks
from ...link.settings import Link, frame_of
from .base import TX_BACKOFF_DB, Radio, Tuning, checked_tuning, load_driver, one_line

# A sample waits for the end of its packet, which may take this share of the turnaround.
_PACKETS_A_TURNAROUND = 6
_B200_PACKET_LEN = 2040
_ETHERNET_PACKET_LEN = 360  # fits a frame of 1,500 bytes


def open_usrp(link: Link, tuning: Tuning) -> Radio:
    source, sink, summary = open_blocks(link.sample_rate, tuning, _packet_size(link))
    watch = _native.RadioWatch("usrp", sink.to_basic_block(), 0)
    return Radio(watch, sink, [(source, watch)], summary)


def _packet_size(link: Link) -> str:
    longest = frame_of(link).turnaround // _PACKETS_A_TURNAROUND
    return "" if longest >= _B200_PACKET_LEN else f"spp={min(longest, _ETHERNET_PACKET_LEN)}"


def open_blocks(
    rate: float, tuning: Tuning, packets: str, *, receives: bool = True, sends: bool = True
) -> tuple[Any, Any, str]:
    """gr-uhd's source and sink, and the settings in a line. `packets` is a stream argument."""
    uhd = load_driver("uhd")
    # A bladeRF takes no spp, and its usual buffer of 4,096 samples outlasts the turnaround.
    buffers = "buflen=1024" if "bladerf" in tuning.device.lower() else ""
    receiving, sending = (
        uhd.stream_args(cpu_format="fc32", args=buffers or each, channels=[0])
        for each in (packets, "")
    )
    try:
        source = receives and uhd.usrp_source(tuning.device, receiving)
        # With the name of a length tag the sink would ignore tx_sob and tx_eob.
        sink = sends and uhd.usrp_sink(tuning.device, sending, "")
    except RuntimeError as error:
        raise ValueError(f"no USRP answers to {tuning.device!r}: {one_line(error)}") from None
    try:
        tuned = _tune([block for block in (source, sink) if block], rate, tuning.frequency_hz)
        ways = [_set_receiver(source, tuning)] if source else []
        ways += [_set_transmitter(sink, tuning)] if sink else []
    except RuntimeError as error:
        raise ValueError(f"this USRP refuses a setting: {one_line(error)}") from None
    return source, sink, f"usrp at {tuned}: {', '.join(ways)}"


def _tune(blocks: list[Any], rate: float, frequency_hz: float) -> str:
    """UHD takes the nearest value that it can do and goes on, so every setting is read back."""
    for block in blocks:
        block.set_samp_rate(rate)
    for block in blocks:
        block.set_center_freq(frequency_hz, 0)
    # The two ways may share a clock, so that setting one changes the other.
    for block in blocks:
        actual = block.get_samp_rate(), block.get_center_freq(0)
        tuned = checked_tuning("this USRP", (rate, frequency_hz), actual)
    return tuned


def _set_receiver(source: Any, tuning: Tuning) -> str:
    port, limits = (
        _set_antenna(source, "receive", tuning.rx_antenna, "RX2"),
        source.get_gain_range(0),
    )
    gain = _set_gain(source, "receive", tuning.rx_gain_db, (limits.start() + limits.stop()) / 2)
    return f"receives on {port} with a gain of {gain:g} dB (of {limits.stop():g})"


def _set_transmitter(sink: Any, tuning: Tuning) -> str:
    port, limits = (
        _set_antenna(sink, "transmit", tuning.tx_antenna, "TX/RX"),
        sink.get_gain_range(0),
    )
    usual = max(limits.stop() - TX_BACKOFF_DB, limits.start())
    gain = _set_gain(sink, "transmit", tuning.tx_gain_db, usual)
    return f"transmits on {port} with {gain:g} dB (of {limits.stop():g})"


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
