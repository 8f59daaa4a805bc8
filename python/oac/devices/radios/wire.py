# SPDX-License-Identifier: GPL-3.0-or-later
"""What the virtual air and its nodes say to each other: a JSON header, and raw samples.

A node says `hello`, and is `welcome` or `refused`. Then it answers each `rx` with a `tx`, until it
says `bye` or the air says `end`.
"""

import json
import re
from typing import Any

import numpy as np

from ...checks import ComplexArray

DEFAULT_ADDRESS = "127.0.0.1:5590"
NO_SAMPLES: ComplexArray = np.zeros(0, np.complex64)
_LONGEST_MESSAGE = 2**27

Header = dict[str, Any]


def open_socket(address: str, *, listen: bool) -> Any:
    """HOST:PORT, or a PORT on loopback. A listener takes port 0 to mean any free one."""
    import zmq

    parts = re.fullmatch(r"(?:tcp://)?(?:([\w.-]*):)?(\d{1,5})", address)
    if not parts or int(parts[2]) >= 2**16:
        raise ValueError(f"the air's address must be HOST:PORT, not {address!r}")
    # A node ends its context to flush its last message, so two in a process cannot share one.
    context = zmq.Context.instance() if listen else zmq.Context()
    socket = context.socket(zmq.ROUTER if listen else zmq.DEALER)
    socket.setsockopt(zmq.LINGER, 300)
    socket.setsockopt(zmq.MAXMSGSIZE, _LONGEST_MESSAGE)
    try:
        (socket.bind if listen else socket.connect)(f"tcp://{parts[1] or '127.0.0.1'}:{parts[2]}")
    except zmq.ZMQError as error:
        socket.close()
        raise ValueError(f"the air cannot be at {address}: {error.strerror}") from None
    return socket


def pack(header: Header, samples: ComplexArray = NO_SAMPLES) -> list[bytes]:
    return [json.dumps(header).encode(), samples.tobytes()]


def unpack(frames: list[bytes]) -> tuple[Header, ComplexArray]:
    try:
        text, data = frames
        header = json.loads(text)
        if isinstance(header, dict) and isinstance(header.get("type"), str):
            return header, np.frombuffer(data, np.complex64)
    except (ValueError, RecursionError):
        pass
    return {"type": "garbage"}, NO_SAMPLES
