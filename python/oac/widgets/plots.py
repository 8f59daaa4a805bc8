# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Qt widgets share."""

import time

import pyqtgraph
from pyqtgraph.Qt import QtCore

from ..files import drawing

# A colour always means a question, which in a flight is an axis. All else is black or grey.
COLOURS = (*drawing.COLOURS[:6], "#882255", "#999933")
GREY = "#999999"
MARGIN = "margin (sum of answers)"

_MIN_PERIOD_S, _MAX_PERIOD_S = 0.08, 0.25
# Drawing holds the interpreter's lock, which the blocks need too.
_MAX_DRAWING_SHARE = 0.1
_SCROLL_BARS = QtCore.QSize(60, 60)


def dashed(colour: str) -> object:
    """The pen for what should be: a true tally, a waypoint or a route."""
    return pyqtgraph.mkPen(colour, style=QtCore.Qt.PenStyle.DashLine)


class Plots(pyqtgraph.GraphicsLayoutWidget):
    """Plots on white, which `refresh` redraws up to a dozen times a second."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__()
        self.setBackground("w")
        self.setMinimumSize(width, height)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._redraw)
        self._timer.start(round(1e3 * _MIN_PERIOD_S))

    def refresh(self) -> None:
        raise NotImplementedError

    def _redraw(self) -> None:
        began = time.monotonic()
        self.refresh()
        self.viewport().repaint()
        pause_s = (time.monotonic() - began) / _MAX_DRAWING_SHARE
        self._timer.start(round(1e3 * min(max(pause_s, _MIN_PERIOD_S), _MAX_PERIOD_S)))

    def sizeHint(self) -> QtCore.QSize:
        return self.minimumSize()

    def showEvent(self, event: object) -> None:
        """Companion's window scrolls, and would open too small to show the plots."""
        super().showEvent(event)
        window, contents = self.window(), self.parentWidget() or self
        window.resize(window.size().expandedTo(contents.minimumSizeHint() + _SCROLL_BARS))

    def add_caption(self, text: str, columns: int = 1) -> pyqtgraph.LabelItem:
        """A line of text, in a row of its own."""
        label = self.addLabel(text, color="k", justify="left", colspan=columns)
        self.nextRow()
        return label

    def add_plot(self, title: str | None, below: str, beside: str) -> pyqtgraph.PlotItem:
        plot = self.addPlot()
        plot.setTitle(title, color="k")
        for side, label in (("bottom", below), ("left", beside)):
            axis = plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen("k")
            axis.setTextPen("k")
            axis.setLabel(label)
        return plot
