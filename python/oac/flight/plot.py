# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights of one mission, in time and in space."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from ..checks import FloatArray
from ..files.drawing import COLOURS, DASHES, as_text, new_figure, save_figure
from ..files.text import FilePath
from .missions.mission import Mission

_MAX_POINTS = 5000
_AXES = ("x, east", "y, north", "z, up")


class Flown(Protocol):
    """What a plot needs of a `Flight`, which imports this module."""

    @property
    def mission(self) -> Mission: ...
    @property
    def track(self) -> FloatArray: ...


def plot_flights(flights: Mapping[str, Flown], path: FilePath | None = None) -> Any:
    """Return the figure, and save it if there is a path."""
    figure = new_figure(11, 5.2)
    left, right = figure.subfigures(1, 2, width_ratios=(1.15, 1))
    in_time = left.subplots(3, 1, sharex=True)
    in_space = right.add_subplot(projection="3d")
    for index, (label, flight) in enumerate(flights.items()):
        lap, place = divmod(index, len(COLOURS))
        look = {"color": COLOURS[place], "linestyle": DASHES[lap % len(DASHES)], "linewidth": 1.1}
        times, *positions = flight.track[:: len(flight.track) // _MAX_POINTS + 1, :4].T
        in_space.plot(*positions, label=as_text(label), **look)
        for axes, position in zip(in_time, positions, strict=True):
            axes.plot(times, position, **look)
    first = next(iter(flights.values()))
    _label_time(in_time, first if len(flights) == 1 and len(first.track) else None)
    _label_space(in_space, first)
    if path is not None:
        save_figure(figure, path)
    return figure


def _label_time(panels: Any, only: Flown | None) -> None:
    for index, (axes, name) in enumerate(zip(panels, _AXES, strict=True)):
        axes.set_ylabel(f"{name} (m)")
        axes.grid(alpha=0.3)
        if only is None:
            continue
        track = only.track[:: len(only.track) // _MAX_POINTS + 1]
        target = np.array(only.mission.waypoints)[track[:, 4].astype(int), index]
        axes.step(track[:, 0], target, "k--", where="post", linewidth=0.8, label="waypoint")
        if not track[:, 5].all():
            shading = {"transform": axes.get_xaxis_transform(), "color": "0.85", "linewidth": 0}
            axes.fill_between(track[:, 0], 0, 1, track[:, 5] == 0, label="holding", **shading)
    if only is not None:
        panels[0].legend(fontsize="small")
    panels[-1].set_xlabel("time (s)")


def _label_space(axes: Any, flight: Flown) -> None:
    route = np.array([flight.mission.start, *flight.mission.waypoints])
    axes.plot(*route[:1].T, "ks", label="start")
    axes.plot(*route[1:].T, "ko", fillstyle="none", markersize=9, label="waypoints")
    for name, (low, high) in zip("xyz", zip(route.min(0), route.max(0), strict=True), strict=True):
        seen = getattr(axes, f"get_{name}lim")()
        axes.set(**{f"{name}lim": (min(seen[0], low - 1), max(seen[1], high + 1))})
    axes.set(xlabel="x (m)", ylabel="y (m)", zlabel="z (m)")
    axes.set_box_aspect(None, zoom=0.88)
    axes.legend(loc="upper left", fontsize="small", ncols=2)
