# SPDX-License-Identifier: GPL-3.0-or-later
"""How kind the simulated world is. The defaults are the paper's."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

from .. import checks
from ..checks import Point
from ..flags import Flag
from ..flight.guidance import Guidance
from ..flight.missions.mission import Box, Mission, checked_box
from ..limits import MAX_SENSORS
from ..sensing.coverage import best_place, survey
from ..sensing.position import PositionSensor
from ..sensing.query import MAX_LATENCY_S
from ..sensing.site import Site, as_site

VEHICLES = ("point", "copter", "rotorpy")

Spell = tuple[int, float, float]

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The air, the vehicle and the sensors of a simulated flight.

    Args:
        noise_variance: the variance of a sensor's position error on each axis, in m^2.
        wind: the vehicle's steady drift, in m/s.
        gust_speed: RMS of a random drift on each axis, in m/s.
        gust_time_s: how long a gust lasts: its correlation time.
        lag_s: time constant with which the point vehicle takes up a commanded velocity.
        max_acceleration: the point vehicle's limit on each axis, in m/s^2.
        delay_s: how long a command takes to reach the vehicle, rounded to whole rounds.
        num_biased: sensors whose estimates are off by `bias_m` on every axis.
        bias_m: the biased sensors' error.
        num_backwards: sensors that vote the opposite of what they see.
        num_dead: sensors that send nothing.
        num_frozen: sensors that repeat one reading for ever.
        fault_time_s: when the backwards sensors turn, and the frozen ones freeze.
        noise_time_s: how long a sensor's error lasts: its correlation time. 0 is fresh each round.
        vehicle: "point" changes speed at once, as in the paper. "copter" responds as ArduCopter's
            firmware does in its simulator. "rotorpy" is RotorPy's Crazyflie, and needs that extra.
        agility: how many times faster than ArduCopter the copter responds.
        site: a file that says where the cameras or anchors are, or a list of them. They replace
            the paper's sensors, and are flown under track control.
        sensor_rate_hz: readings a second from each sensor. By default 30, and one each round for
            the paper's sensors. This and the settings below turn those into a site's.
        latency_s: the time from a reading's capture to its arrival. The sensors know it.
        jitter_s: the deviation of that latency, which they do not know.
        calibration_error_m: the deviation on each axis of a sensor's true place from the site's.
        outlier_share: the share of readings that are of a place 0.3 to 30 m from the UAV.
        blind: a sensor's id, and the seconds between which it sees nothing. By default never.
        obstacles: boxes ((x0, x1), (y0, y1), (z0, z1)) that no sensor sees through.
    """

    noise_variance: Annotated[float, Flag("--noise-variance M2")] = 2.0
    wind: Point = (0.0, 0.0, 0.0)
    gust_speed: Annotated[float, Flag("--gusts M/S")] = 0.0
    gust_time_s: float = 1.0
    lag_s: float = 0.0
    max_acceleration: Annotated[float, Flag("--max-acceleration M/S2")] = math.inf
    delay_s: float = 0.0
    num_biased: int = 0
    bias_m: float = 1.0
    num_backwards: int = 0
    num_dead: int = 0
    num_frozen: int = 0
    fault_time_s: float = 0.0
    noise_time_s: float = 0.0
    vehicle: Annotated[str, Flag(choices=VEHICLES)] = "point"
    agility: Annotated[float, Flag("--agility FACTOR")] = 1.0
    site: Annotated[Any, Flag("--site FILE")] = None
    sensor_rate_hz: float | None = None
    latency_s: float = 0.0
    jitter_s: float = 0.0
    calibration_error_m: float = 0.0
    outlier_share: Annotated[float, Flag("--outliers P")] = 0.0
    blind: Annotated[tuple[Spell, ...], Flag("--blind ID:START[:END]", repeated=True)] = ()
    obstacles: tuple[Box, ...] = ()

    def __post_init__(self) -> None:
        for name in ("noise_variance", "gust_speed", "lag_s", "noise_time_s", "fault_time_s"):
            checks.number(name, getattr(self, name), 0, 1e6)
        for name in ("num_biased", "num_backwards", "num_dead", "num_frozen"):
            checks.settle(self, **{name: checks.integer(name, getattr(self, name), 0, MAX_SENSORS)})
        checks.number("delay_s", self.delay_s, 0, 60)
        checks.number("bias_m", self.bias_m)
        checks.positive("gust_time_s", self.gust_time_s)
        checks.positive("max_acceleration", self.max_acceleration, finite=False)
        checks.settle(self, wind=checks.point("wind", self.wind))
        checks.number("agility", self.agility, 0.1, 10)
        is_point = checks.choice("vehicle", self.vehicle, VEHICLES) == "point"
        if not is_point and (self.lag_s or self.max_acceleration < math.inf):
            raise ValueError(f"vehicle {self.vehicle} has its own lag and acceleration: give none")
        if self.vehicle != "copter" and self.agility != 1:
            raise ValueError(f"agility is for vehicle copter, not {self.vehicle}")
        self._check_site()

    @property
    def has_site(self) -> bool:
        """Whether the sensors are a site's, and not the paper's instant ones."""
        faults = (self.jitter_s, self.calibration_error_m, self.outlier_share, self.blind)
        return any((self.site, self.sensor_rate_hz, self.latency_s, *faults))

    def _check_site(self) -> None:
        if self.sensor_rate_hz is not None:
            checks.number("sensor_rate_hz", self.sensor_rate_hz, 2, 1000)
        checks.number("latency_s", self.latency_s, 0, MAX_LATENCY_S)
        checks.number("jitter_s", self.jitter_s, 0, MAX_LATENCY_S)
        checks.number("calibration_error_m", self.calibration_error_m, 0, 100)
        checks.number("outlier_share", self.outlier_share, 0, 1)
        checks.settle(
            self,
            site=None if self.site is None or self.site == "" else as_site(self.site),
            blind=tuple(map(_checked_spell, checks.items("blind", self.blind))),
            obstacles=tuple(map(checked_box, checks.items("obstacles", self.obstacles))),
        )
        if self.site:
            best_place(self.site)
        if self.obstacles and not self.site:
            raise ValueError("obstacles need a site, which says where the sensors are")
        for name in ("num_backwards", "noise_time_s"):
            if self.has_site and getattr(self, name):
                raise ValueError(f"{name} is for the paper's sensors, not for those of a site")


