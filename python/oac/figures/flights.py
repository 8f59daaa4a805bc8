# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's flights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..channels.uplink import Uplink
from ..files.drawing import save_with_table
from ..flight.guidance import Guidance, arrival_rounds_for
from ..flight.log import TRACK_COLUMNS, Flight, track_rows
from ..flight.missions.mission import PAPER_ROUTE, PAPER_TARGET, Mission
from ..flight.plot import plot_flights
from ..flowgraphs.flight import fly
from ..waveform.baselines import GoldenbaumScheme
from .study import Study, rivals


@dataclass(frozen=True)
class Flights:
    by_feedback: dict[str, Flight]

    def save(self, stem: Path, formats: Sequence[str] = ("png",)) -> list[Path]:
        flights = self.by_feedback.items()
        rows = ((label, *row) for label, flight in flights for row in track_rows(flight))
        figure = plot_flights(self.by_feedback)
        return save_with_table(figure, stem, formats, ("feedback", *TRACK_COLUMNS), rows)


def _with_each_feedback(study: Study, mission: Mission, hover_s: float, limit_s: float) -> Flights:
    """The paper's six, and two that make its comparisons even.

    Three votes at m = 6 take 64 subcarriers, which Goldenbaum's scheme has at L = 21 and not at 11.
    A vote moves the UAV at 2 m/s, where continuous feedback may reach 3.
    """
    guidance = Guidance(hover_s=hover_s)
    schemes = dict(pair for m in (3, 6) for pair in list(rivals(m, 3).items())[:2])
    schemes |= {"Goldenbaum, L = 21": GoldenbaumScheme(3, 21), **study.own_schemes(6, 3)}
    choices: dict[str, dict[str, Any]] = {}
    for label, scheme in schemes.items():
        patient = replace(guidance, arrival_rounds=arrival_rounds_for(scheme))
        choices[label] = {"uplink": Uplink(scheme), "guidance": patient}
    choices["ideal majority"] = {"feedback": "ideal-mv", "guidance": guidance}
    choices["continuous"] = {"feedback": "continuous", "guidance": guidance}
    slowed = replace(guidance, max_speed=2)
    choices["continuous at 2 m/s"] = {"feedback": "continuous", "guidance": slowed}
    shared: dict[str, Any] = {"failsafe": False, "max_time_s": limit_s, "seed": study.seed}
    return Flights({label: fly(mission, **own, **shared) for label, own in choices.items()})


def flight_to_target(study: Study) -> Flights:
    return _with_each_feedback(study, PAPER_TARGET, math.inf, 10)


def flight_through_waypoints(study: Study) -> Flights:
    return _with_each_feedback(study, PAPER_ROUTE, 0, 40)
