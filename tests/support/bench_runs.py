# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole links on the bench. Tests run short ones, and this prints the figures of the manual:

PYTHONPATH=tests .venv/bin/python -m support.bench_runs [--real-time] [--groups N]
"""

import argparse
import json
import math
import os
from typing import NamedTuple

import numpy as np

from support.bench import bench_for

# One question is unanimous, and two are lost if the wrong sensor is missing.
BALLOTS = ([1, 1, -1], [1, -1, 1], [1, 1, 1])
STALL_LEN = 15_000
_OVERFLOW_LEN = {"usrp": 45_000, "pluto": 22_000}


class Tally(NamedTuple):
    rounds: int
    valid: int
    wrong: int  # valid, and not the majority of all the sensors
    misread: int  # of those, how many no absent sensor explains


class Vote:
    """A UAV on radio 0, and a sensor with a fixed ballot on each of the others."""

    def __init__(self, bench, uav_flags="", link_flags=""):
        self.bench = bench
        ballots = BALLOTS[: len(bench.radios) - 1]
        self.majority = np.sign(np.sum(ballots, axis=0)).tolist()
        link = f"--votes 3 {link_flags}"
        self.sensors = [
            bench.node(n, f"sensor {link} --id {n} --stale inf", feed=" ".join(map(str, ballot)))
            for n, ballot in enumerate(ballots, 1)
        ]
        self.uav = bench.node(0, f"uav {link} --sensors {len(ballots)} {uav_flags}")

    def align(self):
        """Wait until the UAV has counted every sensor's vote in three rounds in a row."""

        def all_vote():
            last = [json.loads(line) for line in self.uav.lines[-3:]]
            return sum(r["valid"] and r["sensors"] == len(self.sensors) for r in last) == 3

        self.uav.wait_for(all_vote)

    def count(self, num_rounds):
        first = len(self.uav.lines)
        self.uav.wait_for(lambda: len(self.uav.lines) >= first + num_rounds, patience_s=600)
        valid = [line for line in self.uav.rounds[first:][:num_rounds] if line["valid"]]
        wrong = [line for line in valid if line["votes"] != self.majority]
        return Tally(num_rounds, len(valid), len(wrong), sum(map(self._is_misread, wrong)))

    def _is_misread(self, line):
        """Each sensor adds an energy of 1, and all agree on the first question."""
        return line["votes"][0] != 1 or line["energy"][0] > len(self.sensors) - 0.25

    def after_stall(self, radio, num_rounds):
        self.bench.radios[radio].tx_stall = STALL_LEN
        return self.count(num_rounds)

    def after_overflow(self, radio, num_rounds):
        device = self.bench.radios[radio]
        before, device.rx_stall = device.overflows, _OVERFLOW_LEN[self.bench.driver]
        tally = self.count(num_rounds)
        assert device.overflows > before
        return tally


def fly(bench, target, noise_m=0.3):
    """Fly from the origin with `--control track`. Return the UAV's status, and its miss in metres.

    The vehicle moves as it is told, and each sensor sees it with an error of its own.
    """
    sensors = [bench.node(n, f"sensor --id {n}", feed="0 0 0") for n in range(1, len(bench.radios))]
    route = f"--start 0,0,0 --to {','.join(map(str, target))}"
    uav = bench.node(0, f"uav --control track --sensors {len(sensors)} {route}")
    position, flown, random = np.zeros(3), 0, np.random.default_rng(1)
    while uav.process.poll() is None:
        uav.wait_for(lambda flown=flown: len(uav.lines) > flown or uav.process.poll() is not None)
        for line in map(json.loads, uav.lines[flown:]):
            position += line["period_s"] * np.array(line["velocity"])
            flown += 1
        for sensor in sensors:
            sensor.feed(" ".join(map(str, position + random.normal(0, noise_m, 3))))
    return uav.wait(), math.dist(position, target)


def _show(driver, condition, tally):
    share = f"{tally.valid} of {tally.rounds} valid ({100 * tally.valid / tally.rounds:.1f} %)"
    print(f"{driver}, {condition}: {share}, {tally.wrong} wrong", flush=True)


def _measure_slowed(driver, num_rounds, link_flags):
    with bench_for(driver, num_radios=4) as bench:
        for device in bench.radios:
            device.ignores_spp = True
        vote = Vote(bench, link_flags=link_flags)
        vote.align()
        _show(driver, "undisturbed", vote.count(num_rounds))
        for radio, whose in ((1, "a sensor's"), (0, "the UAV's")):
            _show(driver, f"{whose} stall", vote.after_stall(radio, num_rounds))
            _show(driver, f"{whose} overflow", vote.after_overflow(radio, num_rounds))
    with bench_for(driver, num_radios=4) as bench:
        status, miss_m = fly(bench, (3, 2, 2))
        print(f"{driver}, flight: status {status}, {miss_m:.2f} m from its waypoint", flush=True)


def _measure_in_real_time(driver, num_rounds, link_flags):
    with bench_for(driver, num_radios=2, slowdown=1) as bench:
        vote = Vote(bench, link_flags=link_flags)
        vote.align()
        _show(driver, "real time", vote.count(num_rounds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real-time", action="store_true", help="needs two idle cores")
    parser.add_argument("--driver", choices=("usrp", "pluto"), help="(default: both)")
    parser.add_argument("--rounds", type=int, help="for each figure (100; in real time 1000)")
    parser.add_argument("--groups", default=1, help="of the votes' link (default: 1)")
    flags = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for driver in [flags.driver] if flags.driver else ["usrp", "pluto"]:
        if flags.real_time:
            _measure_in_real_time(driver, flags.rounds or 1000, f"--groups {flags.groups}")
        else:
            _measure_slowed(driver, flags.rounds or 100, f"--groups {flags.groups}")


if __name__ == "__main__":
    main()
