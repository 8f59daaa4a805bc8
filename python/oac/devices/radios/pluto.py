# SPDX-License-Identifier: GPL-3.0-or-later
"""An ADALM-Pluto: set up through libiio, and streamed through gr-iio's plain device blocks.

gr-iio's own Pluto blocks only warn of a refused setting, and then transmit on the previous
frequency. They also poll a register in a bare thread, which aborts the program if the radio goes.
"""

import atexit
from contextlib import closing, suppress
from functools import partial
from typing import Any

from ... import _native, checks
from ...link.settings import Link, buffer_len
from .base import TX_BACKOFF_DB, Radio, Tuning, load_driver, one_line
from .libiio import Channel, Context

_PHY, _ADC, _DAC = "ad9361-phy", "cf-ad9361-lpc", "cf-ad9361-dds-core-lpc"
_PARTS = ["voltage0", "voltage1"]
_RX, _TX = Channel(_PHY, "voltage0", output=False), Channel(_PHY, "voltage0", output=True)
_RX_LO, _TX_LO = (Channel(_PHY, f"altvoltage{n}", output=True) for n in (0, 1))
_STREAMS = Channel(_ADC, "voltage0", output=False), Channel(_DAC, "voltage0", output=True)
_MIDDLE_RX_GAIN_DB, _LOWEST_TX_GAIN_DB = 35, -89.75
# Below the AD9361's lowest rate, the FPGA's filters change the rate by this factor.
_LOWEST_CHIP_RATE, _FPGA_FACTOR = 520_834, 8
_NARROWEST_HZ, _WIDEST_HZ = 200_000, 20_000_000

_transmitting: dict[str, str] = {}  # each one's URI, by the device that the user named


def open_pluto(link: Link, tuning: Tuning) -> Radio:
    if link.timing != "held":
        raise ValueError("a Pluto has no timestamps, so its timing must be held")
    source, sink, summary = open_blocks(link.sample_rate, tuning, length := buffer_len(link))
    watch = _native.RadioWatch("pluto", sink.to_basic_block(), length)
    converter = _native.ComplexToIio()
    pairs = ((source, watch), (converter, sink))
    edges = [((start, part), (end, part)) for start, end in pairs for part in (0, 1)]
    return Radio(watch, converter, edges, summary, partial(turn_down, tuning.device))


def open_blocks(
    sample_rate: float, tuning: Tuning, length: int, *, receives: bool = True, sends: bool = True
) -> tuple[Any, Any, str]:
    """gr-iio's source and sink of I and Q in buffers of `length`, and the settings in a line."""
    if tuning.rx_antenna or tuning.tx_antenna:
        raise ValueError("a Pluto has one port each way, so it takes no antenna's name")
    rate = checks.integer("a Pluto's sample rate", sample_rate, 65_105, 61_440_000)
    frequency_hz = checks.number("a Pluto's frequency", tuning.frequency_hz, 47e6, 6e9)
    rx_gain = _MIDDLE_RX_GAIN_DB if tuning.rx_gain_db is None else tuning.rx_gain_db
    tx_gain = -TX_BACKOFF_DB if tuning.tx_gain_db is None else tuning.tx_gain_db
    checks.number("a Pluto's receive gain", rx_gain, -10, 77)
    checks.number("a Pluto's transmit gain", tx_gain, _LOWEST_TX_GAIN_DB, 0)
    iio = load_driver("iio")
    try:
        uri = tuning.device or iio.get_pluto_uri()
        # Over USB only one context can be open, so this one is closed before gr-iio opens its own.
        with closing(Context(iio.iio_python.__file__, uri)) as context:
            tx_gain = tx_gain if sends else _LOWEST_TX_GAIN_DB
            summary = _set_up(context, rate, round(frequency_hz), rx_gain, tx_gain)
        source = receives and iio.device_source(uri, _ADC, _PARTS, _PHY, [], length, 0)
        sink = sends and iio.device_sink(uri, _DAC, _PARTS, _PHY, [], length, 0, False)
        if sends:
            _transmitting[tuning.device] = uri
            atexit.register(turn_down, tuning.device)
        return source, sink, summary
    except (RuntimeError, OSError) as error:
        raise ValueError(f"no Pluto answers to {tuning.device!r}: {one_line(error)}") from None


def turn_down(device: str) -> None:
    """Set the lowest transmit gain, since a Pluto's carrier leaks after its program has ended."""
    if uri := _transmitting.pop(device, None):
        # Making a block applies its settings, through the context that gr-iio already holds.
        setting = f"out_voltage0_hardwaregain={_LOWEST_TX_GAIN_DB}"
        with suppress(RuntimeError):
            load_driver("iio").device_source(uri, _PHY, ["voltage0"], _PHY, [setting], 1, 0)


def _set_up(context: Context, rate: int, frequency_hz: int, rx_gain: float, tx_gain: float) -> str:
    # The carrier leaks even without samples, so the transmitter stays down until it is tuned.
    context.write(_TX, "hardwaregain", _LOWEST_TX_GAIN_DB)
    refusal = f"tune to {frequency_hz / 1e6:g} MHz. A stock one covers 325 to 3,800 MHz"
    for oscillator in (_RX_LO, _TX_LO):
        context.write(oscillator, "powerdown", 0)  # SDR++ and SoapyPlutoSDR leave it set.
        _set(context, oscillator, "frequency", frequency_hz, rate / 100, refusal)
    _set_rate(context, rate)
    for channel in (_RX, _TX):
        context.write(channel, "rf_bandwidth", min(max(rate, _NARROWEST_HZ), _WIDEST_HZ))
    # Automatic gain would follow the sensors' power, and so undo their alignment.
    context.write(_RX, "gain_control_mode", "manual")
    if context.read(_RX, "gain_control_mode") != "manual":
        raise ValueError("this Pluto cannot switch its automatic gain off")
    rx_gain = _set(context, _RX, "hardwaregain", rx_gain, 1, f"receive with {rx_gain:g} dB here")
    tx_gain = _set(context, _TX, "hardwaregain", tx_gain, 0.25, f"transmit with {tx_gain:g} dB")
    return (
        f"pluto at {context.number(_TX_LO, 'frequency') / 1e6:g} MHz and {rate / 1e6:g} MS/s: "
        f"receives with a gain of {rx_gain:g} dB, transmits with {tx_gain:g} dB (of 0)"
    )


def _set_rate(context: Context, rate: int) -> None:
    refusal = f"do {rate} samples a second"
    if not context.set_chip_rate(_PHY, rate * (_FPGA_FACTOR if rate < _LOWEST_CHIP_RATE else 1)):
        raise ValueError(f"this Pluto cannot {refusal}")
    for stream in _STREAMS:
        # The chip may be a hertz off, and the FPGA takes only a rate that it lists.
        offered = map(int, context.read(stream, "sampling_frequency_available").split())
        nearest = min(offered, key=lambda each: abs(each - rate))
        context.write(stream, "sampling_frequency", nearest)
        if abs(context.number(stream, "sampling_frequency") - rate) > max(2, 1e-6 * rate):
            raise ValueError(f"this Pluto cannot {refusal}. The nearest is {nearest}.")


def _set(
    context: Context, channel: Channel, name: str, value: float, tolerance: float, refusal: str
) -> float:
    context.write(channel, name, value)
    if abs((actual := context.number(channel, name)) - value) > tolerance:
        raise ValueError(f"this Pluto cannot {refusal}")
    return actual
