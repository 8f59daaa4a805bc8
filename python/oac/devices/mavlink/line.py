# SPDX-License-Identifier: GPL-3.0-or-later
"""The socket or serial port that leads to an autopilot.

pymavlink's own connections swallow write errors and print to standard output, so they are not
used. Reading never waits, and a broken line raises OSError.
"""

import contextlib
import math
import os
import re
import select
import socket
from typing import Protocol

_WAIT_S = 1.0  # for a line that takes no more bytes
_CONNECT_S = 5.0
# conda-forge's Python lacks the name of this option, which Linux numbers 25.
_TCP_NOTSENT_LOWAT = getattr(socket, "TCP_NOTSENT_LOWAT", 25)
_READ_BYTES = 65536
_BITS_PER_BYTE = 10  # with the start and stop bits


class Line(Protocol):
    bytes_per_s: float
    peer: tuple[str, int] | None  # where datagrams go; None on a stream

    def fileno(self) -> int: ...

    def read(self) -> bytes:
        """Some of what has arrived, or nothing."""

    def follow_sender(self) -> None:
        """The last read came from the vehicle, so send to where it came from."""

    def write(self, data: bytes) -> None: ...

    def is_backed_up(self) -> bool:
        """Whether a new message would grow old behind earlier ones."""

    def close(self) -> None: ...


class _Udp:
    bytes_per_s = math.inf

    def __init__(self, host: str, port: int, *, listen: bool) -> None:
        address = (socket.gethostbyname(host), port)
        self.peer = self._sender = None if listen else address
        self._listens = listen
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        if listen:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                self._socket.bind(address)
            except OSError:
                self._socket.close()
                raise

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes:
        try:
            data, self._sender = self._socket.recvfrom(_READ_BYTES)
        except (BlockingIOError, ConnectionError):
            return b""
        return data

    def follow_sender(self) -> None:
        if self._listens:
            self.peer = self._sender

    def write(self, data: bytes) -> None:
        if self.peer:
            with contextlib.suppress(BlockingIOError):  # the next message replaces this one
                self._socket.sendto(data, self.peer)

    def is_backed_up(self) -> bool:
        return False

    def close(self) -> None:
        self._socket.close()


class _Tcp:
    bytes_per_s = math.inf
    peer: tuple[str, int] | None = None

    def __init__(self, host: str, port: int) -> None:
        self._socket = socket.create_connection((host, port), _CONNECT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # The socket then counts as writable only while everything before has been sent.
        self._socket.setsockopt(socket.IPPROTO_TCP, _TCP_NOTSENT_LOWAT, 1)
        self._socket.settimeout(_WAIT_S)

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes:
        if not self._is_ready(select.POLLIN):
            return b""
        if data := self._socket.recv(_READ_BYTES):
            return data
        raise ConnectionError("the other end closed the connection")

    def follow_sender(self) -> None:
        pass

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def is_backed_up(self) -> bool:
        return not self._is_ready(select.POLLOUT)

    def close(self) -> None:
        # Closing with unread bytes resets the connection, which may discard the last setpoint.
        with contextlib.suppress(OSError):
            self.read()
        self._socket.close()

    def _is_ready(self, event: int) -> bool:
        poll = select.poll()
        poll.register(self._socket, event)
        return bool(poll.poll(0))


class _Serial:
    peer: tuple[str, int] | None = None

    def __init__(self, device: str, baud: int) -> None:
        import serial

        self.bytes_per_s = baud / _BITS_PER_BYTE
        self._port = serial.Serial(device, baud, timeout=0, write_timeout=_WAIT_S)

    def fileno(self) -> int:
        return int(self._port.fileno())

    def read(self) -> bytes:
        return bytes(self._port.read(_READ_BYTES))

    def follow_sender(self) -> None:
        pass

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def is_backed_up(self) -> bool:
        return bool(self._port.out_waiting > 0.02 * self.bytes_per_s)

    def close(self) -> None:
        self._port.close()


def open_line(url: str) -> Line:
    """Open what `Autopilot`'s url names, or raise a ValueError that says why not."""
    network = re.fullmatch(r"(udp|udpin|udpout|tcp):(?://)?(?:([\w.-]*):)?(\d{1,5})", str(url))
    device = re.fullmatch(r"(/dev/[\w./:+-]+|COM\d+)(?:,([1-9]\d{0,7}))?", str(url))
    try:
        if network and 0 < int(network[3]) < 2**16:
            kind, host, port = network[1], network[2] or "127.0.0.1", int(network[3])
            return _Tcp(host, port) if kind == "tcp" else _Udp(host, port, listen=kind != "udpout")
        if device:
            return _Serial(device[1], int(device[2] or 115_200))
    except (OSError, ValueError) as error:
        raise ValueError(f"{url}: cannot be opened: {cause_of(error)}") from None
    raise ValueError(
        f"url must be udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or a serial device, "
        f"not {url!r}"
    )


def cause_of(error: Exception) -> str:
    """An error in the system's words, without its number."""
    number = getattr(error, "errno", None)
    if number and number > 0:
        return os.strerror(number)
    return getattr(error, "strerror", None) or str(error)
