# SPDX-License-Identifier: GPL-3.0-or-later
"""What happened on a link, round by round."""

import math
from array import array
from typing import Any

import numpy as np

from ..checks import FloatArray
from ..files.drawing import COLOURS, new_figure, save_figure
from ..files.text import FilePath
from ..link.phy.rounds import Round

_MAX_VOTES = 6
_MAX_POINTS = 5000


class RoundsPlot:
    """Keeps about 50 bytes of each round, and only the first few votes."""

    def __init__(self, num_votes: int) -> None:
        self._num_votes = min(num_votes, _MAX_VOTES)
        self._values = array("f")

    def add(self, result: Round) -> None:
        polled = (result.poll, result.power_error_db, result.delay)
        self._values.extend([result.time_s, result.valid, result.sensors, result.sensors_voting])
        self._values.extend(math.nan if value is None else value for value in polled)
        self._values.extend(result.margin[: self._num_votes])

    def save(self, path: FilePath) -> None:
        columns = np.array(self._values).reshape(-1, 7 + self._num_votes).T
        time_s, valid, present, voting, poll, level_db, delay, *margins = columns
        timed = bool(np.isfinite(delay).any())
        figure = new_figure(9, 7.5 if timed else 6)
        panels = figure.subplots(3 + timed, 1, sharex=True)
        some = slice(None, None, len(time_s) // _MAX_POINTS + 1)
        for number, margin in enumerate(margins):
            shown = np.where(valid, margin, np.nan)[some]
            style = {"color": COLOURS[number], "linewidth": 0.8, "label": f"vote {number + 1}"}
            panels[0].plot(time_s[some], shown, **style)
        panels[1].step(time_s[some], present[some], "k--", where="post", label="answer their poll")
        panels[1].step(time_s[some], voting[some], color=COLOURS[0], where="post", label="vote")
        if not valid.all():
            lost = time_s[valid == 0]
            marks = lost[:: len(lost) // _MAX_POINTS + 1]
            panels[1].plot(marks, 0 * marks, "|", color=COLOURS[1], label="invalid round")
        panels[1].yaxis.get_major_locator().set_params(integer=True)
        panels[1].set_ylim(-0.3, 1.1 * present.max() + 0.3)
        for axes, values in zip(panels[2:], (level_db, delay), strict=False):
            _by_sensor(axes, time_s, poll, values)
        labels = ("margin (sensors)", "sensors", "level error (dB)", "delay (samples)")
        for axes, label in zip(panels, labels, strict=False):
            axes.set_ylabel(label)
            axes.grid(alpha=0.3)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
        panels[-1].set_xlabel("time (s)")
        save_figure(figure, path)


def _by_sensor(axes: Any, time_s: FloatArray, poll: FloatArray, values: FloatArray) -> None:
    heard = np.flatnonzero(np.isfinite(values))
    ids = np.unique(poll[heard])
    named = len(ids) <= len(COLOURS)
    groups = [heard[poll[heard] == each] for each in ids] if named else [heard]
    for group, colour in zip(groups, COLOURS, strict=False):
        group = group[:: len(group) // _MAX_POINTS + 1]
        label = f"sensor {poll[group[0]]:.0f}" if named else f"{len(ids)} sensors"
        axes.plot(time_s[group], values[group], ".", color=colour, markersize=3, label=label)
