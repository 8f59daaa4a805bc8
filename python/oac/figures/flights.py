# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's flights, and the two control laws side by side."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean, stdev
from typing import Any

from ..channels.uplink import Uplink
from ..files.output import write_csv
from ..flight.guidance import Guidance, arrival_rounds_for
from ..flight.log import TRACK_COLUMNS, Flight, track_rows
from ..flight.mission import PAPER_ROUTE, PAPER_TARGET, Mission
from ..flowgraphs.flight import fly
from ..sim.conditions import Conditions
from .chart import Chart, Curve, Sample
from .flight_plot import plot_flights
from .study import Study, rivals

_HOVER = "hover error (m RMS)"
_AIRS = {
    "calm": Conditions(),
    "wind 0.5 m/s": Conditions(wind=(-0.3, 0.35, 0.2)),
    "wind and gusts": Conditions(wind=(0.5, 0, 0), gust_speed=0.2),
    "lag 0.2 s": Conditions(lag_s=0.2),
    "delay 0.1 s": Conditions(delay_s=0.1),
}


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


def _hover(study: Study, x: float, control: str, conditions: Conditions, seeds: int) -> Sample:
    """The mean and the deviation over seeds of the RMS distance from 7 s on."""
    guidance = Guidance(control=control, hover_s=math.inf)
    flights = (
        fly(
            PAPER_TARGET,
            guidance=guidance,
            conditions=conditions,
            max_time_s=study.either(9, 15),
            seed=seed,
        )
        for seed in range(study.seed, study.seed + study.either(1, seeds))
    )
    errors = [flight.hover_rms_m(7) or 0 for flight in flights]
    spread = stdev(errors) if len(errors) > 1 else 0
    return Sample(x, mean(errors), mean(errors) - spread, mean(errors) + spread)


def control_in_weather(study: Study) -> Chart:
    curves = [
        Curve(law, [_hover(study, x, law, air, 20) for x, air in enumerate(_AIRS.values())], n, n)
        for n, law in enumerate(("sign", "margin"))
    ]
    title = "Hovering at (10, 8, 6), m = 6. Bars: deviation over seeds."
    return Chart(title, "", _HOVER, {"": curves}, 1, (0.01, 1), list(_AIRS))


def control_with_bad_sensors(study: Study) -> Chart:
    kinds = {"biased by 1 m": "num_biased", "voting backwards": "num_backwards", "dead": "num_dead"}
    counts = study.either((5, 15), (0, 5, 10, 15, 20))

    def curve(field: str, index: int, law: str) -> Curve:
        worlds = {2 * count: Conditions(**{field: count}) for count in counts}  # type: ignore[arg-type]
        samples = [_hover(study, share, law, world, 5) for share, world in worlds.items()]
        return Curve(law, samples, index, index)

    panels = {
        name: [curve(field, *law) for law in enumerate(("sign", "margin"))]
        for name, field in kinds.items()
    }
    title = "Hovering at (10, 8, 6) in calm air, m = 6, 50 sensors. Bars: deviation over seeds."
    return Chart(title, "bad sensors (%)", _HOVER, panels, 3, (0.01, 3))
