# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines for a sensor, from standard input or from UDP."""

import codecs
import os
import re
import socket
import threading
from collections.abc import Callable, Iterator
from json import detect_encoding

from ..files.positions.lines import LONGEST_LINE

_LINE_END = re.compile(r"\r\n?|\n")
_LONGEST_DATAGRAM = 65_535


def follow(lines: Iterator[str], take: Callable[[str], None]) -> None:
    """Hand each line to `take`, in a thread that ends with the process."""

    def hand_over() -> None:
        for line in lines:
            take(line)

    threading.Thread(target=hand_over, daemon=True).start()


def stream_lines(descriptor: int) -> Iterator[str]:
    """A line that never ends is cut short, and so cannot fill the memory."""
    decoder, rest = None, ""
    while data := _read(descriptor):
        decoder = decoder or codecs.getincrementaldecoder(detect_encoding(data))(errors="replace")
        *lines, rest = _LINE_END.split(rest + decoder.decode(data))
        rest = rest[:LONGEST_LINE]
        yield from lines
    yield rest


def _read(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, 2**16)
    except OSError:  # Closed, as a service's standard input may be.
        return b""


def udp_lines(address: str) -> Iterator[str]:
    """Listen at once on HOST:PORT, or on a PORT of loopback."""
    host, _, port = address.rpartition(":")
    receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        receiver.bind((host or "127.0.0.1", int(port)))
    except (OSError, ValueError, OverflowError) as error:
        raise ValueError(f"--udp cannot listen on {address!r}: {error}") from None

    def lines() -> Iterator[str]:
        while True:
            if data := receiver.recv(_LONGEST_DATAGRAM):
                yield from _LINE_END.split(data.decode(detect_encoding(data), errors="replace"))

    return lines()
