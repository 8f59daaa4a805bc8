# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio that sends or receives through gr-soapy, such as a HackRF or an RTL-SDR."""

from typing import Any

from ... import checks
from .base import TX_BACKOFF_DB, Tuning, checked_tuning, load_driver, one_line

# A HackRF's overall gain would switch its amplifier on, which a near transmitter can destroy.
_AMPLIFIER = "AMP"


def open_block(driver: str, rate: float, tuning: Tuning, *, sends: bool) -> tuple[Any, str]:
    """gr-soapy's sink or source, and its settings in a line. The device may name the driver."""
    soapy, name = load_driver("soapy"), driver or "SoapySDR radio"
    try:
        block = (soapy.sink if sends else soapy.source)(
            driver and f"driver={driver}", "fc32", 1, tuning.device, "", [""], [""]
        )
    except (RuntimeError, ValueError) as error:
        raise ValueError(
            f"no {name} that can {'transmit' if sends else 'receive'} answers to "
            f"{tuning.device!r}: {one_line(error)}. Is its SoapySDR module installed?"
        ) from None
    try:
        block.set_sample_rate(0, rate)
        block.set_frequency(0, tuning.frequency_hz)
        if port := tuning.tx_antenna if sends else tuning.rx_antenna:
            block.set_antenna(0, port)
        if not sends and block.has_gain_mode(0):
            block.set_gain_mode(0, False)
        gain = _set_gain(block, tuning.tx_gain_db if sends else tuning.rx_gain_db, sends)
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"this {name} refuses a setting: {one_line(error)}") from None
    actual = block.get_sample_rate(0), block.get_frequency(0)
    tuned = checked_tuning(f"this {name}", (rate, tuning.frequency_hz), actual)
    return block, f"{name} at {tuned}: {'transmits' if sends else 'receives'} with {gain}"


def _set_gain(block: Any, gain_db: float | None, sends: bool) -> str:
    """Each stage gets the same share of its range, in its own steps."""
    ranges = {stage: block.get_gain_range(0, stage) for stage in block.list_gains(0)}
    if ranges.pop(_AMPLIFIER, None):
        block.set_gain(0, _AMPLIFIER, 0)
    low = sum(each.minimum() for each in ranges.values())
    high = sum(each.maximum() for each in ranges.values())
    usual = max(high - TX_BACKOFF_DB, low) if sends else (low + high) / 2
    wanted = checks.number("the gain", usual if gain_db is None else gain_db, low, high)
    for stage, limits in ranges.items():
        above = (wanted - low) / (high - low or 1) * (limits.maximum() - limits.minimum())
        block.set_gain(0, stage, limits.minimum() + above - above % (limits.step() or 1e-3))
    return f"a gain of {sum(block.get_gain(0, stage) for stage in ranges):g} dB (of {high:g})"
