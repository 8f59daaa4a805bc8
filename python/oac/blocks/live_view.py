# SPDX-License-Identifier: GPL-3.0-or-later
"""A window on a running flowgraph."""

from collections import deque
from typing import Any

import numpy as np

from ..checks import FloatArray
from ..flight.guidance import Command
from ..limits import MAX_VOTES_IN_BLOCKS
from ..waveform.scheme import Scheme, checked_scheme
from ._messages import COMMAND, POSITION, command_from_pmt, point_from_pmt
from ._python_block import PythonBlock, guarded

_ROUNDS_SHOWN = 3000


class live_view(PythonBlock):
    """Show the flight, the subcarrier energies and each vote's margin, with pyqtgraph.

    In: the demapper's subcarriers, and the detector's margins.
    In, `position` and `command`: from `sensor_field` and the controller.

    Args:
        with_flight: False leaves out the flight's two panels.
    """

    def __init__(self, scheme: Scheme, *, with_flight: bool = True) -> None:
        checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS)
        ports = [(np.complex64, (scheme.num_subcarriers,)), (np.float32, (scheme.num_votes,))]
        super().__init__("live_view", ports, None)
        self._latest = [np.zeros(scheme.num_subcarriers), np.zeros(scheme.num_votes)]
        self._with_flight = with_flight
        self._command: Command | None = None
        self._track: deque[tuple[float, ...]] = deque(maxlen=_ROUNDS_SHOWN)
        for port, handler in ((COMMAND, self._take_command), (POSITION, self._take_position)):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)

    def widget(self) -> Any:
        """The Qt widget. Call this from the thread of the Qt application."""
        from ._view_widget import View

        return View(self._snapshot, with_flight=self._with_flight)

    def _snapshot(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        symbol, margin = np.nan_to_num(self._latest[0]), np.nan_to_num(self._latest[1])
        return np.square(np.abs(symbol)), margin, np.array(self._track.copy()).reshape(-1, 7)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        # The ports' rates differ, and the detector shares the first, so all that is there is taken.
        for port, items in enumerate(input_items):
            self._latest[port] = np.array(items[-1], ndmin=1)
            self.consume(port, len(items))
        return 0

    @guarded
    def _take_command(self, message: Any) -> None:
        self._command = command_from_pmt(message)

    @guarded
    def _take_position(self, message: Any) -> None:
        if command := self._command:
            time_s = command.round * command.period_s
            self._track.append((time_s, *point_from_pmt(message), *command.waypoint))
