# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure of curves in panels, saved as a picture and as a table."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files.drawing import COLOURS, DASHES, MARKERS, as_text, new_figure, save_with_table


class Sample(NamedTuple):
    x: float
    y: float
    low: float | None = None
    high: float | None = None
    theory: float | None = None


class Curve(NamedTuple):
    """With a theory, the line is the theory and the markers are the simulation."""

    label: str
    samples: Sequence[Sample]
    colour: int
    style: int = 0


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    panels: dict[str, list[Curve]]
    columns: int = 1
    log_range: tuple[float, float] | None = None
    x_names: Sequence[str] = ()  # of x = 0, 1, ..., which are then not joined
    markers: bool = True
    log_x: bool = False
    x_labels: Sequence[str] = ()  # one for each panel, if they differ
    y_labels: Sequence[str] = ()

    def save(self, stem: Path, formats: Sequence[str] = ("png",)) -> list[Path]:
        """The table's last two columns say what its x and y are."""
        rows = (
            (panel, curve.label, self.x_names[int(x)] if self.x_names else x, *values, *titles)
            for (panel, curves), titles in zip(self.panels.items(), self._titles(), strict=True)
            for curve in curves
            for x, *values in curve.samples
        )
        header = ("panel", "curve", *Sample._fields, "x_title", "y_title")
        return save_with_table(self._draw(), stem, formats, header, rows)

    def _titles(self) -> list[tuple[str, str]]:
        """Of each panel's axes."""
        x = self.x_labels or [self.x_label] * len(self.panels)
        y = self.y_labels or [self.y_label] * len(self.panels)
        return list(zip(x, y, strict=True))

    def _draw(self) -> Any:
        rows = math.ceil(len(self.panels) / self.columns)
        figure = new_figure(4.2 * self.columns + 3.4, 3.5 * rows + 0.9)
        grid = figure.subplots(rows, self.columns, squeeze=False, sharey=True)
        legend = {}
        for axes, (name, curves), (x_label, y_label) in zip(
            grid.flat, self.panels.items(), self._titles(), strict=True
        ):
            for curve in curves:
                legend[as_text(curve.label)] = self._draw_curve(axes, curve)
            axes.set_title(name, fontsize="medium")
            axes.set(xlabel=x_label, ylabel=y_label if axes in grid[:, 0] else None)
            if self.log_x:
                axes.set_xscale("log", base=2)
                axes.xaxis.set_major_formatter("{x:g}")
            axes.grid(alpha=0.3)
            if self.log_range:
                axes.set(yscale="log", ylim=self.log_range)
            if self.x_names:
                names = [textwrap.fill(name, 9) for name in self.x_names]
                axes.set_xticks(range(len(names)), names, fontsize="small")
        figure.suptitle(self.title, fontsize="medium")
        grid[0, -1].legend(
            legend.values(), legend, loc="upper left", bbox_to_anchor=(1.02, 1), fontsize="small"
        )
        return figure

    def _draw_curve(self, axes: Any, curve: Curve) -> tuple[Any, ...]:
        x, y, low, high, theory = np.array(curve.samples, float).T
        if self.log_range and self.markers:
            y[y <= 0] = np.nan
        colour = COLOURS[curve.colour % len(COLOURS)]
        through = y if np.isnan(theory).all() else theory
        dashes = "" if self.x_names else DASHES[curve.style % len(DASHES)]
        (line,) = axes.plot(x, through, linestyle=dashes, color=colour, linewidth=1.2)
        if not self.markers:
            return (line,)
        barred = np.isfinite(y + low)
        axes.vlines(x[barred], low[barred], high[barred], color=colour, linewidth=0.8)
        (marks,) = axes.plot(
            x, y, MARKERS[curve.style % len(MARKERS)], color=colour, fillstyle="none", ms=5
        )
        return line, marks
