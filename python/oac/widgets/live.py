# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt half of `live_view`."""

import html
from collections.abc import Callable

import numpy as np
import pyqtgraph
from pyqtgraph.Qt import QtCore

from ..checks import FloatArray
from ..flight.guidance import Command
from ..flight.missions.mission import Box
from ..limits import MAX_DISTANCE_M
from . import Snapshot
from .plots import BLUE, GREEN, ORANGE, Plots

_MAX_BARS = 256
_GREY, _RED = "#888888", "#cc0000"
_DASHED, _DOTTED = QtCore.Qt.PenStyle.DashLine, QtCore.Qt.PenStyle.DotLine


class View(Plots):
    def __init__(self, snapshot: Callable[[], Snapshot], *, with_flight: bool, with_signal: bool):
        super().__init__(820, 300 * with_flight + 250 * with_signal)
        self._snapshot, self._with_flight, self._with_signal = snapshot, with_flight, with_signal
        if with_flight:
            self._add_flight()
            self.nextRow()
        if with_signal:
            self._add_signal()

    def refresh(self) -> None:
        snapshot = self._snapshot()
        if self._with_flight:
            self._draw_flight(snapshot)
        if self._with_signal:
            self._draw_signal(snapshot.energy, snapshot.margin[:_MAX_BARS])

    def _add_signal(self) -> None:
        self._energy_plot = self.add_plot("Received energy", "subcarrier", "energy")
        self._margin_plot = self.add_plot("Margin of each vote", "question", "ayes less noes")
        self._energy, self._margin = (
            pyqtgraph.BarGraphItem(x=[0], height=[0], width=0.8, brush=BLUE, pen=None)
            for _ in range(2)
        )
        self._energy_plot.addItem(self._energy)
        self._margin_plot.addItem(self._margin)
        self._margin_plot.getAxis("bottom").setTickSpacing(1, 1)
        self._peaks = np.full(2, 1e-9)

    def _add_flight(self) -> None:
        self._status = self.addLabel("Waiting for a command", color="k", justify="left", colspan=2)
        self.nextRow()
        axes = ", ".join(map(_coloured, "xyz", (BLUE, ORANGE, GREEN)))
        in_time = self.add_plot(f"{axes}: waypoint dashed, estimate dotted", "time (s)", "metres")
        self._lines = [
            (
                in_time.plot(pen=colour),
                in_time.plot(pen=pyqtgraph.mkPen(colour, style=_DASHED)),
                in_time.plot(pen=pyqtgraph.mkPen(colour, style=_DOTTED), connect="finite"),
            )
            for colour in (BLUE, ORANGE, GREEN)
        ]
        self._map = self.add_plot("From above", "x, east (m)", "y, north (m)")
        self._map.setAspectLocked()
        marks = {"symbol": "s", "symbolSize": 5, "symbolBrush": _GREY, "symbolPen": None}
        # A fence may be open on a side, and the map must not zoom out to there.
        self._fence, self._corners = pyqtgraph.PlotDataItem(pen=_RED), self._map.plot(pen=None)
        self._map.addItem(self._fence, ignoreBounds=True)
        self._corners.setSymbol("o")
        self._corners.setSymbolSize(0)
        self._route = self._map.plot(pen=pyqtgraph.mkPen(_GREY, style=_DASHED), **marks)
        self._estimate = self._map.plot(pen=GREEN, connect="finite")
        self._path = self._map.plot(pen=BLUE)
        self._waypoint = self._map.plot(pen=None, symbol="+", symbolSize=16, symbolBrush="k")
        self._uav = self._map.plot(pen=None, symbol="o", symbolBrush=ORANGE)

    def _draw_signal(self, energy: FloatArray, margin: FloatArray) -> None:
        # Scales that follow each round would hide how the bars change.
        self._peaks = np.maximum(0.97 * self._peaks, [energy.max(), np.abs(margin).max()]) + 1e-9
        self._energy.setOpts(x=np.arange(len(energy)), height=energy)
        self._energy_plot.setRange(xRange=(-1, len(energy)), yRange=(0, self._peaks[0]))
        brushes = [BLUE if value > 0 else ORANGE for value in margin]
        self._margin.setOpts(x=np.arange(len(margin)) + 1, height=margin, brushes=brushes)
        reach = (-self._peaks[1], self._peaks[1])
        self._margin_plot.setRange(xRange=(0.5, len(margin) + 0.5), yRange=reach)

    def _draw_flight(self, snapshot: Snapshot) -> None:
        truth, aims, estimates = snapshot.positions, snapshot.waypoints, snapshot.estimates
        if np.isnan(estimates[:, 1]).all():
            estimates = estimates[:0]
        for axis, lines in enumerate(self._lines, 1):
            for line, rows in zip(lines, (truth, aims, estimates), strict=True):
                line.setData(rows[:, 0], rows[:, axis])
        fence = _outline(snapshot.fence)
        self._corners.setData(*fence[np.abs(fence).max(axis=1) < MAX_DISTANCE_M].T)
        drawn = {
            "flight": (self._path, truth[:, 1:], BLUE),
            "estimate": (self._estimate, estimates[:, 1:], GREEN),
            "route": (self._route, snapshot.route, _GREY),
            "fence": (self._fence, fence, _RED),
        }
        key = []
        for name, (line, points, colour) in drawn.items():
            line.setData(points[:, 0], points[:, 1])
            key += [_coloured(name, colour)] * bool(len(points))
        self._map.setTitle(f"From above: {', '.join(key)}", color="k")
        latest = (truth if len(truth) else estimates[~np.isnan(estimates[:, 1])])[-1:]
        self._uav.setData(latest[:, 1], latest[:, 2])
        self._waypoint.setData(aims[-1:, 1], aims[-1:, 2])
        if snapshot.command:
            self._status.setText(html.escape(_status(snapshot.command)))


def _coloured(text: str, colour: str) -> str:
    return f'<span style="color: {colour}">{text}</span>'


def _outline(fence: Box | None) -> FloatArray:
    if not fence:
        return np.zeros((0, 2))
    (west, east), (south, north), _ = fence
    return np.array([(west, south), (east, south), (east, north), (west, north), (west, south)])


def _status(command: Command) -> str:
    if command.done:
        state = f"ended: {command.cause}" if command.cause else "the mission is complete"
    elif command.cause or not command.valid:
        state = f"holding still: {command.cause or 'no answer'}"
    else:
        state = f"steering to waypoint {command.waypoint_index + 1}"
    return f"Round {command.round:,}, {state}"
