# SPDX-License-Identifier: GPL-3.0-or-later
"""A process that stops the vehicle if ours is killed or crashes.

ArduCopter flies its last velocity for 3 s after setpoints stop, which is 8 m from 2 m/s. The guard
shares the line, sleeps on a pipe from us, and sends a prepared zero velocity when that pipe
closes. This file is also its program, so it imports only the standard library.
"""

import contextlib
import os
import socket
import subprocess
import sys

COPIES = 3  # of a last message, since a datagram or a radio's packet can be lost


class Guard:
    def __init__(self, line_fd: int) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(line_fd)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[line_fd],
            start_new_session=True,  # out of reach of the signals that a terminal sends us
        )

    def entrust(self, message: bytes, peer: tuple[str, int] | None) -> None:
        """Replace what the guard will send, and where to. An empty message sends nothing."""
        assert self._process.stdin
        words = [message.hex(), *map(str, peer or ())] if message else []
        with contextlib.suppress(BrokenPipeError):  # A flight need not end with its guard.
            self._process.stdin.write(f"{' '.join(words)}\n".encode())

    def dismiss(self) -> None:
        self._process.kill()
        self._process.communicate()


def _stand_guard(line_fd: int) -> None:
    words: list[str] = []
    for line in sys.stdin:
        words = line.split()
    if words[1:]:
        with socket.socket(fileno=line_fd) as line_socket:
            for _ in range(COPIES):
                line_socket.sendto(bytes.fromhex(words[0]), (words[1], int(words[2])))
    elif words:
        os.write(line_fd, COPIES * bytes.fromhex(words[0]))


if __name__ == "__main__":
    _stand_guard(int(sys.argv[1]))
