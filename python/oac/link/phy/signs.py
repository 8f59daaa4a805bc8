# SPDX-License-Identifier: GPL-3.0-or-later
"""The pseudo-random signs that sensors put on their answers, and that the UAV takes off again.

Whatever does not bear them, such as a tone, a static fade or an outsider's ballot, is then noise
and not bias. Half of a round's repeats have each sign, so what is steady for a round cancels.
"""

import struct
from functools import lru_cache

import numpy as np

from ... import _native
from ...checks import ComplexArray, FloatArray, VoteArray, native_seed
from ...waveform.groups import combine_groups, group_levels, noise_share
from ...waveform.scheme import Decision, Scheme, kernel_of, resized, traits_of
from ...waveform.validity import decide
from ..mac.keys import Key, keystream
from .beacon import ROUND_MODULUS

# A group counts for half at this share of an aligned sensor's energy, which is 15 dB down. Far
# below it, a group holds mostly what leaks from its neighbours.
_HALF_WEIGHT_ENERGY = 0.03


def round_signs(key: Key | None, run: int, number: int, repeats: int, num_votes: int) -> VoteArray:
    """-1 or +1, (repeats, num_votes)."""
    even = repeats + repeats % 2
    when = struct.pack("<QI", run, number % ROUND_MODULUS)
    stream = keystream(key, b"signs" + when, 4 * even * num_votes)
    return _native.balanced_signs(stream, num_votes)[:repeats]


class Signed:
    """A scheme whose answers bear signs.

    Args:
        by_repeat: each repeat has signs of its own, if the scheme shows where its repeats are.
    """

    def __init__(self, scheme: Scheme, *, by_repeat: bool) -> None:
        traits = traits_of(scheme)
        self.scheme, self._groups, self._looks = scheme, traits.groups, traits.repeats
        self.repeats = traits.repeats if by_repeat and traits.slots else 1
        # Its kernel needs none of the checks that a user's ballots get.
        self._is_plain = traits.family is not None and traits.groups == 1
        self.once = resized(scheme, repeats=1) if self.repeats > 1 else scheme

    def encode(
        self, values: FloatArray, signs: VoteArray, rng: np.random.Generator, sensor_id: int = 1
    ) -> ComplexArray:
        """(symbols, subcarriers), from values in [-1, 1] and signs (repeats, num_votes)."""
        if self._is_plain:
            grid = _kernels_of(self)[1].encode_values(values * signs, native_seed(rng))
            return grid.reshape(-1, self.scheme.num_subcarriers)
        # The id 0 is in the last group.
        own = {"sensor_id": sensor_id or self._groups} if self._groups > 1 else {}
        grids = self.once.encode_values(values * signs, rng=rng, **own)
        return grids.reshape(-1, self.scheme.num_subcarriers)

    def detect(
        self, grid: ComplexArray, signs: VoteArray, floor: float | None, num_sensors: int
    ) -> Decision:
        kernel, once = _kernels_of(self)
        floors = None if floor is None else [floor] * len(grid)
        votes, margin, energy, (valid,) = kernel.detect(grid, floors, num_sensors)
        if self.repeats == 1 or not valid:
            return Decision(votes * signs[0], margin * signs[0], energy, valid)

        def margin_of(received: ComplexArray) -> FloatArray:
            return _native.signed_mean(once.detect(received, None, num_sensors)[1], signs)

        verdict = margin = margin_of(grid)
        if getattr(self.scheme, "detector", "energy") != "energy":
            verdict = margin_of(np.sqrt(grid))
        return Decision(np.sign(verdict).astype(np.int8), margin, energy, valid)

    def detect_groups(
        self,
        grid: ComplexArray,
        signs: VoteArray,
        floor: float | None,
        voters: FloatArray,
        noise: float,
        kept: FloatArray | float = 1.0,
    ) -> Decision:
        """As `detect`, with each group's margin divided by its energy and weighed by its voters.

        Args:
            grid: in units of an aligned sensor, as the noise's power on a subcarrier is.
            kept: the share of each subcarrier's power that counts.
        """
        whole = decide(self.scheme, grid, noise_power=floor, num_sensors=1)
        if not whole.valid:
            return whole
        power = kept * np.abs(grid.reshape(self.repeats, -1, grid.shape[-1])) ** 2
        margins, energies = group_levels(self.once, power)
        margin, energy = (margins * signs[:, None]).mean(axis=0), energies.mean(axis=0)
        signal = (energy.mean(axis=1) - noise * noise_share(self.once)) ** 2
        weights = voters * signal / (signal + _HALF_WEIGHT_ENERGY**2)
        total, heard = combine_groups(self.once, margin, energy, weights, noise, self._looks)
        return Decision(np.sign(total).astype(np.int8), total, heard, whole.valid)


@lru_cache(maxsize=16)
def _kernels_of(signed: Signed) -> tuple[_native.Scheme, _native.Scheme]:
    """Of a whole round, and of one repeat. A link must stay a plain value, and so holds none."""
    return kernel_of(signed.scheme), kernel_of(signed.once)