def site_of(conditions: Conditions, num_sensors: int) -> Site | None:
    """The given site, or else so many position sensors if they are to be slow, late or faulty."""
    site: Site | None = conditions.site
    if site and len(site) != num_sensors:
        raise ValueError(f"the site has {len(site)} sensors, not {num_sensors}")
    if site or not conditions.has_site:
        return site
    sensor = PositionSensor(deviation_m=max(math.sqrt(conditions.noise_variance), 1e-4))
    return Site([sensor] * checks.sensor_count(num_sensors))


def check_site(conditions: Conditions, mission: Mission) -> None:
    """Warn if the site does not see the whole route."""
    route = [mission.start, *mission.waypoints]
    if conditions.site and (gap := survey(conditions.site, route, 0, conditions.obstacles)[1]):
        _log.warning(gap)


def guidance_for(conditions: Conditions, guidance: Guidance) -> Guidance:
    """The controller is told that its sensors are a site's, and how well they were placed."""
    if not conditions.has_site:
        return guidance
    stated_m = guidance.calibration_error_m
    error_m = conditions.calibration_error_m if stated_m is None else stated_m
    return replace(guidance, fusion=True, calibration_error_m=error_m)


def _checked_spell(spell: object) -> Spell:
    parts = checks.items("each of blind", spell)
    if len(parts) != 3:
        raise ValueError(f"each of blind must be an id, a start and an end, not {spell!r}")
    start_s = checks.number("a blind spell's start", parts[1], 0)
    end_s = checks.number("a blind spell's end", parts[2], start_s, finite=False)
    return checks.integer("a blind sensor's id", parts[0], 1, MAX_SENSORS), start_s, end_s
