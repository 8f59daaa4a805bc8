# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the median of the sensors' readings over the air, where broken sensors spoil the mean."""

import numpy as np
from gnuradio import oac

random = np.random.default_rng(1)
readings = random.normal(21.5, 2, 51)
readings[:5] = 85  # Broken thermometers.

median = oac.aggregate(readings, "median", bounds=(-40, 85), rng=random)
mean = oac.aggregate(readings, "mean", bounds=(-40, 85), rng=random)

for result in (median, mean):
    print(
        f"Over the air {result.value:.2f} +- {result.std_error:.2f} in {result.symbols} symbols, "
        f"true {result.function} {result.exact:.2f}"
    )
