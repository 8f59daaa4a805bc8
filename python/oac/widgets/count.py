# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt half of `listen_sink`."""

from collections.abc import Callable

import numpy as np

from ..beaconless.band import Band
from ..beaconless.report import ADVICE, answers, headline
from ..beaconless.tally import Count
from .plots import Plots


class CountView(Plots):
    def __init__(self, latest: Callable[[], Count | None], band: Band) -> None:
        super().__init__(560, 340)
        self._latest = latest
        self._edges_hz = band.edges_hz
        self._text = self.addLabel("Listening", color="k", justify="left", size="12pt")
        self.nextRow()
        below = "frequency (kHz)" if band.is_sound else "offset from the carrier (kHz)"
        plot = self.add_plot("", below, "strongest line (dBFS)")
        plot.setYRange(-120, 0)
        self._curve = plot.plot(pen="k", stepMode="center", fillLevel=-200, brush="#bbbbbb")

    def refresh(self) -> None:
        if count := self._latest():
            lines = answers(count) if count.fault is None else ADVICE[count.fault].split(". ")
            self._text.setText("<br>".join([f"<b>{headline(count)}</b>", *lines]))
            edges = np.linspace(*self._edges_hz, len(count.spectrum_db) + 1) / 1e3
            self._curve.setData(edges, count.spectrum_db)
