# SPDX-License-Identifier: GPL-3.0-or-later
"""The few calls of libiio and libad9361 that gr-iio does not offer: above all, reading back."""

import ctypes
import os
from ctypes import c_bool, c_char_p, c_int, c_size_t, c_ssize_t, c_ulong, c_void_p
from typing import NamedTuple

_CALLS = {
    "iio_create_context_from_uri": (c_void_p, [c_char_p]),
    "iio_create_network_context": (c_void_p, [c_char_p]),
    "iio_context_destroy": (None, [c_void_p]),
    "iio_context_find_device": (c_void_p, [c_void_p, c_char_p]),
    "iio_device_find_channel": (c_void_p, [c_void_p, c_char_p, c_bool]),
    "iio_channel_attr_read": (c_ssize_t, [c_void_p, c_char_p, c_char_p, c_size_t]),
    "iio_channel_attr_write": (c_ssize_t, [c_void_p, c_char_p, c_char_p]),
    "ad9361_set_bb_rate": (c_int, [c_void_p, c_ulong]),
}


class Channel(NamedTuple):
    device: str
    name: str
    output: bool


class Context:
    """A connection to an IIO device. A failure is an OSError.

    Args:
        linked: a shared library that is linked with libiio and libad9361. Through gr-iio's own,
            the calls reach the same copies that it uses.
        uri: or, as for gr-iio, a bare host name.
    """

    def __init__(self, linked: str, uri: str) -> None:
        self._library = library = ctypes.CDLL(linked, use_errno=True)
        for name, (result, arguments) in _CALLS.items():
            if not hasattr(library, name):
                raise OSError(f"gr-iio was built without {name}")
            getattr(library, name).restype = result
            getattr(library, name).argtypes = arguments
        # libiio writes into this text.
        address = ctypes.create_string_buffer(uri.encode())
        if ":" in uri:
            self._context = library.iio_create_context_from_uri(address)
        else:
            self._context = library.iio_create_network_context(address)
        if not self._context:
            raise OSError(os.strerror(abs(ctypes.get_errno())))

    def close(self) -> None:
        self._library.iio_context_destroy(self._context)

    def read(self, channel: Channel, attribute: str) -> str:
        text = ctypes.create_string_buffer(1024)
        status = self._library.iio_channel_attr_read(
            self._find(channel), attribute.encode(), text, len(text)
        )
        if status < 0:
            raise OSError(f"cannot read its {attribute}: {os.strerror(-status)}")
        return text.value.decode(errors="replace").strip()

    def number(self, channel: Channel, attribute: str) -> float:
        """A value such as "-30.000000 dB", without its unit."""
        return float(self.read(channel, attribute).partition(" ")[0])

    def write(self, channel: Channel, attribute: str, value: str | float) -> None:
        """A refused value leaves the old one, so read back what matters."""
        text = f"{value:.2f}" if isinstance(value, float) else str(value)
        self._library.iio_channel_attr_write(self._find(channel), attribute.encode(), text.encode())

    def set_chip_rate(self, device: str, rate: int) -> bool:
        """Set an AD9361's sample rate, with filters to match, and return whether it took it."""
        return not self._library.ad9361_set_bb_rate(self._find_device(device), rate)

    def _find_device(self, name: str) -> int:
        if device := self._library.iio_context_find_device(self._context, name.encode()):
            return device
        raise OSError(f"the device there has no {name}")

    def _find(self, channel: Channel) -> int:
        device = self._find_device(channel.device)
        find = self._library.iio_device_find_channel
        if found := find(device, channel.name.encode(), channel.output):
            return found
        raise OSError(f"its {channel.device} has no channel {channel.name}")
