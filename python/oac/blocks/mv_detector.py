# SPDX-License-Identifier: GPL-3.0-or-later
"""Subcarriers to majorities."""

from .. import _native, checks
from ..limits import MAX_VOTES_IN_BLOCKS
from ..waveform.scheme import Scheme, checked_scheme, kernel_of, traits_of


class mv_detector(_native.MvDetector):
    """Read every majority from the summed energy.

    In: `num_symbols` complex vectors a round, and optionally their noise floors. With those, a
        round in which nobody answered is invalid.
    Out: an int8 vector of votes, and optionally float vectors of margins and of energies, and a
        byte that is 1 if the round is valid. An invalid round is 0 on every output.

    Args:
        num_sensors: Goldenbaum's scheme, the coherent one and groups need it.
        num_antennas: their energies are averaged. The inputs are then each antenna's subcarriers,
            and after those optionally each antenna's noise floor.
    """

    def __init__(
        self, scheme: Scheme, *, num_sensors: int | None = None, num_antennas: int = 1
    ) -> None:
        antennas = checks.antenna_count(num_antennas)
        checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS, num_antennas=antennas)
        if num_sensors is None and traits_of(scheme).needs_num_sensors:
            what = "groups" if traits_of(scheme).groups > 1 else type(scheme).__name__
            raise ValueError(f"num_sensors is needed to detect {what}")
        sensors = 0 if num_sensors is None else checks.sensor_count(num_sensors)
        super().__init__(kernel_of(scheme), sensors, antennas)
