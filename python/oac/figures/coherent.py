# SPDX-License-Identifier: GPL-3.0-or-later
"""The figure that the paper argues from: where its scheme overtakes a coherent one.

At m = 4 and m = 8 both have exactly the same subcarriers. Nobody abstains, so both spend the same
energy too. The coherent scheme gets its channel estimates for nothing.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from typing import Any

import numpy as np

from ..analysis.experiment import Experiment
from ..channels.uplink import Uplink
from ..waveform.coherent import CoherentScheme
from ..waveform.complementary import ComplementaryScheme
from ..waveform.scheme import Scheme
from .chart import Chart, Curve, Sample
from .study import Study

_AGE_S = 0.003
# The setting, its largest value, its unit and its axis.
_FAULTS = (
    ("phase_error_deg", 120, "°", "phase error of each sensor (degrees RMS)"),
    ("speed_m_s", 15, " m/s", "speed (m/s), with estimates 3 ms old at 2.4 GHz"),
)


def _experiment(scheme: Scheme, fading: str) -> Experiment:
    return Experiment(Uplink(scheme, num_sensors=51, channel=fading), plus=0.6)


def _with_fault(m: int, fading: str, setting: str, size: float) -> Experiment:
    fault: dict[str, Any] = {setting: size, "estimate_age_s": _AGE_S}
    return _experiment(replace(CoherentScheme(m, 2**m // m), **fault), fading)


def crossing(samples: Sequence[Sample], level: float) -> float | None:
    """The first x at which a rising curve passes the level, or None if it does not."""
    for before, after in pairwise(samples):
        if before.y < level <= after.y:
            return float(np.interp(level, (before.y, after.y), (before.x, after.x)))
    return None


def coherent_crossover(study: Study) -> Chart:
    panels = {}
    for fading, (setting, largest, unit, axis) in product(("selective", "flat"), _FAULTS):
        curves, found, name = [], [], axis.partition(" (")[0]
        for colour, m in enumerate((4, 8)):
            sizes = np.linspace(0, largest, study.either(5, 13)).round(6)
            most = study.either(2**19, 2**16) // 2**m  # A quick study takes a fiftieth of them.
            coherent = study.sweep(sizes, partial(_with_fault, m, fading, setting), most=most)
            own = _experiment(ComplementaryScheme(m, m), fading)
            (level,) = study.sweep([0], lambda _, own=own: own)  # type: ignore[misc]
            steady = [level._replace(x=x, theory=None) for x in (0, largest)]
            curves.append(Curve(f"coherent, {2**m // m} subcarriers a vote", coherent, colour, 1))
            curves.append(Curve(f"complementary, m = {m}", steady, colour, 0))
            x = crossing(coherent, level.y)
            found.append(f"{'nowhere' if x is None else f'at {x:.2g}{unit}'} (m = {m})")
        # A quick study has too few points to place the crossing.
        crossings = f": overtaken\n{' and '.join(found)}"
        panels[f"{fading} fading{study.either(f', against {name}', crossings)}"] = curves
    title = (
        "Truncated channel inversion against the complementary scheme, at equal subcarriers and "
        "energy.\n51 sensors at 10 dB, P(+1) = 0.6, none abstain. Bars: 95 % intervals."
    )
    axes = [fault[-1] for fault in _FAULTS] * 2
    return Chart(title, "", "error rate of the majority", panels, 2, (3e-3, 1), x_labels=axes)
