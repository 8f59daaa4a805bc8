# SPDX-License-Identifier: GPL-3.0-or-later
"""The three control laws side by side, each held to the same top speed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from importlib.util import find_spec
from statistics import mean, stdev

from ..channels.uplink import Uplink
from ..flight.guidance import CONTROLS, Guidance
from ..flight.log import Flight
from ..flight.missions.mission import Mission
from ..flowgraphs.flight import fly
from ..sim.conditions import VEHICLES, Conditions
from ..waveform.complementary import ComplementaryScheme
from .chart import Chart, Curve, Sample
from .study import Study

_LEG = Mission([(3, 2, 2)])
_SPEED, _SETTLED_S = 2, 7
_SETTING = "One leg to (3, 2, 2), at most 2 m/s on each axis, m = 6. Bars: deviation over seeds."
_HOVER = "hover error (m RMS)"
_AIRS = {
    "calm": Conditions(),
    "wind 0.5 m/s": Conditions(wind=(-0.3, 0.35, 0.2)),
    "wind and gusts": Conditions(wind=(0.5, 0, 0), gust_speed=0.2),
    "lag 0.2 s": Conditions(lag_s=0.2),
    "delay 0.1 s": Conditions(delay_s=0.1),
}
_SENSORS = {
    "50, the paper's": (50, Conditions()),
    "50, errors last 0.1 s": (50, Conditions(noise_time_s=0.1)),
    "5, good to 10 cm": (5, Conditions(noise_variance=0.1**2)),
    "5, good to 2 cm": (5, Conditions(noise_variance=0.02**2)),
}


def _flights(study: Study, control: str, conditions: Conditions, sensors: int = 50) -> list[Flight]:
    """Every law is told the sensors' true variance."""
    guidance = Guidance(
        control=control,
        max_speed=_SPEED,
        hover_s=math.inf,
        noise_variance=conditions.noise_variance,
    )
    seeds = 2 if conditions.vehicle == "rotorpy" else 5  # Its dynamics take most of the time.
    uplink = Uplink(ComplementaryScheme(), num_sensors=sensors)
    return [
        fly(
            _LEG,
            uplink=uplink,
            guidance=guidance,
            conditions=conditions,
            max_time_s=study.either(8, 15),
            seed=seed,
            flowgraph=False,
        )
        for seed in range(study.seed, study.seed + study.either(1, seeds))
    ]


def _hover_m(flight: Flight) -> float:
    """A flight that its law gave up counts with its distance at that moment."""
    return flight.hover_rms_m(_SETTLED_S) or flight.final_miss_m


def _sample(x: float, flights: Iterable[Flight], figure: Callable[[Flight], float]) -> Sample:
    values = list(map(figure, flights))
    spread = stdev(values) if len(values) > 1 else 0
    return Sample(x, mean(values), mean(values) - spread, mean(values) + spread)


def _hover_curves(study: Study, worlds: dict[int, Conditions]) -> list[Curve]:
    return [
        Curve(law, [_sample(x, _flights(study, law, w), _hover_m) for x, w in worlds.items()], n, n)
        for n, law in enumerate(CONTROLS)
    ]


def control_in_weather(study: Study) -> Chart:
    curves = _hover_curves(study, dict(enumerate(_AIRS.values())))
    title = f"The paper's vehicle and 50 sensors, whose errors are fresh each round.\n{_SETTING}"
    return Chart(title, "", _HOVER, {"": curves}, 1, (0.01, 1), list(_AIRS))


def control_with_bad_sensors(study: Study) -> Chart:
    kinds = {"biased by 1 m": "num_biased", "voting backwards": "num_backwards", "dead": "num_dead"}
    counts = study.either((5, 15), (0, 5, 10, 15, 20))
    panels = {
        name: _hover_curves(study, {2 * n: Conditions(**{field: n}) for n in counts})  # type: ignore[arg-type]
        for name, field in kinds.items()
    }
    title = f"The paper's vehicle and 50 sensors, in calm air. {_SETTING}"
    return Chart(title, "bad sensors (%)", _HOVER, panels, 3, (0.01, 5))


def control_by_vehicle(study: Study) -> Chart:
    """RotorPy has a panel if it is installed, and the study is not a quick one."""
    vehicles = [v for v in VEHICLES if v != "rotorpy" or (find_spec(v) and not study.quick)]
    flown = {
        (vehicle, law): [
            _flights(study, law, replace(conditions, vehicle=vehicle), count)
            for count, conditions in _SENSORS.values()
        ]
        for vehicle in vehicles
        for law in CONTROLS
    }
    figures = {"hover error, RMS": _hover_m, "farthest off the leg": lambda f: f.off_route_m}
    panels = {
        f"{vehicle}: {name}": [
            Curve(law, [_sample(x, f, figure) for x, f in enumerate(flown[vehicle, law])], n, n)
            for n, law in enumerate(CONTROLS)
        ]
        for name, figure in figures.items()
        for vehicle in vehicles
    }
    return Chart(_SETTING, "sensors", "metres", panels, len(vehicles), (1e-3, 10), list(_SENSORS))
