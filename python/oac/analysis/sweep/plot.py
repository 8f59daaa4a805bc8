# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep as a figure for a paper: labelled axes, intervals, the theory, and its conditions."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ... import checks
from ...files.drawing import COLOURS, DASHES, MARKERS, as_text, new_figure

Row = dict[str, Any]

_MOST_CURVES = 200
_MOST_PANELS = 12
_MOST_MARKERS = 40
_Y_LABELS = {"cer": "error rate of the majority", "mse": "mean squared error of the sum"}
# For each setting: its title on an axis, and its value in a legend or a caption.
_WORDS = {
    "scheme": ("scheme", "{}"),
    "m": ("m", "m = {}"),
    "sensors": ("sensors", "{} sensors"),
    "snr_db": ("SNR of one sensor (dB)", "SNR {} dB"),
    "channel": ("channel", "{} channel"),
    "antennas": ("receive antennas", "antennas: {}"),
    "votes": ("votes in a round", "{} votes"),
    "votes_per_symbol": ("votes in a symbol", "{} votes a symbol"),
    "repeats": ("repeats", "repeats: {}"),
    "detector": ("detector", "{} detector"),
    "phase_error_deg": ("phase error (degrees RMS)", "phase error {}°"),
    "estimate_age_s": ("age of the channel estimate (s)", "estimate {} s old"),
    "speed_m_s": ("speed (m/s)", "{} m/s"),
    "carrier_hz": ("carrier (Hz)", "carrier {} Hz"),
    "sample_rate": ("sample rate (S/s)", "{} S/s"),
    "k_factor_db": ("Rician K-factor (dB)", "K-factor {} dB"),
    "timing_offset": ("largest timing offset (samples)", "timing offset to {} samples"),
    "carrier_offset": ("largest carrier offset (subcarriers)", "carrier offset to {} subcarriers"),
    "power_error_db": ("largest power error (dB)", "power error to {} dB"),
    "backoff_db": ("amplifier back-off (dB)", "back-off {} dB"),
    "groups": ("groups", "groups: {}"),
    "tones": ("tones", "{} tones"),
    "ayes": ("sensors that vote +1", "{} ayes"),
    "noes": ("sensors that vote -1", "{} noes"),
    "plus": ("P(+1)", "P(+1) = {}"),
    "zero": ("P(0)", "P(0) = {}"),
    "values": ("distribution of the values", "{} values"),
    "centre": ("centre of the values", "centre {}"),
    "spread": ("spread of the values", "spread {}"),
}
_ALWAYS_STATED = ("scheme", "m", "sensors", "snr_db", "channel", "plus", "zero", "values")
# These are stated unless they have this value, or none.
_USUAL = {"antennas": 1, "repeats": 1, "detector": "energy", "centre": None, "spread": None} | (
    dict.fromkeys(("timing_offset", "carrier_offset", "power_error_db", "backoff_db"), 0)
    | dict.fromkeys(("phase_error_deg", "estimate_age_s", "speed_m_s"), 0)
    | {"groups": 1, "tones": None, "ayes": None, "noes": None}
)


def shown(value: Any) -> str:
    """A setting in a table or a label. A file's name must not steer the terminal."""
    text = "-" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    return "".join(char if char.isprintable() else "?" for char in text)


def layout_of(
    points: Sequence[Row], swept: Sequence[str], x: str | None
) -> tuple[str, list[str], list[str]]:
    """The setting along the axis, and those that make curves and panels. Settings are enough."""
    sizes = {name: len(_distinct(points, name)) for name in swept}
    if x is None:
        numbers = [name for name in swept if _is_numeric(points, name) and name != "seed"]
        x = max(numbers or swept or ["snr_db"], key=lambda name: sizes.get(name, 0))
    else:
        checks.choice("the plot's x", x, swept or points[0])
    curves, panels = [name for name in swept if name != x], []
    crowded = len(curves) > 1 and len(_groups(points, curves)) > len(COLOURS)
    if crowded and sizes[curves[-1]] <= _MOST_PANELS:
        panels.append(curves.pop())
    if (count := len(_groups(points, curves))) > _MOST_CURVES:
        raise ValueError(f"the plot would have {count:,} curves, and the limit is {_MOST_CURVES}")
    return x, curves, panels


