# SPDX-License-Identifier: GPL-3.0-or-later
"""A window on a running flowgraph."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import FloatArray, Point
from ..flight.guidance import Command
from ..flight.missions.mission import Box, Mission, checked_box, checked_waypoints
from ..limits import MAX_VOTES_IN_BLOCKS
from ..runtime.messages import COMMAND, POSITION, command_from_pmt, point_from_pmt
from ..runtime.python_block import PythonBlock, guarded
from ..runtime.round_sink import Fields
from ..runtime.tags import RoundTags
from ..waveform.scheme import Scheme, checked_scheme
from ..widgets import Snapshot, captions

_ROUNDS_SHOWN, _ROUNDS_SCORED = 3000, 300
_UNKNOWN = (math.nan,) * 3
_NOTHING_COMES = (
    "gets nothing to show. Check that the blocks before it agree on the scheme and the number of "
    "sensors, and that a demapper's sync tag is on the stream."
)


class live_view(PythonBlock):
    """Show the flight, the subcarriers' power and each margin and its true tally, with pyqtgraph.

    In: the demapper's subcarriers, and the detector's margins.
    In, `position`: the true position, from `sensor_field` or `simulated_uav`.
    In, `command`: from the controller. It gives the waypoint, and track control's estimate.

    Args:
        with_flight: False leaves out the flight's two panels.
        with_signal: False leaves out the other two and the stream inputs, as for a `uav_node`.
        route: the waypoints or the `Mission` to draw. By default, the waypoints seen so far.
        fence: the box ((x0, x1), (y0, y1), (z0, z1)) to draw. By default the mission's, if any.
    """

    def __init__(
        self,
        scheme: Scheme,
        *,
        with_flight: bool = True,
        with_signal: bool = True,
        route: Mission | ArrayLike | None = None,
        fence: Box | None = None,
    ) -> None:
        checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS)
        if not (checks.flag("with_signal", with_signal) or with_flight):
            raise ValueError("with_flight and with_signal are both off, which leaves nothing")
        self.set_route(route)
        self.set_fence(fence)
        ports = [(np.complex64, (scheme.num_subcarriers,)), (np.float32, (scheme.num_votes,))]
        super().__init__("live_view", ports if with_signal else None, None)
        self._latest = [np.zeros(scheme.num_subcarriers), np.zeros(scheme.num_votes)]
        self._with_flight, self._with_signal = with_flight, with_signal
        self._command: Command | None = None
        self._positions: deque[tuple[float, ...]] = deque(maxlen=_ROUNDS_SHOWN)
        self._aims: deque[tuple[float, ...]] = deque(maxlen=_ROUNDS_SHOWN)
        self._seen: deque[Point] = deque(maxlen=_ROUNDS_SHOWN)
        self._tags = RoundTags(scheme.num_votes)
        self._scored: deque[Fields] = deque(maxlen=_ROUNDS_SCORED)
        self._updates = 0
        self._warn_if_stalled(lambda: self._updates, _NOTHING_COMES)
        self._listen_on(COMMAND, self._take_command)
        self._listen_on(POSITION, self._take_position)

    def set_route(self, route: Mission | ArrayLike | None) -> None:
        """Draw this route, also while the flowgraph runs."""
        self._route: tuple[Point, ...] = ()
        self._missions_fence = route.fence if isinstance(route, Mission) else None
        if isinstance(route, Mission):
            self._route = (route.start, *route.waypoints)
        elif route is not None:
            self._route = checked_waypoints(route)

    def set_fence(self, fence: Box | None) -> None:
        """Draw this fence, also while the flowgraph runs."""
        self._fence = None if fence is None else checked_box(fence)

    def widget(self) -> Any:
        """The Qt widget. Call this from the thread of the Qt application."""
        from ..widgets.live import View

        return View(self._snapshot, with_flight=self._with_flight, with_signal=self._with_signal)

    def _snapshot(self) -> Snapshot:
        aims, scored = _rows(self._aims.copy(), 7), list(self._scored.copy())
        return Snapshot(
            np.square(np.abs(np.nan_to_num(self._latest[0]))),
            np.nan_to_num(self._latest[1]),
            scored[-1]["tally"] if scored else None,
            captions.errors(scored, self._tags.mismatch),
            _rows(self._positions.copy(), 4),
            aims[:, :4],
            aims[:, [0, 4, 5, 6]],
            _rows(self._route or self._seen.copy(), 3),
            self._fence or self._missions_fence,
            self._command,
        )

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        margins = np.array(input_items[1]).reshape(len(input_items[1]), -1)
        self._scored.extend(
            {"valid": margin.any(), "votes": np.sign(margin), "margin": margin, "tally": tally}
            for margin, tally in zip(
                margins, self._tags.tallies(self, 1, len(margins)), strict=True
            )
            if tally is not None
        )
        # The ports' rates differ, and the detector shares the first, so all that is there is taken.
        for port, items in enumerate(input_items):
            self._latest[port] = np.array(items[-1], ndmin=1)
            self.consume(port, len(items))
        self._updates += 1
        return 0

    @guarded
    def _take_command(self, message: Any) -> None:
        before, command = self._command, command_from_pmt(message)
        if (
            before
            and before.waypoint_index >= command.waypoint_index
            and (before.waypoint != command.waypoint)
        ):  # The route has been replaced.
            self._seen.clear()
        if not before or before.waypoint != command.waypoint:
            self._seen.append(command.waypoint)
        self._aims.append((_time_s(command), *command.waypoint, *(command.position or _UNKNOWN)))
        self._command = command
        self._updates += 1

    @guarded
    def _take_position(self, message: Any) -> None:
        if command := self._command:
            self._positions.append((_time_s(command), *point_from_pmt(message)))


def _time_s(command: Command) -> float:
    return command.round * command.period_s


def _rows(rows: Any, width: int) -> FloatArray:
    return np.array(rows, float).reshape(-1, width)
