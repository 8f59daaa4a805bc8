# SPDX-License-Identifier: GPL-3.0-or-later
"""Votes to subcarriers."""

from .. import _native, checks
from ..checks import Randomness
from ..limits import MAX_VOTES_IN_BLOCKS
from ..waveform.scheme import Scheme, checked_scheme, kernel_of, traits_of


class vote_encoder(_native.VoteEncoder):
    """Encode one sensor's ballot.

    In: an int8 vector of `num_votes`. Any value but -1, 0 and +1 abstains; see `bad_votes()`.
    Out: `num_symbols` complex vectors of `num_subcarriers`.

    Args:
        seed: for the random phases. None draws fresh entropy. Sensors must not share a seed.
        values: take float vectors of real values from -1 to 1, whose sum the detector's margin
            then estimates. A value beyond that is clipped, and NaN abstains; both are counted.
        sensor_id, num_sensors: a scheme with groups needs one of them. The ballots come from
            `num_sensors` sensors in turn (1 by default), whose ids count from `sensor_id` (1).
    """

    def __init__(
        self,
        scheme: Scheme,
        *,
        seed: Randomness = None,
        values: bool = False,
        sensor_id: int | None = None,
        num_sensors: int | None = None,
    ) -> None:
        kernel = kernel_of(checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS))
        if traits_of(scheme).groups > 1 and sensor_id is None and num_sensors is None:
            raise ValueError("a scheme with groups needs the encoder's sensor_id or num_sensors")
        first = 0 if sensor_id is None else checks.integer("sensor_id", sensor_id, 1, 2**31) - 1
        count = 1 if num_sensors is None else checks.sensor_count(num_sensors)
        real = checks.flag("values", values)
        super().__init__(kernel, checks.native_seed(seed), real, first, count)
