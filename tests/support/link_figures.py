# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure docs/reference/link.md's room. In tests/: python -m support.link_figures"""

import numpy as np
from gnuradio import oac
from gnuradio.oac.sim.ballots import measure_link
from gnuradio.oac.sim.medium import Impairments

SIXTEEN_GROUPS = oac.Link(oac.ComplementaryScheme(3, m=7, repeats=8), groups=16)
# The link, the sensors, the antennas' spacing, and the rounds of each seed.
CASES = {
    "one antenna": (oac.Link(), 5, 0, 400),
    "two antennas": (oac.Link(), 5, 0.025, 400),
    "8 groups": (oac.Link(groups=8), 5, 0.025, 400),
    "8 groups, held": (oac.Link(groups=8, timing="held"), 5, 0.025, 200),
    "15 sensors, 16 groups": (SIXTEEN_GROUPS, 15, 0.025, 200),
}

if __name__ == "__main__":
    for name, (link, num_sensors, spacing_m, rounds) in CASES.items():
        air = Impairments(channel=oac.Room((12, 10, 7)), antenna_spacing_m=spacing_m)
        runs = [measure_link(link, num_sensors, air, rounds, seed=seed) for seed in range(1, 6)]
        valid = [run.valid_rounds for run in runs]
        wrong = np.average([run.turnout.majority_error_rate for run in runs], weights=valid)
        print(f"{name}: {np.mean(valid) / rounds:.2%} valid, {wrong:.2%} wrong", flush=True)
