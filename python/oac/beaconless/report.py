# SPDX-License-Identifier: GPL-3.0-or-later
"""A count in words, for a terminal or a window."""

import numpy as np

from .band import Band
from .tally import Count

_HEADLINES = {
    "nobody": "Hears nobody",
    "something else": "Hears something else",
    "clipping": "The input clips",
    "too close": "Too close to call",
}
ADVICE = {
    "nobody": "Start a voter, or bring it closer. All must have the same votes and groups.",
    "something else": "It is not this vote. All must have the same votes and groups.",
    "clipping": "Lower the input's gain, or turn the voters down.",
    "too close": "A signal that is unclear could turn a majority. Hold still, and check the seats.",
}
_MAJORITIES = {1: "AYE", -1: "NO", 0: "tie"}
_SHADES = " .:-=+*#"
_DB_A_SHADE = 6
_SAME_LEVEL_DB = 1


def headline(count: Count) -> str:
    if count.fault:
        return _HEADLINES[count.fault]
    if count.seats:
        return f"Seats heard: {len(count.seats)} ({_runs(count.seats)})"
    return f"Level {count.level_db:.0f} dBFS. Without groups, a louder voter counts for more."


def answers(count: Count) -> list[str]:
    """A line for each question of a valid count."""
    lines = []
    for index, (vote, margin) in enumerate(zip(count.votes, count.margin, strict=True)):
        seats = f"{count.ayes[index]} to {count.noes[index]}, " if count.seats else ""
        lines.append(f"Question {index + 1}: {_MAJORITIES[vote]:<3}  {seats}margin {margin:+.2f}")
    return lines


def spectrum_line(count: Count, band: Band) -> str:
    """Each shade is 6 dB, down from the strongest line."""
    levels = np.array(count.spectrum_db)
    shades = np.maximum(len(_SHADES) - 1 - (levels.max() - levels) // _DB_A_SHADE, 0)
    low, high = (edge / 1e3 for edge in band.edges_hz)
    bars = "".join(_SHADES[int(shade)] for shade in shades)
    return f"{low:.4g} |{bars}| {high:.4g} kHz, peak {levels.max():.0f} dBFS"


def level_advice(level_db: float, reference_db: float) -> str:
    difference = level_db - reference_db
    if abs(difference) <= _SAME_LEVEL_DB:
        return f"Level {level_db:.1f} dBFS: matches the first voter"
    way = "down" if difference > 0 else "up"
    return f"Level {level_db:.1f} dBFS: turn this voter {way} by {abs(difference):.0f} dB"


def _runs(seats: list[int]) -> str:
    runs = np.split(seats, np.flatnonzero(np.diff(seats) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
