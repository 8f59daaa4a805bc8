# SPDX-License-Identifier: GPL-3.0-or-later
"""The thread that talks to an autopilot: what it sends, and when."""

import contextlib
import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...checks import FloatArray, Point
from ...flight.guidance import STILL
from . import messages
from .guard import COPIES, Guard
from .line import cause_of, open_line
from .reports import ARDUPILOT, Reports

_POLL_S = 0.005
_VELOCITY_STALE_S = 0.2
_LOST_S = 3.5  # three heartbeats missed, at the usual 1 Hz
_GREENWICH = (51.4779, 0.0, 0.0)
# PX4 would replace its origin, so it is first asked for it twice. Before 1.15 it confirms none.
_PX4_ORIGIN_TURNS = range(2, 5)


class Setpoint(NamedTuple):
    velocity: FloatArray | Point
    expiry_s: float


class VisionPosition(NamedTuple):
    """A position for external navigation. `resets` counts the times that it may have jumped."""

    time_s: float
    position: FloatArray
    variance: FloatArray
    resets: int
    expiry_s: float


def send_interval_s(bytes_per_s: float, num_bytes: int) -> float:
    """The time between sends: 50 Hz if that leaves half of the line free, else 25 Hz or less."""
    busy_s = num_bytes / bytes_per_s
    return 0.02 if busy_s <= 0.01 else max(0.04, busy_s / 0.7)


