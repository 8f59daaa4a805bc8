# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme of your own, here one subcarrier for aye and one for no, in the engine and in flight."""

from typing import Any

import numpy as np
from gnuradio import oac


class TwoTones(oac.Scheme):
    num_votes, num_symbols, num_subcarriers = 3, 8, 6

    def encode(self, votes: Any, *, rng: Any = None) -> Any:
        lit = np.asarray(votes)[..., None] == (-1, 1)
        shape = (*lit.shape[:-2], self.num_symbols, self.num_subcarriers)
        phases = np.exp(2j * np.pi * np.random.default_rng(rng).random(shape))
        return np.sqrt(2) * lit.reshape(*shape[:-2], 1, -1) * phases

    def detect(self, grid: Any, *, num_sensors: Any = None, noise_power: Any = None) -> Any:
        power = np.mean(np.abs(grid) ** 2, axis=-2) / 2
        noes, ayes = power[..., 0::2], power[..., 1::2]
        valid = np.ones(power.shape[:-1], bool)
        return oac.Decision(np.sign(ayes - noes).astype(np.int8), ayes - noes, ayes + noes, valid)


if __name__ == "__main__":
    uplink = oac.Uplink(TwoTones())
    (rate,) = oac.measure_error_rates([oac.Experiment(uplink, plus=0.6, zero=0.1)], seed=1)
    print(f"Error rate {rate.cer:.3f}, between {rate.low:.3f} and {rate.high:.3f}")
    print("Flight completed:", oac.fly(uplink=uplink, seed=1).completed)
