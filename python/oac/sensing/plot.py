# SPDX-License-Identifier: GPL-3.0-or-later
"""A site's expected error across the room, from above and from the side, with a path through it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..checks import FloatArray
from ..files.drawing import COLOURS, new_figure
from .coverage import Box, expected_error_m, places_of
from .site import Site

_CELLS = 40
_MARKERS = {"pixel": "s", "range": "^"}


def plot_site(
    site: Site,
    path: FloatArray,
    label: str,
    calibration_error_m: float,
    obstacles: Sequence[Box] = (),
    figure: Any = None,
) -> Any:
    """Draw two slices through the middle of `path`, (points, 3), and return the figure."""
    from matplotlib import colormaps, colors, ticker

    figure = figure or new_figure(11, 4.6)
    places = places_of(site)
    points = np.array([*places.values(), *path[np.isfinite(path[:, 0])]]).reshape(-1, 3)
    points = points if len(points) else np.zeros((1, 3))
    middle = np.nanmedian(path, axis=0) if np.isfinite(path).any() else points.mean(axis=0)
    margin_m = 0.1 * np.ptp(points, axis=0).max() or 1
    sides = np.linspace(points.min(axis=0) - margin_m, points.max(axis=0) + margin_m, _CELLS).T
    slices = []
    for upward in (1, 2):
        grid = np.tile(middle, (_CELLS, _CELLS, 1))
        grid[..., 0], grid[..., upward] = np.meshgrid(sides[0], sides[upward])
        errors = [
            expected_error_m(site, p, calibration_error_m, obstacles) for p in grid.reshape(-1, 3)
        ]
        slices.append(np.ma.masked_invalid(100 * np.reshape(errors, (_CELLS, _CELLS))))
    least = min((part.min() for part in slices if part.count()), default=1)
    look = {
        "norm": colors.LogNorm(least, 5 * least),
        "cmap": colormaps["YlGnBu"].with_extremes(bad="0.8"),
    }
    panels = figure.subplots(1, 2)
    for axes, upward, errors_cm in zip(panels, (1, 2), slices, strict=True):
        mesh = axes.pcolormesh(sides[0], sides[upward], errors_cm, rasterized=True, **look)
        axes.plot(path[:, 0], path[:, upward], color=COLOURS[1], linewidth=1.5, label=label)
        for number, place in places.items():
            at, marker = (place[0], place[upward]), _MARKERS.get(site[number].reads, "o")
            axes.plot(*at, marker, color="white", markeredgecolor="black")
            twins = [
                n
                for n, p in places.items()
                if np.allclose((p[0], p[upward]), at, atol=margin_m / 4)
            ]
            if number == twins[0]:
                box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
                axes.annotate(
                    ", ".join(map(str, twins)), at, (6, 5), textcoords="offset points", bbox=box
                )
        through = f"{'xyz'[3 - upward]} = {middle[3 - upward]:.1f} m"
        axes.set(
            xlabel="x (m)", ylabel=f"{'xyz'[upward]} (m)", aspect="equal", title=f"At {through}"
        )
    panels[0].fill([], [], color="0.8", label="not located")
    panels[0].legend(fontsize="small", loc="lower center", ncols=2)
    bar = figure.colorbar(mesh, ax=panels, extend="max", shrink=0.8, format="%.2g")
    bar.set_label("expected error of one fix (cm)")
    bar.set_ticks(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    bar.minorticks_off()
    return figure
