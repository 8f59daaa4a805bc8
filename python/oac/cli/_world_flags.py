# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe the simulated world."""

import argparse
import math

from .. import checks
from ..channels.interference import read_interference
from ..checks import ComplexArray
from ..sim.conditions import Conditions
from ._values import point, span, whole


def add_world_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("simulated world").add_argument
    add("--noise-variance", type=float, default=2, metavar="M2", help="of a sensor's estimate (2)")
    add("--wind", type=point, default=(0, 0, 0), metavar="X,Y,Z", help="steady, in m/s")
    add("--gusts", type=float, default=0, metavar="M/S", help="RMS on each axis")
    add("--gust-time", type=float, default=1, metavar="SECONDS", help="how long one lasts (1)")
    add("--lag", type=float, default=0, metavar="SECONDS", help="of the vehicle's velocity")
    add("--max-acceleration", type=float, default=math.inf, metavar="M/S2")
    add("--delay", type=float, default=0, metavar="SECONDS", help="from command to vehicle")
    add("--biased", type=whole, default=0, metavar="N", help="sensors that are off by --bias")
    add("--bias", type=float, default=1, metavar="METRES", help="(1)")
    add("--backwards", type=whole, default=0, metavar="N", help="sensors that vote the opposite")
    add("--dead", type=whole, default=0, metavar="N", help="sensors that send nothing")
    add("--outage", type=span, action="append", metavar="START:END", help="no sensor is heard")
    add("--interference", metavar="FILE", help="an IQ recording that the receiver also hears")
    add("--interference-db", type=float, default=20, metavar="DB", help="above the noise (20)")
    add("--interference-rate", type=float, metavar="RATE", help="if the file does not say")
    add("--max-time", type=float, metavar="SECONDS", help="give up after this long")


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
