# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe the simulated world."""

import argparse
import math
from typing import Any

from .. import checks
from ..channels.interference import read_interference
from ..checks import ComplexArray
from ..flight.guidance import STILL
from ..sim.conditions import VEHICLES, Conditions
from ._values import point, span, whole


def add_world_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("simulated world")

    def add(flag: str, kind: Any, default: Any, metavar: str, meaning: str, **more: Any) -> None:
        shown = "none" if default in (None, math.inf, STILL) else default
        help_text = f"{meaning} (default: {shown})"
        group.add_argument(
            flag, type=kind, default=default, metavar=metavar, help=help_text, **more
        )

    add(
        "--vehicle",
        str,
        "point",
        "|".join(VEHICLES),
        "point changes speed at once, as in the paper; "
        "copter responds like ArduCopter; rotorpy is RotorPy's Crazyflie",
        choices=VEHICLES,
    )
    add(
        "--agility", float, 1, "FACTOR", "how many times faster than ArduCopter the copter responds"
    )
    add("--lag", float, 0, "SECONDS", "time constant of the point vehicle's velocity")
    add("--max-acceleration", float, math.inf, "M/S2", "the point vehicle's limit on each axis")
    add("--delay", float, 0, "SECONDS", "the time that a command takes to reach the vehicle")
    add("--wind", point, STILL, "X,Y,Z", "steady drift of the vehicle, in m/s")
    add("--gusts", float, 0, "M/S", "RMS of a random drift on each axis")
    add("--gust-time", float, 1, "SECONDS", "how long a gust lasts")
    add(
        "--noise-variance", float, 2, "M2", "variance of a sensor's position error per axis, in m^2"
    )
    add("--noise-time", float, 0, "SECONDS", "correlation time of a sensor's error; 0: none")
    add("--biased", whole, 0, "N", "sensors whose readings are off by --bias")
    add("--bias", float, 1, "METRES", "the biased sensors' error on every axis")
    add("--backwards", whole, 0, "N", "sensors that answer the opposite of what they see")
    add("--frozen", whole, 0, "N", "sensors that repeat one reading")
    add("--fault-time", float, 0, "SECONDS", "when the backwards and frozen sensors fail")
    add("--dead", whole, 0, "N", "sensors that send nothing")
    add(
        "--outage",
        span,
        None,
        "START:END",
        "seconds between which no sensor is heard; may be repeated",
        action="append",
    )
    add("--interference", str, None, "FILE", "an IQ recording that the receiver also hears")
    add("--interference-db", float, 20, "DB", "the interference's power above the noise")
    add(
        "--interference-rate",
        float,
        None,
        "RATE",
        "the interference's samples a second, if its file does not say",
    )
    group.add_argument(
        "--max-time",
        type=float,
        metavar="SECONDS",
        help="give up after this long (default: several times what the mission needs)",
    )


def conditions_from(flags: argparse.Namespace) -> Conditions:
    return Conditions(
        noise_variance=flags.noise_variance,
        wind=flags.wind,
        gust_speed=flags.gusts,
        gust_time_s=flags.gust_time,
        lag_s=flags.lag,
        max_acceleration=flags.max_acceleration,
        delay_s=flags.delay,
        num_biased=flags.biased,
        bias_m=flags.bias,
        num_backwards=flags.backwards,
        num_dead=flags.dead,
        num_frozen=flags.frozen,
        fault_time_s=flags.fault_time,
        noise_time_s=flags.noise_time,
        vehicle=flags.vehicle,
        agility=flags.agility,
    )


def interference_from(flags: argparse.Namespace, noise_power: float) -> ComplexArray | None:
    if flags.interference is None:
        return None
    gain = 10 ** (checks.number("--interference-db", flags.interference_db, -100, 100) / 10)
    return read_interference(
        flags.interference,
        sample_rate=flags.rate,
        power=gain * noise_power,
        file_rate=flags.interference_rate,
        rng=flags.seed,
    )
