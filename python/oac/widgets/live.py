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
from .plots import COLOURS, GREY, MARGIN, Plots, dashed

_MAX_BARS = 256
_DOTTED = QtCore.Qt.PenStyle.DotLine


class View(Plots):
    def __init__(self, snapshot: Callable[[], Snapshot], *, with_flight: bool, with_signal: bool):
        super().__init__(680, 280 * with_flight + 240 * with_signal)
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
            self._draw_signal(snapshot)

    def _add_signal(self) -> None:
        self._errors = self.add_caption("", 2)
        self._power_plot = self.add_plot("The latest symbol", "subcarrier", "received power")
        self._margin_plot = self.add_plot("The latest round", "question", MARGIN)
        self._power, self._margin = (
            pyqtgraph.BarGraphItem(x=[0], height=[0], width=0.8, brush=GREY, pen=None)
            for _ in range(2)
        )
        self._power_plot.addItem(self._power)
        self._margin_plot.addItem(self._margin)
        self._tally = self._margin_plot.plot(pen=dashed("k"), connect="pairs")
        self._margin_plot.getAxis("bottom").setTickSpacing(1, 1)
        self._peaks = np.full(2, 1e-9)

    def _add_flight(self) -> None:
        self._status = self.add_caption("Waiting for a command", 2)
        axes = ", ".join(map(_coloured, "xyz", COLOURS))
        in_time = self.add_plot(f"{axes}: waypoint dashed, estimate dotted", "time (s)", "metres")
        self._lines = [
            (
                in_time.plot(pen=colour),
                in_time.plot(pen=dashed(colour)),
                in_time.plot(pen=pyqtgraph.mkPen(colour, style=_DOTTED), connect="finite"),
            )
            for colour in COLOURS[:3]
        ]
        self._map = self.add_plot("From above", "x, east (m)", "y, north (m)")
        self._map.setAspectLocked()
        # A fence may be open on a side, and the map must not zoom out to there.
        self._fence = pyqtgraph.PlotDataItem(pen=pyqtgraph.mkPen(GREY, width=4))
        self._map.addItem(self._fence, ignoreBounds=True)
        self._corners = self._map.plot(pen=None, symbol="o", symbolSize=0)
        marks = {"symbol": "s", "symbolSize": 5, "symbolBrush": GREY, "symbolPen": None}
        self._route = self._map.plot(pen=dashed(GREY), **marks)
        self._estimate = self._map.plot(pen=pyqtgraph.mkPen("k", style=_DOTTED), connect="finite")
        self._path = self._map.plot(pen="k")
        self._waypoint = self._map.plot(pen=None, symbol="+", symbolSize=16, symbolBrush=GREY)
        self._uav = self._map.plot(pen=None, symbol="o", symbolBrush="k")

    def _draw_signal(self, snapshot: Snapshot) -> None:
        power, margin = snapshot.power, snapshot.margin[:_MAX_BARS]
        tally = np.zeros(0) if snapshot.tally is None else snapshot.tally[:_MAX_BARS]
        # Scales that follow each round would hide how the bars change.
        peaks = [power.max(), np.abs([*margin, *tally]).max()]
        self._peaks = np.maximum(0.97 * self._peaks, peaks) + 1e-9
        self._power.setOpts(x=np.arange(len(power)), height=power)
        self._power_plot.setRange(xRange=(-1, len(power)), yRange=(0, self._peaks[0]))
        questions = np.arange(len(margin)) + 1
        brushes = [*COLOURS, *[GREY] * len(margin)][: len(margin)]
        self._margin.setOpts(x=questions, height=margin, brushes=brushes)
        reach = (-self._peaks[1], self._peaks[1])
        self._margin_plot.setRange(xRange=(0.5, len(margin) + 0.5), yRange=reach)
        if len(tally):
            self._tally.setData(np.add.outer(questions, [-0.48, 0.48]).ravel(), tally.repeat(2))
            self._margin_plot.setLabel("bottom", "question (dashed: the true tally)")
        self._errors.setText(html.escape(snapshot.errors))

    def _draw_flight(self, snapshot: Snapshot) -> None:
        truth, aims, estimates = snapshot.positions, snapshot.waypoints, snapshot.estimates
        if np.isnan(estimates[:, 1]).all():
            estimates = estimates[:0]
        for axis, lines in enumerate(self._lines, 1):
            for line, rows in zip(lines, (truth, aims, estimates), strict=True):
                line.setData(rows[:, 0], rows[:, axis])
        fence = _outline(snapshot.fence)
        self._corners.setData(*fence[np.abs(fence).max(axis=1) < MAX_DISTANCE_M].T)
        for line, points in (
            (self._path, truth[:, 1:]),
            (self._estimate, estimates[:, 1:]),
            (self._route, snapshot.route),
            (self._fence, fence),
        ):
            line.setData(points[:, 0], points[:, 1])
        self._map.setTitle("From above" + ", fence thick" * bool(len(fence)), color="k")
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
