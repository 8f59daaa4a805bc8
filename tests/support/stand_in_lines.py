# SPDX-License-Identifier: GPL-3.0-or-later
"""The vehicle's end of a UDP, TCP or serial line, all on this machine."""

import contextlib
import os
import select
import socket
import time
import tty
from collections import deque

from . import commands

POLL_S = 0.004


def _readable(source):
    return bool(select.select([source], [], [], POLL_S)[0])


class Udp:
    """It answers whoever spoke last or, with `calls`, speaks first to a port of the product's."""

    def __init__(self, calls=False):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        port = commands.free_port(socket.SOCK_DGRAM) if calls else self._socket.getsockname()[1]
        self.peer = ("127.0.0.1", port) if calls else None
        self.url = f"{'udpin' if calls else 'udpout'}:127.0.0.1:{port}"

    def read(self):
        if not _readable(self._socket):
            return b""
        data, self.peer = self._socket.recvfrom(4096)
        return data

    def write(self, data):
        self._socket.sendto(data, self.peer)

    def close(self):
        self._socket.close()


class Tcp:
    """One client at a time, as ArduPilot's simulator has it."""

    def __init__(self):
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"tcp:127.0.0.1:{self._server.getsockname()[1]}"
        self.peer = None

    def read(self):
        if not _readable(self.peer or self._server):
            return b""
        if not self.peer:
            self.peer, _ = self._server.accept()
            self.peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        with contextlib.suppress(ConnectionError):
            if data := self.peer.recv(4096):
                return data
        self.peer = self.peer.close()
        return b""

    def write(self, data):
        with contextlib.suppress(ConnectionError):
            self.peer.sendall(data)

    def close(self):
        self._server.close()
        if self.peer:
            self.peer.close()


class Serial:
    """A pseudo-terminal that carries ten bits a byte at its baud rate, and queues the rest.

    Attributes:
        waits_s: how long each piece from the product took to cross, queueing included.
    """

    peer = True

    def __init__(self, baud=57_600):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.url = f"{os.ttyname(self._theirs)},{baud}"
        self.waits_s = []
        self._byte_s = 10 / baud
        self._up, self._down = deque(), deque()

    def read(self):
        if _readable(self._ours):
            self.waits_s.append(self._queue(self._up, os.read(self._ours, 4096)))
        with contextlib.suppress(BlockingIOError):  # Nobody reads the other end.
            os.write(self._ours, self._arrived(self._down))
        return self._arrived(self._up)

    def write(self, data):
        self._queue(self._down, data)

    def close(self):
        os.close(self._ours)
        os.close(self._theirs)

    @property
    def in_transit(self):
        return bool(self._up)

    def _queue(self, queue, data):
        now = time.monotonic()
        arrival = max(now, queue[-1][0] if queue else now) + len(data) * self._byte_s
        queue.append((arrival, data))
        return arrival - now

    @staticmethod
    def _arrived(queue):
        data = b""
        while queue and queue[0][0] <= time.monotonic():
            data += queue.popleft()[1]
        return data


LINES = {"udpout": Udp, "udpin": lambda: Udp(calls=True), "tcp": Tcp, "serial": Serial}
