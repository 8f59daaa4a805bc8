# SPDX-License-Identifier: GPL-3.0-or-later
"""Votes to subcarriers."""

from .. import _native, checks
from ..checks import Randomness
from ..limits import MAX_VOTES_IN_BLOCKS
from ..waveform.scheme import Scheme, checked_scheme, kernel_of


class vote_encoder(_native.VoteEncoder):
    """Encode one sensor's ballot.

    In: an int8 vector of `num_votes`. Any value but -1, 0 and +1 abstains; see `bad_votes()`.
    Out: `num_symbols` complex vectors of `num_subcarriers`.

    Args:
        seed: for the random phases. None draws fresh entropy. Sensors must not share a seed.
        values: take float vectors of real values from -1 to 1, whose sum the detector's margin
            then estimates. A value beyond that is clipped, and NaN abstains; both are counted.
    """

    def __init__(self, scheme: Scheme, *, seed: Randomness = None, values: bool = False) -> None:
        kernel = kernel_of(checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS))
        super().__init__(kernel, checks.native_seed(seed), checks.flag("values", values))
