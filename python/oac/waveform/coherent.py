# SPDX-License-Identifier: GPL-3.0-or-later
"""The coherent baseline, which the paper argues against: truncated channel inversion."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from .. import _native, checks
from ..flags import Flag
from ..limits import MAX_SUBCARRIERS
from .scheme import Traits
from .slotted import SlottedScheme, settle_runs

_LIGHT_M_S = 299_792_458


@dataclass(frozen=True)
class CoherentScheme(SlottedScheme, key="coherent", size=lambda m: round(2**m / m)):
    """Each sensor inverts its own channel, so that amplitudes add in phase (arXiv:1812.11494).

    With a channel estimate g, a sensor sends sqrt(eta) v / g on each of a vote's `length`
    subcarriers where |g|^2 >= threshold, and is silent on the others. eta = 1 / E1(threshold) makes
    its mean power 1 in Rayleigh fading, as for the other schemes. The margin is the mean real part,
    scaled to be unbiased when the estimate is perfect. The detector needs `num_sensors`.

    `encode` gives the grid before precoding. `Uplink`, the engine and the channel block precode it;
    `Channel.apply` and radios cannot. It needs Rayleigh fading and one antenna.

    Args:
        threshold: a sensor is silent where its channel's power gain is below this, which is on a
            share 1 - exp(-threshold) of the subcarriers.
        phase_error_deg: the deviation of a Gaussian phase error, new for each sensor and round.
        estimate_age_s: the estimate's age when it is used. By Jakes' model, its correlation with
            the true gain is then J0(2 pi age speed / wavelength).
        speed_m_s: the receiver's speed, which outdates the estimate.
        carrier_hz: the carrier, for the Doppler shift.
        votes_per_symbol: by default all of them, up to 4,096 subcarriers.
        repeats: how often all symbols are sent.
    """

    num_votes: int = 3
    length: int = 11
    _: KW_ONLY
    threshold: Annotated[float, Flag("--threshold GAIN")] = 0.1
    phase_error_deg: float = 0
    estimate_age_s: float = 0
    speed_m_s: float = 0
    carrier_hz: float = 2.4e9
    votes_per_symbol: int | None = None
    repeats: int = 1

    def __post_init__(self) -> None:
        checks.settle(
            self,
            length=checks.integer("length", self.length, 1, MAX_SUBCARRIERS),
            threshold=checks.number("threshold", self.threshold, 1e-6, 10),
            phase_error_deg=checks.number("phase_error_deg", self.phase_error_deg, 0, 3600),
            estimate_age_s=checks.number("estimate_age_s", self.estimate_age_s, 0, 1e6),
            speed_m_s=checks.number("speed_m_s", self.speed_m_s, 0, 1e6),
            carrier_hz=checks.number("carrier_hz", self.carrier_hz, 1, 1e15),
        )
        settle_runs(self, self.length)

    def _amplitude(self) -> float:
        from scipy.special import exp1

        return 1 / math.sqrt(exp1(self.threshold))

    def _built_in_traits(self) -> Traits:
        from scipy.special import j0

        wavelengths = self.estimate_age_s * self.speed_m_s * self.carrier_hz / _LIGHT_M_S
        correlation, error_rad = j0(2 * math.pi * wavelengths), math.radians(self.phase_error_deg)
        return Traits(
            abstention_is_silent=True,
            peak_amplitude=self.num_subcarriers,
            # Amplitudes cancel, so a tie is silence.
            silence_is_a_vote=True,
            needs_num_sensors=True,
            inversion=_native.ChannelInversion(
                self.threshold, self._amplitude(), correlation, error_rad
            ),
        )

    def _make_kernel(self, layout: _native.SlotLayout) -> _native.Scheme:
        mean_gain = self._amplitude() * math.exp(-self.threshold)
        return _native.CoherentScheme(layout, self.length, mean_gain)
