# SPDX-License-Identifier: GPL-3.0-or-later
"""Commands to an autopilot."""

import logging
from typing import Any

from ..devices.autopilot import Autopilot
from ..flight.guidance import STILL
from ._messages import COMMAND, command_from_pmt
from ._python_block import PythonBlock, guarded

_log = logging.getLogger(__name__)


class mavlink_sink(PythonBlock):
    """Stream each command's velocity to PX4 or ArduPilot. This has not run on a vehicle yet.

    In, `command`: from `uav_controller` or `uav_node`. When commands stop, or one cannot be read,
        the velocity is zero.

    The arguments are those of `Autopilot`.
    """

    def __init__(self, url: str, *, yaw_deg: float = 0, timeout_s: float = 0.1) -> None:
        self._open = lambda: Autopilot(url, yaw_deg=yaw_deg, timeout_s=timeout_s)
        self._autopilot: Autopilot | None = self._open()
        self._bad_commands = 0
        super().__init__("mavlink_sink", None, None)
        self.message_port_register_in(COMMAND)
        self.set_msg_handler(COMMAND, self._take_command)

    def bad_commands(self) -> int:
        """How many messages were no command."""
        return self._bad_commands

    def stop(self) -> bool:
        if self._autopilot:
            self._autopilot.close()
            self._autopilot = None
        return super().stop()

    @guarded
    def _take_command(self, message: Any) -> None:
        # The flowgraph may have been stopped and started again.
        self._autopilot = self._autopilot or self._open()
        try:
            command = command_from_pmt(message)
            self._autopilot.set_velocity(command.velocity, command.period_s)
        except ValueError as error:
            if not self._bad_commands:
                _log.warning("mavlink_sink holds still: %s", error)
            self._bad_commands += 1
            self._autopilot.set_velocity(STILL)
