# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt halves of `round_display` and `round_waterfall`."""

import html
from collections.abc import Callable

import numpy as np
import pyqtgraph
from pyqtgraph.Qt import QtCore

from ..checks import FloatArray
from ..runtime.round_sink import Fields
from .plots import COLOURS, Plots


class RoundsView(Plots):
    def __init__(self, rounds: Callable[[], list[Fields]], questions: list[str], title: str):
        super().__init__(460, 320)
        self._rounds, self._questions = rounds, [html.escape(name) for name in questions]
        self._title = f"<b>{html.escape(title)}</b> " if title else ""
        self._status = self.addLabel("Waiting for the first round", color="k", justify="left")
        self.nextRow()
        self._majorities = self.addLabel("", color="k", justify="left")
        self.nextRow()
        self._plot = self.add_plot("", "round", "margin")
        self._plot.setTitle(None)
        self._plot.addLine(y=0, pen="#999999")
        self._lines = [self._plot.plot(pen=colour) for colour in COLOURS[: len(questions)]]

    def refresh(self) -> None:
        if not (rounds := self._rounds()):
            return
        self._status.setText(self._title + html.escape(_status(rounds)))
        self._majorities.setText(_table(rounds[-1], self._questions))
        key = "margin" if "margin" in rounds[-1] else "votes"
        if key == "votes":
            self._plot.setLabel("left", "majority")
        numbers = [each["round"] for each in rounds]
        values = np.nan_to_num(np.array([each[key] for each in rounds], float))
        for line, column in zip(self._lines, values.T, strict=True):
            line.setData(numbers, column)


def _status(rounds: list[Fields]) -> str:
    latest, valid = rounds[-1], sum(each["valid"] for each in rounds)
    state = "valid" if latest["valid"] else f"invalid ({latest.get('fault') or 'no answer'})"
    sensors = f", {latest['sensors_voting']} voting" if "sensors_voting" in latest else ""
    return f"Round {latest['round']:,}: {state}{sensors}. Valid: {valid} of {len(rounds)}."


def _table(latest: Fields, questions: list[str]) -> str:
    """A column for each question: its name, its majority and its margin."""
    margins = [f"margin {m:+.2f}" for m in latest.get("margin", ())] or [""] * len(questions)
    columns = (
        f'<td width="{420 // len(questions)}" align="center" style="color: {colour}">{name}<br>'
        f'<b style="font-size: 18pt">{f"{vote:+d}" if vote else "0"}</b><br>{margin}</td>'
        for name, colour, vote, margin in zip(
            questions, COLOURS, map(int, latest["votes"]), margins, strict=False
        )
    )
    return f"<table><tr>{''.join(columns)}</tr></table>"


class WaterfallView(Plots):
    def __init__(self, spectra_db: Callable[[], FloatArray], duration_s: float, rate: float):
        super().__init__(820, 280)
        self._spectra_db = spectra_db
        self._area = QtCore.QRectF(0, -rate / 2e3, 1e3 * duration_s, rate / 1e3)
        plot = self.add_plot("Received power (dB below full scale)", "time (ms)", "frequency (kHz)")
        plot.setRange(self._area, padding=0)
        self._image = pyqtgraph.ImageItem(axisOrder="col-major")
        plot.addItem(self._image)
        colours = pyqtgraph.colormap.get("viridis")
        self._bar = pyqtgraph.ColorBarItem(values=(-60, 0), colorMap=colours, interactive=False)
        self._bar.setImageItem(self._image, insert_in=plot)
        self._bar.axis.setTextPen("k")

    def refresh(self) -> None:
        spectra = self._spectra_db()
        self._image.setImage(spectra, autoLevels=False)
        self._image.setRect(self._area)
        # In steps of 10 dB, so that the colours do not flicker.
        noise_db = 10 * np.floor(np.percentile(spectra, 30) / 10)
        self._bar.setLevels((noise_db, noise_db + 60))
