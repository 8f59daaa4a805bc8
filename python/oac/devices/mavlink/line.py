# SPDX-License-Identifier: GPL-3.0-or-later
"""The socket or serial port that leads to an autopilot.

pymavlink's own connections swallow write errors and print to standard output, so they are not
used. Nothing here waits, and a broken line raises OSError.
"""

import contextlib
import math
import os
import re
import select
import socket
from typing import Any

_CONNECT_S = 5.0
_MAX_BACKLOG_S = 0.02
# conda-forge's Python lacks the name of this option, which Linux numbers 25.
_TCP_NOTSENT_LOWAT = getattr(socket, "TCP_NOTSENT_LOWAT", 25)
_READ_BYTES = 65536
_BITS_PER_BYTE = 10  # with the start and stop bits


class Line:
    """A stream of bytes: a serial port, or a TCP socket."""

    peer: tuple[str, int] | None = None  # where datagrams go

    def __init__(self, port: Any, bytes_per_s: float = math.inf) -> None:
        self._port, self.fd, self.bytes_per_s = port, port.fileno(), bytes_per_s
        os.set_blocking(self.fd, False)

    def read(self) -> bytes:
        """Some of what has arrived, or nothing."""
        if not self._is_ready(select.POLLIN):
            return b""
        if data := os.read(self.fd, _READ_BYTES):
            return data
        raise ConnectionError("the other end closed the connection")

    def follow_sender(self) -> None:
        """The last read came from the vehicle, so send to where it came from."""

    def write(self, data: bytes) -> None:
        os.write(self.fd, data)

    def is_backed_up(self) -> bool:
        """Whether a new message would grow old behind earlier ones."""
        backlog_s = getattr(self._port, "out_waiting", 0) / self.bytes_per_s
        return backlog_s > _MAX_BACKLOG_S or not self._is_ready(select.POLLOUT)

    def close(self) -> None:
        # Closing with unread bytes resets a connection, which may discard the last setpoint.
        with contextlib.suppress(OSError):
            self.read()
        self._port.close()

    def _is_ready(self, event: int) -> bool:
        poll = select.poll()
        poll.register(self.fd, event)
        return bool(poll.poll(0))


class _Datagrams(Line):
    def __init__(self, address: tuple[str, int], *, listen: bool) -> None:
        super().__init__(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self.peer = self._sender = None if listen else address
        self._listens = listen
        if listen:
            self._port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                self._port.bind(address)
            except OSError:
                self._port.close()
                raise

    def read(self) -> bytes:
        try:
            data, self._sender = self._port.recvfrom(_READ_BYTES)
        except (BlockingIOError, ConnectionError):
            return b""
        return bytes(data)

    def follow_sender(self) -> None:
        if self._listens:
            self.peer = self._sender

    def write(self, data: bytes) -> None:
        if self.peer:
            with contextlib.suppress(BlockingIOError):  # the next message replaces this one
                self._port.sendto(data, self.peer)


def open_line(url: str) -> Line:
    """Open what `Autopilot`'s url names, or raise a ValueError that says why not."""
    network = re.fullmatch(r"(udp|udpin|udpout|tcp):(?://)?(?:([\w.-]*):)?(\d{1,5})", str(url))
    device = re.fullmatch(r"(/dev/[\w./:+-]+)(?:,([1-9]\d{0,7}))?", str(url))
    try:
        if network and 0 < int(network[3]) < 2**16:
            return _open_socket(network[1], network[2] or "127.0.0.1", int(network[3]))
        if device:
            import serial

            baud = int(device[2] or 115_200)
            return Line(serial.Serial(device[1], baud), baud / _BITS_PER_BYTE)
    except (OSError, ValueError) as error:
        raise ValueError(f"{url}: cannot be opened: {cause_of(error)}") from None
    raise ValueError(
        f"url must be udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or a serial device, "
        f"not {url!r}"
    )


def _open_socket(kind: str, host: str, port: int) -> Line:
    if kind != "tcp":
        return _Datagrams((socket.gethostbyname(host), port), listen=kind != "udpout")
    connection = socket.create_connection((host, port), _CONNECT_S)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # The socket then counts as writable only while everything before has been sent.
    connection.setsockopt(socket.IPPROTO_TCP, _TCP_NOTSENT_LOWAT, 1)
    return Line(connection)


def cause_of(error: Exception) -> str:
    """An error in the system's words, without its number."""
    number = getattr(error, "errno", None)
    if number and number > 0:
        return os.strerror(number)
    return getattr(error, "strerror", None) or str(error)
