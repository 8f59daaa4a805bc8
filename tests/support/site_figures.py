# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the figures of docs/sensors.md. In tests/: python -m support.site_figures [DATA]"""

import sys
from itertools import combinations
from pathlib import Path

import numpy as np

from support.central import real_ranges_over_central
from support.sites import ANCHORS, CAMERAS, fly, hover_m, still_point_errors_m

PAIRS = list(combinations(range(1, 5), 2))


def blind_pair(seed):
    """Each pair in turn, on the climb, the level leg and the sloping one."""
    start_s = (2.5, 5.5, 8.5)[seed // len(PAIRS)]
    return {"blind": [(number, start_s, start_s + 2) for number in PAIRS[seed % len(PAIRS)]]}


CASES = {
    "three cameras": (CAMERAS[:3], 20, lambda seed: {}),
    "eight anchors": (ANCHORS, 20, lambda seed: {"outlier_share": 0.03}),
    "two of four blind": (CAMERAS, 18, blind_pair),
    "jitter and outliers": (CAMERAS[:3], 3, lambda seed: {"jitter_s": 0.02, "outlier_share": 0.03}),
    "miscalibrated": (CAMERAS[:3], 5, lambda seed: {"calibration_error_m": 0.05}),
    "one camera and five anchors": ([CAMERAS[0], *ANCHORS[:5]], 3, lambda seed: {}),
}

if __name__ == "__main__":
    for name, (site, seeds, world) in CASES.items():
        flights = [fly(site, seed=seed, latency_s=0.1, **world(seed)) for seed in range(seeds)]
        rows = np.array(
            [
                (f.completed, f.off_route_m, hover_m(f), w.share_within_three_deviations)
                for f, w in flights
            ]
        )
        print(name, *(of(rows, axis=0).round(4) for of in (np.mean, np.min, np.max)), flush=True)
    for folder in map(Path, sys.argv[1:]):
        errors_m = still_point_errors_m(folder / "cameras", 100)
        print("still points", np.median(errors_m), errors_m.max(), flush=True)
        print("ranges", *(real_ranges_over_central(folder / "uwb", seed) for seed in range(5)))
