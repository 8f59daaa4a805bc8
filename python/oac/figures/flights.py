# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's flights."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..channels.uplink import Uplink
from ..files.output import write_csv
from ..flight.guidance import Guidance, arrival_rounds_for
from ..flight.log import TRACK_COLUMNS, Flight, track_rows
from ..flight.mission import PAPER_ROUTE, PAPER_TARGET, Mission
from ..flowgraphs.flight import fly
from ..flight.plot import plot_flights
from .study import Study, rivals


@dataclass(frozen=True)
class Flights:
    by_feedback: dict[str, Flight]

    def save(self, stem: Path) -> list[Path]:
        paths = [stem.with_suffix(".png"), stem.with_suffix(".csv")]
        flights = self.by_feedback.items()
        rows = ((label, *row) for label, flight in flights for row in track_rows(flight))
        write_csv(paths[1], ("feedback", *TRACK_COLUMNS), rows)
        plot_flights(self.by_feedback, paths[0])
        return paths


def _with_each_feedback(study: Study, mission: Mission, hover_s: float, limit_s: float) -> Flights:
    guidance = Guidance(hover_s=hover_s)
    choices: dict[str, dict[str, Any]] = {}
    for m in (3, 6):
        for label, scheme in list(rivals(m, 3).items())[:2]:
            patient = replace(guidance, arrival_rounds=arrival_rounds_for(scheme))
            choices[label] = {"uplink": Uplink(scheme), "guidance": patient}
    choices["ideal majority"] = {"feedback": "ideal-mv", "guidance": guidance}
    choices["continuous"] = {"feedback": "continuous", "guidance": guidance}
    shared: dict[str, Any] = {"failsafe": False, "max_time_s": limit_s, "seed": study.seed}
    return Flights({label: fly(mission, **own, **shared) for label, own in choices.items()})


def flight_to_target(study: Study) -> Flights:
    return _with_each_feedback(study, PAPER_TARGET, math.inf, 10)


def flight_through_waypoints(study: Study) -> Flights:
    return _with_each_feedback(study, PAPER_ROUTE, 0, 40)
