# SPDX-License-Identifier: GPL-3.0-or-later
"""Commands to an autopilot."""

import functools
import logging
import threading
from typing import Any

import pmt

from ..checks import Point
from ..devices.mavlink.autopilot import Autopilot
from ..flight.bridge import VehicleBridge
from ..flight.guidance import STILL
from ..runtime.messages import COMMAND, VEHICLE, command_from_pmt
from ..runtime.python_block import PythonBlock, guarded

_log = logging.getLogger(__name__)

_LINGER_S = 1.0  # PX4 leaves Offboard after this long without setpoints in any case.


class mavlink_sink(PythonBlock):
    """Stream each command to ArduCopter or PX4. This has not run on a vehicle yet.

    In, `command`: from `uav_controller` or `uav_node`. When commands stop, or one cannot be read,
        or the flowgraph stops, the velocity is zero.
    Out, `vehicle` (optional): a dictionary, at the start and after each command. `paused` is why
        the vehicle may not be steered, or nil if it may. `velocity` is the one that the autopilot
        measures, in m/s along the mission's axes, or nil, as it is while positions are sent.
        `elapsed_s` is how long the last round really took, or nil at the start.
        Connect it to the controller, so that the mission waits while the vehicle is paused.

    The arguments are those of `Autopilot`.
    """

    def __init__(
        self,
        url: str,
        *,
        yaw_deg: float = 0,
        timeout_s: float = 0.1,
        send: str = "velocity",
        origin: Point | None = None,
    ) -> None:
        self._open = functools.partial(
            Autopilot, url, yaw_deg=yaw_deg, timeout_s=timeout_s, send=send, origin=origin
        )
        self._autopilot = self._open()
        self._bridge = VehicleBridge(self._autopilot)
        self._closer: threading.Timer | None = None
        self._bad_commands = 0
        super().__init__("mavlink_sink", None, None)
        self._listen_on(COMMAND, self._take_command)
        self.message_port_register_out(VEHICLE)

    def bad_commands(self) -> int:
        """How many messages were no command."""
        return self._bad_commands

    def start(self) -> bool:
        self._resume()
        return super().start()

    def stop(self) -> bool:
        # A block cannot tell lock() from the end. So the line stays open for a moment, because a
        # new connection would have to wait for a heartbeat, and PX4 would leave Offboard meanwhile.
        self._autopilot.session.stop()
        if not self._closer:
            self._closer = threading.Timer(_LINGER_S, self._autopilot.close)
            self._closer.daemon = True
            self._closer.start()
        return super().stop()

    @guarded
    def _resume(self) -> None:
        if self._closer:
            self._closer.cancel()
            self._closer.join()
            self._closer = None
        if not self._autopilot.session.start():
            self._autopilot.close()
            self._autopilot = self._open()
        # A new bridge does not count the time of a lock, in which the vehicle held still.
        self._bridge = VehicleBridge(self._autopilot)
        self._report_vehicle()

    @guarded
    def _take_command(self, message: Any) -> None:
        try:
            self._bridge.obey(command_from_pmt(message))
        except ValueError as error:
            if not self._bad_commands:
                _log.warning("mavlink_sink holds still: %s", error)
            self._bad_commands += 1
            self._autopilot.set_velocity(STILL)
            self._autopilot.set_position(None)
        finally:
            self._report_vehicle()

    def _report_vehicle(self) -> None:
        self.message_port_pub(VEHICLE, pmt.to_pmt(self._bridge.report()._asdict()))
