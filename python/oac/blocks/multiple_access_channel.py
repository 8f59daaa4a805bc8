# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated air."""

from collections.abc import Sequence

from .. import _native, checks
from ..channels.channel import Channel, Fading, as_channel, spec_of
from ..checks import Randomness
from ..waveform.ofdm import Ofdm, layout_of, ofdm_for
from ..waveform.scheme import Scheme, checked_scheme


class multiple_access_channel(_native.MultipleAccessChannel):
    """Add the sensors' bursts as the air does.

    In: the bursts of `num_sensors` sensors, one after another.
    Out: their faded, noisy sum.

    Args:
        snr_db: of one sensor on one subcarrier.
        channel: a kind of fading, or a `Channel`, which adds coherence and hardware faults.
        quiet_symbols: of noise alone, added before and after each round.
        outages: (first, end) pairs of round numbers. From first up to end, no burst arrives.
        num_dead: the last so many sensors, whose bursts never arrive.
    """

    def __init__(
        self,
        scheme: Scheme,
        ofdm: Ofdm,
        num_sensors: int,
        *,
        snr_db: float = 10,
        channel: Channel | Fading = "selective",
        seed: Randomness = None,
        quiet_symbols: int = 0,
        outages: Sequence[tuple[int, int]] = (),
        num_dead: int = 0,
    ) -> None:
        ofdm = ofdm_for(checked_scheme(scheme), ofdm)
        sensors, random = checks.sensor_count(num_sensors), checks.generator(seed)
        spans = [[checks.integer("outages", n, 0, 2**63) for n in span] for span in outages]
        if any(len(span) != 2 for span in spans):
            raise ValueError(f"outages must be pairs of round numbers, not {outages!r}")
        super().__init__(
            spec_of(as_channel(channel), ofdm, sensors, checks.native_seed(random)),
            layout_of(ofdm),
            scheme.num_symbols,
            sensors,
            checks.integer("num_dead", num_dead, 0, sensors),
            checks.integer("quiet_symbols", quiet_symbols, 0, 64),
            checks.noise_power(snr_db),
            spans,
            checks.native_seed(random),
        )

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR, also while the flowgraph runs."""
        self._set_noise_power(checks.noise_power(snr_db))
