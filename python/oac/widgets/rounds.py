# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt halves of `round_display` and `round_waterfall`."""

import html
from collections.abc import Callable

import numpy as np
import pyqtgraph
from pyqtgraph.Qt import QtCore

from ..checks import FloatArray
from ..runtime.round_sink import Fields
from .plots import COLOURS, GREY, MARGIN, Plots, dashed


class RoundsView(Plots):
    def __init__(
        self,
        rounds: Callable[[], list[Fields]],
        captions: Callable[[list[Fields]], tuple[str, str]],
        questions: list[str],
        title: str,
        max_margin: float | None,
    ) -> None:
        super().__init__(500, 400)
        self._rounds, self._captions = rounds, captions
        self._questions = [html.escape(name) for name in questions]
        self._title = f"<b>{html.escape(title)}</b> " if title else ""
        self._status = self.add_caption("Waiting for the first round")
        self._errors, self._majorities = self.add_caption(""), self.add_caption("")
        self._plot = self.add_plot(None, "round", MARGIN)
        self._plot.addLine(y=0, pen=GREY)
        if max_margin:
            self._plot.setYRange(-max_margin, max_margin)
        colours = COLOURS[: len(questions)]
        self._heard = [self._plot.plot(pen=colour) for colour in colours]
        self._true = [self._plot.plot(pen=dashed("k")) for _ in colours]

    def refresh(self) -> None:
        if not (rounds := self._rounds()):
            return
        status, errors = self._captions(rounds)
        self._status.setText(self._title + html.escape(status))
        self._errors.setText(html.escape(errors))
        self._majorities.setText(_table(rounds[-1], self._questions))
        key = "margin" if "margin" in rounds[-1] else "votes"
        _draw(self._heard, rounds, key)
        if key == "votes":
            self._plot.setLabel("left", "majority")
        elif "tally" in rounds[-1]:
            self._plot.setLabel("bottom", "round (dashed: the true tally)")
            _draw(self._true, [each for each in rounds if "tally" in each], "tally")


def _draw(lines: list[pyqtgraph.PlotDataItem], rounds: list[Fields], key: str) -> None:
    values = np.nan_to_num(np.array([each[key] for each in rounds], float))
    for line, column in zip(lines, values.T, strict=True):
        line.setData([each["round"] for each in rounds], column)


def _table(latest: Fields, questions: list[str]) -> str:
    """A column for each question: its name, its majority, its margin and its true tally."""
    margins = [f"margin {m:+.2f}" for m in latest.get("margin", ())] or [""] * len(questions)
    for index, tally in enumerate(latest.get("tally", ())):
        margins[index] += f" (true {round(tally, 4) + 0:+.3g})"
    columns = (
        f'<td width="{470 // len(questions)}" align="center" style="color: {colour}">{name}<br>'
        f'<b style="font-size: 18pt">{f"{vote:+d}" if vote else "0"}</b><br>{margin}</td>'
        for name, colour, vote, margin in zip(
            questions, COLOURS, map(int, latest["votes"]), margins, strict=False
        )
    )
    return f"<table><tr>{''.join(columns)}</tr></table>"


class WaterfallView(Plots):
    def __init__(
        self,
        spectra_db: Callable[[], FloatArray],
        parts_s: Callable[[], dict[str, float]],
        duration_s: float,
        rate: float,
    ):
        super().__init__(680, 280)
        self._spectra_db, self._parts_s = spectra_db, parts_s
        self._area = QtCore.QRectF(0, -rate / 2e3, 1e3 * duration_s, rate / 1e3)
        title = "Power density (dB, where noise at full scale is 0)"
        plot = self.add_plot(title, "time (ms)", "from the carrier (kHz)")
        plot.showAxis("top")
        self._names = plot.getAxis("top")
        self._names.setTextPen("k")
        # A name at the very end of the axis would not be drawn.
        plot.setRange(self._area.adjusted(0, 0, self._area.width() / 14, 0), padding=0)
        self._image = pyqtgraph.ImageItem(axisOrder="col-major")
        plot.addItem(self._image)
        colours = pyqtgraph.colormap.get("viridis")
        self._bar = pyqtgraph.ColorBarItem(values=(-60, 0), colorMap=colours, interactive=False)
        self._bar.setImageItem(self._image, insert_in=plot)
        self._bar.axis.setTextPen("k")

    def refresh(self) -> None:
        spectra = self._spectra_db()
        self._names.setTicks([[(1e3 * at_s, name) for name, at_s in self._parts_s().items()]])
        self._image.setImage(spectra, autoLevels=False)
        self._image.setRect(self._area)
        # In steps of 10 dB, so that the colours do not flicker.
        noise_db = 10 * np.floor(np.percentile(spectra, 30) / 10)
        self._bar.setLevels((noise_db, noise_db + 60))
