# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP through gr-uhd, or any radio that UHD reaches through its bridge to SoapySDR."""

import logging
from contextlib import suppress
from typing import Any

from ... import _native, checks
from ...link.settings import Link, frame_of
from .base import TX_BACKOFF_DB, Radio, Tuning, checked_tuning, load_driver, one_line

# A sample waits for the end of its packet, which may take this share of the turnaround.
_PACKETS_A_TURNAROUND = 6
_B200_PACKET_LEN = 2040
_ETHERNET_PACKET_LEN = 360  # fits a frame of 1,500 bytes
# These take no spp. A bladeRF's usual buffer outlasts the turnaround, and a LimeSDR batches 2 ms.
_STREAM_ARGUMENTS = {"bladerf": "buflen=1024", "lime": "latency=0"}
# The analogue filter is this much wider than the sample rate, which leaves the band flat.
_BANDWIDTH_PER_RATE = 2
# A B200 sends about +15 dBm and survives -15 dBm, and two antennas side by side couple by -15 dB.
_MIN_SAFE_BACKOFF_DB = 15

_log = logging.getLogger(__name__)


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
    address = tuning.device.lower()
    buffers = "".join(words for name, words in _STREAM_ARGUMENTS.items() if name in address)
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
    if source and sink:
        _warn_of_overload(source, sink)
    if sink and "plutosdr" in address:
        # Its firmware with timestamps refuses a burst without a time. A node knows it by this name.
        sink.set_block_alias(f"timed_only_{sink.alias()}")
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
    port = _set_antenna(source, "receive", tuning.rx_antenna, "RX2")
    # Left alone, a B200 lets 32 MHz of other people's signals reach its converter.
    with suppress(RuntimeError):  # Not every radio has a filter to set.
        wanted_hz = _BANDWIDTH_PER_RATE * source.get_samp_rate()
        source.set_bandwidth(source.get_bandwidth_range(0).clip(wanted_hz), 0)
    if "driver=" in tuning.device:  # Of SoapySDR's radios, a bladeRF 2 starts with it on.
        source.set_rx_agc(False, 0)
    limits = source.get_gain_range(0)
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


def _warn_of_overload(source: Any, sink: Any) -> None:
    safe_db = sink.get_gain_range(0).stop() - _MIN_SAFE_BACKOFF_DB
    if sink.get_gain(0) > safe_db and source.get_antenna(0) != sink.get_antenna(0):
        _log.warning(
            f"a transmit gain above {safe_db:g} dB can put more than -15 dBm into this radio's own "
            "receiver, which damages a B200. Lower it, or keep its antennas well apart."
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