def draw_sweep(points: Sequence[Row], measure: str, swept: Sequence[str], x: str | None) -> Any:
    if not points:
        raise ValueError("the sweep has no finished point to plot")
    x, by_curve, by_panel = layout_of(points, swept, x)
    curves, panels = _groups(points, by_curve), _groups(points, by_panel)
    styles = dict(zip(curves, _styles(list(curves)), strict=True))
    columns = min(len(panels), 3)
    rows, width = math.ceil(len(panels) / columns), 5.2 if columns == 1 else 3.2 * columns + 0.6
    labels = _legend(curves, by_curve)
    abreast = max(int(width * 12 // (max(map(len, labels)) + 8)), 1)
    caption = textwrap.fill(_conditions(points, swept, x), int(width * 15))
    foot = 0.2 * math.ceil(len(curves) / abreast) + 0.15 if by_curve else 0
    height = 3.0 * rows + 0.2 * (caption.count("\n") + 1) + foot
    figure = new_figure(width, height, dpi=200)
    figure.get_layout_engine().set(rect=(0, foot / height, 1, 1 - foot / height))
    grid = figure.subplots(rows, columns, squeeze=False, sharey=True)
    names = None if _is_numeric(points, x) else _distinct(points, x)
    handles = {}
    for axes, (panel, inside) in zip(grid.flat, panels.items(), strict=False):
        for key, curve in _groups(inside, by_curve).items():
            handles[key] = _draw_curve(axes, curve, measure, x, names, styles[key])
        axes.set_title(as_text(_phrase(by_panel, panel)), fontsize="medium")
        _label_x(axes, points, x, names)
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    _label_y(grid[:, 0], points, measure)
    figure.suptitle(as_text(caption), fontsize="small")
    if by_curve:
        place = {"loc": "lower center", "ncols": min(abreast, len(curves))}
        keys = [handles[key] for key in curves]
        figure.legend(keys, map(as_text, labels), fontsize="small", frameon=False, **place)
    return figure


def _distinct(points: Iterable[Row], name: str) -> list[Any]:
    return list(dict.fromkeys(point[name] for point in points))


def _is_numeric(points: Sequence[Row], name: str) -> bool:
    return not any(isinstance(point[name], str | bool) for point in points)


def _groups(points: Iterable[Row], names: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for point in points:
        groups.setdefault(tuple(point[name] for name in names), []).append(point)
    return groups


def _styles(keys: list[tuple[Any, ...]]) -> list[tuple[str, str, Any]]:
    """Colour, marker and dashes. Of two settings, the first has the colours."""
    firsts, others = ([*dict.fromkeys(key[part] for key in keys)] for part in np.s_[:1, 1:])
    pairs = [(firsts.index(key[:1]), others.index(key[1:])) for key in keys]
    if len(others) == 1:
        pairs = [(n, n + n // len(COLOURS)) for n, _ in pairs]
    return [
        (COLOURS[a % len(COLOURS)], MARKERS[b % len(MARKERS)], DASHES[b % len(DASHES)])
        for a, b in pairs
    ]


def _phrase(names: Iterable[str], values: Iterable[Any]) -> str:
    pairs = ((name, value) for name, value in zip(names, values, strict=True) if value is not None)
    return ", ".join(_WORDS.get(n, ("", n + " = {}"))[1].format(shown(v)) for n, v in pairs)


def _legend(curves: dict[tuple[Any, ...], list[Row]], names: list[str]) -> list[str]:
    """Schemes are compared fairly only on equal subcarriers, so each one's share is stated."""
    labels = []
    for key, points in curves.items():
        shares = {point["symbols"] * point["subcarriers"] / point["votes"] for point in points}
        stated = "scheme" in names and len(shares) == 1
        share = f" ({round(shares.pop(), 1):g} subcarriers a vote)" if stated else ""
        labels.append((_phrase(names, key) or "none") + share)
    return labels


def _conditions(points: Sequence[Row], swept: Sequence[str], x: str) -> str:
    fixed = {}
    for name in (*_ALWAYS_STATED, *_USUAL):
        if name in points[0] and name not in (*swept, x):
            values = [value for value in _distinct(points, name) if value is not None]
            if len(values) == 1 and values[0] != _USUAL.get(name):
                fixed[name] = values[0]
    if "votes" not in swept and len(counts := _distinct(points, "votes")) == 1:
        fixed["votes"] = counts[0]
    theory = any(point["theory"] is not None for point in points)
    lines = " Heavy lines: theory." * theory
    lines += " Level lines: at infinity." * any(point[x] == math.inf for point in points)
    return f"{_phrase(fixed, fixed.values())}. Markers: simulation, with 95 % intervals.{lines}"


def _draw_curve(
    axes: Any,
    points: list[Row],
    measure: str,
    x: str,
    names: list[Any] | None,
    style: tuple[str, str, Any],
) -> tuple[Any, ...]:
    colour, marker, dashes = style
    places = [names.index(point[x]) if names else point[x] for point in points]
    results = [[point[key] for key in (measure, "low", "high", "theory")] for point in points]
    table = np.column_stack([np.array(places, float), np.array(results, float)])
    at, y, low, high, theory = table[np.argsort(table[:, 0])].T
    predicted = bool(np.isfinite(theory).all())
    look = {"color": colour, "linestyle": dashes, "linewidth": 1.6 if predicted else 0.7}
    # A point that lacks the setting, or has it infinite, is a level that holds all along the axis.
    for level in (theory if predicted else y)[~np.isfinite(at)]:
        axes.axhline(level, **look)
    seen = np.where(y > 0, y, np.nan)
    (line,) = axes.plot(
        at, theory if predicted else seen, **look | ({"linestyle": ""} if names else {})
    )
    if not np.isfinite(at).any():
        return (line,)
    some = slice(None, None, math.ceil(len(at) / _MOST_MARKERS))
    axes.vlines(at[some], np.where(y > 0, low, np.nan)[some], high[some], color=colour, lw=0.8)
    (marks,) = axes.plot(at[some], seen[some], marker, color=colour, fillstyle="none", ms=5)
    # No error was seen, so only the interval's upper end is known.
    axes.plot(at[y == 0], high[y == 0], marker=r"$\downarrow$", linestyle="", color=colour)
    return line, marks


def _label_x(axes: Any, points: Sequence[Row], x: str, names: list[Any] | None) -> None:
    axes.set_xlabel(_WORDS.get(x, (x,))[0])
    axes.grid(alpha=0.3)
    if names:
        axes.set_xticks(range(len(names)), [as_text(shown(name)) for name in names])
        axes.set_xlim(-0.5, len(names) - 0.5)
        return
    values = sorted(v for v in _distinct(points, x) if v is not None and math.isfinite(v))
    geometric = len(values) > 2 and values[0] > 0 and np.median(values) < values[-1] / 4
    if geometric and not x.endswith("_db"):
        axes.set_xscale("log")
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.get_major_locator().set_params(integer=True)


def _label_y(column: Iterable[Any], points: Sequence[Row], measure: str) -> None:
    """The axis spans what was measured. The theory may go on for many decades below."""
    from matplotlib.ticker import LogFormatterSciNotation

    lows = [point["low"] or point[measure] or point["high"] for point in points]
    highs = [point["high"] or point[measure] for point in points]
    for axes in column:
        axes.set_ylabel(_Y_LABELS[measure])
        if all(lows):
            axes.set(yscale="log", ylim=(min(lows) / 1.5, max(highs) * 1.5))
            # Under two decades, the powers of ten alone may give a single label.
            axes.yaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(1.8, 0.4)))
