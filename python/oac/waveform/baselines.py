# SPDX-License-Identifier: GPL-3.0-or-later
"""The two schemes that the paper's is measured against."""

import math
from dataclasses import KW_ONLY, dataclass

from .. import _native, checks
from ..limits import MAX_SUBCARRIERS
from .scheme import Traits
from .slotted import SlottedScheme, settle_runs


@dataclass(frozen=True)
class GoldenbaumScheme(SlottedScheme, key="goldenbaum", size=lambda m: round(2**m / m)):
    """Vote -1, 0 or +1 sets the power 0, 1 or 2 of `length` subcarriers of random phase.

    The detector takes the sign of their mean power less `num_sensors`, so it needs that number,
    and sensors that arrive at unit power. A -1 is silence, so it cannot tell if anyone answered.
    A real value v sets the power 1 + v. The margin includes the noise, less `noise_power`.

    Args:
        votes_per_symbol: by default all of them, up to 4,096 subcarriers.
        repeats: how often all symbols are sent, each time with new phases.
        noise_power: on a subcarrier, 10^(-snr_db / 10), for the detector to take off. With 0, as
            in the paper, noise pushes it toward +1.
    """

    num_votes: int = 3
    length: int = 11
    _: KW_ONLY
    votes_per_symbol: int | None = None
    repeats: int = 1
    noise_power: float = 0.0

    def __post_init__(self) -> None:
        checks.settle(self, length=checks.integer("length", self.length, 1, MAX_SUBCARRIERS))
        checks.settle(self, noise_power=checks.number("noise_power", self.noise_power, 0))
        settle_runs(self, self.length)

    def _built_in_traits(self) -> Traits:
        return Traits(
            has_theory=True,
            peak_amplitude=math.sqrt(2) * self.num_subcarriers,
            silence_is_a_vote=True,
            needs_num_sensors=True,
        )

    def _make_kernel(self, layout: _native.SlotLayout) -> _native.Scheme:
        return _native.GoldenbaumScheme(layout, self.length, self.noise_power)


@dataclass(frozen=True)
class FskScheme(SlottedScheme, key="fsk", size=lambda m: round(2**m / m) // 2):
    """A sensor lights `tones` subcarriers at power 2 on its side of each vote.

    The detector compares the energy of the two sides. An abstaining sensor is silent. A real
    value v sets the power 2 |v| on the side of its sign.

    Args:
        votes_per_symbol: by default all of them, up to 4,096 subcarriers.
        repeats: how often all symbols are sent, each time with new phases.
    """

    num_votes: int = 3
    tones: int = 5
    _: KW_ONLY
    votes_per_symbol: int | None = None
    repeats: int = 1

    def __post_init__(self) -> None:
        checks.settle(self, tones=checks.integer("tones", self.tones, 1, MAX_SUBCARRIERS // 2))
        settle_runs(self, 2 * self.tones)

    def _built_in_traits(self) -> Traits:
        return Traits(
            has_theory=True,
            abstention_is_silent=True,
            peak_amplitude=math.sqrt(2) * self.num_subcarriers / 2,
        )

    def _make_kernel(self, layout: _native.SlotLayout) -> _native.Scheme:
        return _native.FskScheme(layout, self.tones)
