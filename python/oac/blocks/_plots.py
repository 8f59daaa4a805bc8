# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Qt widgets share."""

import pyqtgraph
from pyqtgraph.Qt import QtCore

# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
BLUE, ORANGE, GREEN = COLOURS[:3]

_REFRESH_MS = 80
_SCROLL_BARS = QtCore.QSize(60, 60)


class Plots(pyqtgraph.GraphicsLayoutWidget):
    """Plots on white, which `refresh` redraws a dozen times a second."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__()
        self.setBackground("w")
        self.setMinimumSize(width, height)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def refresh(self) -> None:
        raise NotImplementedError

    def sizeHint(self) -> QtCore.QSize:
        return self.minimumSize()

    def showEvent(self, event: object) -> None:
        """Companion's window scrolls, and would open too small to show the plots."""
        super().showEvent(event)
        window, contents = self.window(), self.parentWidget() or self
        window.resize(window.size().expandedTo(contents.minimumSizeHint() + _SCROLL_BARS))

    def add_plot(self, title: str, below: str, beside: str) -> pyqtgraph.PlotItem:
        plot = self.addPlot()
        plot.setTitle(title, color="k")
        for side, label in (("bottom", below), ("left", beside)):
            axis = plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen("k")
            axis.setTextPen("k")
            axis.setLabel(label)
        return plot