class Session:
    """An open line, and a thread that alone reads and writes it.

    Other threads replace `setpoint` and `fix` whole, and read `reports` and `failure`. So they
    take no lock and never wait, and only the latest command is sent. Vectors are north, east, down.
    """

    def __init__(self, url: str, *, steers: bool, navigates: bool, origin: Point | None) -> None:
        self.reports = Reports()
        self.setpoint = Setpoint(STILL, -math.inf)
        self.fix: VisionPosition | None = None
        self.failure: str | None = None
        self.closed = threading.Event()
        self._steers, self._origin = steers, origin
        self._codec = messages.Codec()
        self._line = open_line(url)
        self._guard = Guard(self._line.fd) if steers else None
        self._entrusted: object = None
        self._origin_requests = 0
        self._sent_fix: VisionPosition | None = None
        num_bytes = steers * messages.SETPOINT_BYTES + navigates * messages.POSITION_BYTES
        self._interval_s = send_interval_s(self._line.bytes_per_s, num_bytes)
        self._streams = {
            messages.EXTENDED_SYS_STATE: 0.1,
            messages.LOCAL_POSITION_NED: self._interval_s,
        }
        self._stopping, self._lock = threading.Event(), threading.RLock()
        self._thread: threading.Thread | None = None

    def watch(self, message_id: int, interval_s: float = 0) -> None:
        """Ask the vehicle for this message too, by default as often as we send."""
        if message_id not in self._streams:
            self._streams = {**self._streams, message_id: interval_s or self._interval_s}

    def unwatch(self, message_id: int) -> None:
        self._streams = {key: each for key, each in self._streams.items() if key != message_id}

    def velocity(self, now_s: float) -> FloatArray | None:
        """What the autopilot measures, unless that is stale."""
        estimate = self.reports.estimate
        fresh = estimate and now_s - estimate.time_s <= _VELOCITY_STALE_S
        return estimate.velocity if estimate and fresh else None

    def start(self) -> bool:
        """Start the thread, and return True, unless the line has been closed or has failed."""
        with self._lock:
            usable = not (self.closed.is_set() or self.failure)
            if usable and not self._thread:
                self._stopping.clear()
                self._thread = threading.Thread(target=self._serve, name="autopilot", daemon=True)
                self._thread.start()
            return usable

    def stop(self) -> None:
        """Send a last zero velocity, and then nothing. The line stays open."""
        with self._lock:
            self._stopping.set()
            if self._thread:
                self._thread.join()
            self._thread, self.setpoint, self.fix = None, Setpoint(STILL, -math.inf), None

    def close(self) -> None:
        with self._lock:
            if not self.closed.is_set():
                self.closed.set()
                self.stop()
                if self._guard:
                    self._guard.dismiss()
                self._line.close()

    def _serve(self) -> None:
        try:
            self._converse()
        except Exception as error:  # Whatever ends this thread must reach the caller.
            self.failure = cause_of(error)
        # After a failure too, since a line that brings nothing may still deliver.
        with contextlib.suppress(OSError):
            for _ in range(COPIES):
                self._send_setpoint(STILL)
        self._entrust(False)

    def _converse(self) -> None:
        send_due_s = chores_due_s = -math.inf
        chores: Iterator[bytes] = iter(())
        needs: object = None
        while True:
            now_s = self._listen()
            if self._stopping.is_set():
                return
            if now_s >= send_due_s and not self._line.is_backed_up():
                # A late send is not made up for, because a burst would queue on a slow line.
                send_due_s = max(send_due_s, now_s - _POLL_S) + self._interval_s
                velocity, expiry_s = self.setpoint
                obeyed = now_s <= expiry_s and not self.reports.why_paused(now_s)
                self._send_setpoint(velocity if obeyed else STILL)
                self._send_fix(now_s)
                if chore := next(chores, None):
                    self._line.write(chore)
                elif now_s >= chores_due_s or needs != (self.reports.address, self._streams):
                    chores, chores_due_s = self._chores(), now_s + 1
                    needs = (self.reports.address, self._streams)
            self._stopping.wait(_POLL_S)

    def _listen(self) -> float:
        """Take in what has arrived, and return the time up to which that is everything."""
        now_s = time.monotonic()
        known = self.reports.address
        while time.monotonic() < now_s + 0.05 and (data := self._line.read()):
            for message in self._codec.parse(data):
                if self.reports.take(message, now_s):
                    self._line.follow_sender()
                    self._answer(message)
        if known and now_s - self.reports.heartbeat_s > _LOST_S:
            raise TimeoutError(f"no heartbeat from the autopilot for {_LOST_S} s")
        self._entrust(self.reports.takes_setpoints())
        return now_s

    def _answer(self, message: Any) -> None:
        """PX4 ignores a position's stamp until TIMESYNC has told it our clock."""
        if message.get_type() == "TIMESYNC" and not message.tc1 and not self._line.is_backed_up():
            self._line.write(self._codec.timesync(message))

    def _send_setpoint(self, velocity: FloatArray | Point) -> None:
        if self._steers and self.reports.address and self.reports.takes_setpoints():
            self._line.write(self._codec.setpoint(self.reports.address, velocity))

    def _send_fix(self, now_s: float) -> None:
        fix = self.fix
        # A filter would take a position that is sent twice for two measurements.
        if fix and fix is not self._sent_fix and now_s <= fix.expiry_s and self.reports.address:
            self._sent_fix = fix
            # ArduCopter takes a position's age from its arrival, so it is moved on to the present.
            # A wrong velocity does no harm here: the filter that gave it undoes the same step.
            velocity = self.velocity(now_s)
            moved = 0 if velocity is None else (now_s - fix.time_s) * velocity
            position = fix.position + moved
            self._line.write(self._codec.position(now_s, position, fix.variance, fix.resets))

    def _chores(self) -> Iterator[bytes]:
        """What is sent once a second. It goes out one message at a time, between setpoints."""
        yield self._codec.heartbeat()
        if not (target := self.reports.address):
            return
        if self.reports.firmware == ARDUPILOT:  # It carries the mode, and one may be lost.
            self.watch(messages.HEARTBEAT, 0.2)
        counts, self.reports.counts = self.reports.counts, Counter()
        # A request can be lost, and a ground station can set the rates back.
        for message_id, interval_s in self._streams.items():
            if counts[message_id] * interval_s < 0.5:
                yield self._codec.request_stream(target, message_id, interval_s)
        if self._sent_fix and not self.reports.has_origin:
            yield from self._set_origin(target)

    def _set_origin(self, target: messages.Address) -> Iterator[bytes]:
        """Without one ArduCopter cannot be armed, and PX4 skips its geofence."""
        place = self._origin or self.reports.first_place or _GREENWICH
        if self.reports.firmware == ARDUPILOT:
            # ArduCopter 4.5 loses an origin that comes while its filter starts. It then refuses
            # any other, and cannot be armed until it is rebooted.
            if self.reports.filter_runs:
                yield self._codec.origin(target, place)
            yield self._codec.request_once(target, messages.EKF_STATUS_REPORT)
        elif self._origin_requests in _PX4_ORIGIN_TURNS:
            # Any other altitude would make PX4's height jump by that much.
            yield self._codec.origin(target, (place[0], place[1], 0))
        yield self._codec.request_once(target, messages.GPS_GLOBAL_ORIGIN)
        self._origin_requests += 1

    def _entrust(self, wanted: bool) -> None:
        """Keep the guard's last message up to date."""
        target = self.reports.address if wanted else None
        if self._guard and (target, self._line.peer) != self._entrusted:
            self._entrusted = (target, self._line.peer)
            message = self._codec.setpoint(target, STILL) if target else b""
            self._guard.entrust(message, self._line.peer)
