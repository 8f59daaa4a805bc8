# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights of one mission, in time and in space."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..files.text import FilePath
from .log import Flight
from ..files.drawing import COLOURS, new_figure, save_figure

_MOST_POINTS = 5000


def plot_flights(flights: Mapping[str, Flight], path: FilePath) -> None:
    figure = new_figure(11, 5.2)
    left, right = figure.subfigures(1, 2, width_ratios=(1.15, 1))
    in_time = left.subplots(3, 1, sharex=True)
    in_space = right.add_subplot(projection="3d")
    for (label, flight), colour in zip(flights.items(), COLOURS, strict=False):
        step = flight.rounds // _MOST_POINTS + 1
        positions = flight.positions[::step].T
        in_space.plot(*positions, color=colour, linewidth=1.1, label=label)
        for axes, position in zip(in_time, positions, strict=True):
            axes.plot(flight.times_s[::step], position, color=colour, linewidth=1.1)
    first = next(iter(flights.values()))
    _label_time(in_time, first if len(flights) == 1 else None)
    _label_space(in_space, first)
    save_figure(figure, path)


def _label_time(panels: Any, only: Flight | None) -> None:
    for index, (axes, name) in enumerate(
        zip(panels, ("x, east", "y, north", "z, up"), strict=True)
    ):
        axes.set_ylabel(f"{name} (m)")
        axes.grid(alpha=0.3)
        if only is None or not only.rounds:
            continue
        track = only.track[:: only.rounds // _MOST_POINTS + 1]
        target = np.array(only.mission.waypoints)[track[:, 4].astype(int), index]
        axes.step(track[:, 0], target, "k--", where="post", linewidth=0.8, label="waypoint")
        if not track[:, 5].all():
            shading = {"transform": axes.get_xaxis_transform(), "color": "0.85", "linewidth": 0}
            axes.fill_between(track[:, 0], 0, 1, track[:, 5] == 0, label="holding", **shading)
    if only is not None and only.rounds:
        panels[0].legend(fontsize="small")
    panels[-1].set_xlabel("time (s)")


def _label_space(axes: Any, flight: Flight) -> None:
    route = np.array([flight.mission.start, *flight.mission.waypoints])
    axes.plot(*route[:1].T, "ks", label="start")
    axes.plot(*route[1:].T, "ko", fillstyle="none", markersize=9, label="waypoints")
    for name, (low, high) in zip("xyz", zip(route.min(0), route.max(0), strict=True), strict=True):
        seen = getattr(axes, f"get_{name}lim")()
        axes.set(**{f"{name}lim": (min(seen[0], low - 1), max(seen[1], high + 1))})
    axes.set(xlabel="x (m)", ylabel="y (m)", zlabel="z (m)")
    axes.set_box_aspect(None, zoom=0.88)
    axes.legend(loc="upper left", fontsize="small", ncols=2)
