# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated air."""

from collections.abc import Sequence

from .. import _native, checks
from ..channels.channel import Channel, Fading, as_channel, require_room, spec_of
from ..checks import Randomness
from ..waveform.ofdm import Ofdm, layout_of, ofdm_for
from ..waveform.scheme import Scheme, checked_scheme


class multiple_access_channel(_native.MultipleAccessChannel):
    """Add the sensors' bursts as the air does.

    In: the bursts of `num_sensors` sensors, one after another.
    Out: their faded, noisy sum, on one output for each of the channel's antennas.

    Args:
        snr_db: of one sensor on one subcarrier.
        channel: a kind of fading, or a `Channel`, which adds coherence, faults and antennas.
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
        spans = [_checked_span(span) for span in checks.items("outages", outages)]
        quiet = checks.integer("quiet_symbols", quiet_symbols, 0, 64)
        static_seed = checks.native_seed(random)

        def spec_for(channel: Channel | Fading) -> _native.ChannelSpec:
            air = as_channel(channel)
            require_room(air, ofdm, scheme.num_symbols + 2 * quiet, sensors)
            return spec_of(air, scheme, ofdm, sensors, static_seed)

        super().__init__(
            spec=spec_for(channel),
            layout=layout_of(ofdm),
            num_symbols=scheme.num_symbols,
            num_sensors=sensors,
            num_dead=checks.integer("num_dead", num_dead, 0, sensors),
            quiet_symbols=quiet,
            noise_power=checks.noise_power(snr_db),
            outages=spans,
            seed=checks.native_seed(random),
        )
        self._spec_for = spec_for

    def set_channel(self, channel: Channel | Fading) -> None:
        """Change the fading and the faults from the next round on. The antennas must stay.

        Static fading keeps its gains when only a fault changes.
        """
        self._set_channel(self._spec_for(channel))

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR, also while the flowgraph runs."""
        self._set_noise_power(checks.noise_power(snr_db))


def _checked_span(span: object) -> tuple[int, int]:
    ends = [checks.integer("outages", n, 0, 2**63) for n in checks.items("each of outages", span)]
    if len(ends) != 2:
        raise ValueError(f"outages must be pairs of round numbers, not {span!r}")
    return ends[0], ends[1]
