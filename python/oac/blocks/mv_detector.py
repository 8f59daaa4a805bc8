# SPDX-License-Identifier: GPL-3.0-or-later
"""Subcarriers to majorities."""

from .. import _native, checks
from ..limits import MAX_VOTES_IN_BLOCKS
from ..waveform.scheme import Scheme, checked_scheme, kernel_of, traits_of


class mv_detector(_native.MvDetector):
    """Read every majority from the summed energy.

    In: `num_symbols` complex vectors a round, and optionally their noise floors. With those, a
        round in which nobody answered is invalid.
    Out: an int8 vector of votes, and optionally float vectors of margins and energies. An invalid
        round is all zeros.

    Args:
        num_sensors: only Goldenbaum's scheme needs it.
    """

    def __init__(self, scheme: Scheme, *, num_sensors: int | None = None) -> None:
        kernel = kernel_of(checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS))
        if num_sensors is None and traits_of(scheme).needs_num_sensors:
            raise ValueError("num_sensors is needed to detect Goldenbaum's scheme")
        super().__init__(kernel, 0 if num_sensors is None else checks.sensor_count(num_sensors))
