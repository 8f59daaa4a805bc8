# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt half of `live_view`."""

from collections.abc import Callable

import numpy as np
import pyqtgraph
from pyqtgraph.Qt import QtCore

from ..checks import FloatArray

_REFRESH_MS = 80
_BLUE, _ORANGE, _GREEN = "#0072b2", "#d55e00", "#009e73"
_MOST_BARS = 256

Snapshot = tuple[FloatArray, FloatArray, FloatArray]


class View(pyqtgraph.GraphicsLayoutWidget):
    """`snapshot` gives the energies, the margins, and rows of time, position and waypoint."""

    def __init__(self, snapshot: Callable[[], Snapshot], *, with_flight: bool) -> None:
        super().__init__()
        self.setBackground("w")
        self.setMinimumSize(820, 520 if with_flight else 300)
        self._snapshot, self._with_flight = snapshot, with_flight
        if with_flight:
            self._add_flight()
            self.nextRow()
        self._energy_plot = self._add_plot("Received energy", "subcarrier", "energy")
        self._margin_plot = self._add_plot("Margin of each vote", "question", "ayes less noes")
        self._energy, self._margin = (
            pyqtgraph.BarGraphItem(x=[0], height=[0], width=0.8, brush=_BLUE, pen=None)
            for _ in range(2)
        )
        self._energy_plot.addItem(self._energy)
        self._margin_plot.addItem(self._margin)
        self._margin_plot.getAxis("bottom").setTickSpacing(1, 1)
        self._peaks = np.full(2, 1e-9)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)

    def showEvent(self, event: object) -> None:
        """Companion's window scrolls, and would open too small to show the plots."""
        super().showEvent(event)
        window = self.window()
        window.resize(window.size().expandedTo(self.minimumSize() + QtCore.QSize(80, 160)))

    def _add_plot(self, title: str, below: str, beside: str) -> pyqtgraph.PlotItem:
        plot = self.addPlot()
        plot.setTitle(title, color="k")
        for side, label in (("bottom", below), ("left", beside)):
            axis = plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen("k")
            axis.setTextPen("k")
            axis.setLabel(label)
        return plot

    def _add_flight(self) -> None:
        in_time = self._add_plot("Position, and waypoint (dashed)", "time (s)", "metres")
        in_time.addLegend(offset=(-1, -1), labelTextColor="k", colCount=3)
        self._lines = []
        for name, colour in zip("xyz", (_BLUE, _ORANGE, _GREEN), strict=True):
            dashed = pyqtgraph.mkPen(colour, style=QtCore.Qt.PenStyle.DashLine)
            self._lines.append((in_time.plot(pen=colour, name=name), in_time.plot(pen=dashed)))
        from_above = self._add_plot("From above", "x, east (m)", "y, north (m)")
        from_above.setAspectLocked()
        self._path = from_above.plot(pen=_BLUE)
        self._waypoint = from_above.plot(pen=None, symbol="+", symbolSize=16, symbolBrush="k")
        self._uav = from_above.plot(pen=None, symbol="o", symbolBrush=_ORANGE)

    def _refresh(self) -> None:
        energy, margin, track = self._snapshot()
        margin = margin[:_MOST_BARS]
        # Scales that follow each round would hide how the bars change.
        self._peaks = np.maximum(0.99 * self._peaks, [energy.max(), np.abs(margin).max()]) + 1e-9
        self._energy.setOpts(x=np.arange(len(energy)), height=energy)
        self._energy_plot.setRange(xRange=(-1, len(energy)), yRange=(0, self._peaks[0]))
        brushes = [_BLUE if value > 0 else _ORANGE for value in margin]
        self._margin.setOpts(x=np.arange(len(margin)) + 1, height=margin, brushes=brushes)
        reach = (-self._peaks[1], self._peaks[1])
        self._margin_plot.setRange(xRange=(0.5, len(margin) + 0.5), yRange=reach)
        if not self._with_flight or not len(track):
            return
        for axis, (position, waypoint) in enumerate(self._lines, 1):
            position.setData(track[:, 0], track[:, axis])
            waypoint.setData(track[:, 0], track[:, axis + 3])
        self._path.setData(track[:, 1], track[:, 2])
        self._uav.setData(track[-1:, 1], track[-1:, 2])
        self._waypoint.setData(track[-1:, 4], track[-1:, 5])
