# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the median of the sensors' readings by asking, over and over, "is yours above this?"."""

import numpy as np
from gnuradio import oac

random = np.random.default_rng(1)
readings = random.normal(21.5, 2, 51)
readings[:5] = 85  # Broken thermometers, which would spoil a mean.

uplink = oac.Uplink(oac.ComplementaryScheme(num_votes=1), num_sensors=len(readings))
guess = 0.0
# Halving the step would never recover from one misread vote, so it shrinks more slowly.
for step in 10 * 0.93 ** np.arange(100):
    votes = np.sign(readings - guess)[:, None]
    guess += step * uplink.vote(votes, rng=random).votes[0]

print(
    f"Over the air {guess:.2f}, true median {np.median(readings):.2f}, mean {readings.mean():.2f}"
)
