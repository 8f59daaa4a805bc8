# SPDX-License-Identifier: GPL-3.0-or-later
"""The multiple-access channel: fading, and each sensor's hardware faults."""

import math
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import ComplexArray, Randomness
from ..files.text import FilePath
from ..limits import MAX_FFT_LEN
from ..waveform.ofdm import Ofdm, checked_ofdm, layout_of, whole_symbols
from .measured import MeasuredResponses, fitted_responses
from .profiles import PROFILES, DelayProfile, path_responses

FADINGS = ("selective", "flat", "phase", "rician", *PROFILES)
COHERENCES = ("symbol", "round", "static")

Fading = FilePath | DelayProfile | MeasuredResponses
Fault = float | Sequence[float]


@dataclass(frozen=True)
class Channel:
    """What each sensor's signal meets before the air adds it to the others.

    A fault is either one value for each sensor, or a bound: every sensor then draws its own value
    uniformly within the bound, anew each round.

    Args:
        fading: "selective" (an independent Rayleigh gain on each subcarrier), "flat" (one Rayleigh
            gain), "phase" (one unit gain of random phase), "rician", "epa", "eva", "etu", a
            `DelayProfile`, `MeasuredResponses`, or the path of a file with either.
        coherence: draw the fading anew every "symbol", every "round", or keep it "static". By
            default "symbol" for selective fading and "round" for the rest.
        k_factor_db: the direct path's power over the scattered power, for "rician".
        sample_rate: in samples a second, which places a delay profile on the subcarriers.
        timing_offset: delay in whole samples. A bound spans 0 to the bound.
        carrier_offset: in subcarriers. A bound spans both signs.
        power_error_db: a bound spans both signs.
        backoff_db: how far a Rapp amplifier saturates above the mean power. Infinity is linear.
        smoothness: the Rapp amplifier's p.
    """

    fading: Fading = "selective"
    _: KW_ONLY
    coherence: str | None = None
    k_factor_db: float = 6.0
    sample_rate: float = 1e6
    timing_offset: Fault = 0
    carrier_offset: Fault = 0
    power_error_db: Fault = 0
    backoff_db: float = math.inf
    smoothness: float = 3.0

    def __post_init__(self) -> None:
        fading = _checked_fading(self.fading)
        coherence = self.coherence or ("symbol" if fading == "selective" else "round")
        checks.settle(
            self,
            fading=fading,
            coherence=checks.choice("coherence", coherence, COHERENCES),
            k_factor_db=checks.number("k_factor_db", self.k_factor_db, -200, finite=False),
            sample_rate=checks.positive("sample_rate", self.sample_rate),
            timing_offset=_checked_fault("timing_offset", self.timing_offset, 2 * MAX_FFT_LEN),
            carrier_offset=_checked_fault("carrier_offset", self.carrier_offset, MAX_FFT_LEN),
            power_error_db=_checked_fault("power_error_db", self.power_error_db, 100),
            backoff_db=checks.number("backoff_db", self.backoff_db, -60, finite=False),
            smoothness=checks.number("smoothness", self.smoothness, 0.1, 20),
        )
        if not np.all(np.mod(self.timing_offset, 1) == 0):
            raise ValueError(f"timing_offset must be whole samples, not {self.timing_offset!r}")

    def apply(
        self, bursts: ArrayLike, ofdm: Ofdm, *, snr_db: float = 10, rng: Randomness = None
    ) -> ComplexArray:
        """Add the sensors' bursts (..., sensors, samples) over the air, into (..., samples).

        Args:
            snr_db: of one sensor on one subcarrier.
        """
        samples, shape = whole_symbols(checked_ofdm(ofdm), bursts)
        if samples.ndim < 2 or not shape[-1]:
            raise ValueError(f"bursts must have shape (..., sensors, samples), not {samples.shape}")
        num_sensors, random = checks.sensor_count(shape[-2]), checks.generator(rng)
        spec = spec_of(self, ofdm, num_sensors, checks.native_seed(random))
        air = _native.MultipleAccess(spec, layout_of(ofdm), shape[-1], num_sensors)
        sums: ComplexArray = air.combine(
            samples, checks.noise_power(snr_db), checks.native_seed(random)
        )
        return sums.reshape(*shape[:-2], samples.shape[-1])


def needs_samples(channel: Channel) -> bool:
    """Whether it has a fault that cannot be applied one subcarrier at a time."""
    return bool(channel.timing_offset or channel.carrier_offset) or channel.backoff_db < math.inf


def spec_of(channel: Channel, ofdm: Ofdm, num_sensors: int, static_seed: int) -> Any:
    """The channel as the kernels take it. `static_seed` draws fading that never changes."""
    spec = _native.ChannelSpec()
    spec.redraw = getattr(_native.Coherence, str(channel.coherence))
    spec.static_seed = static_seed
    fading = (
        PROFILES.get(channel.fading, channel.fading)
        if isinstance(channel.fading, str)
        else channel.fading
    )
    if isinstance(fading, DelayProfile):
        spec.kind = _native.Fading.multipath
        spec.set_responses(path_responses(fading, ofdm, channel.sample_rate))
    elif isinstance(fading, MeasuredResponses):
        spec.kind = _native.Fading.measured
        spec.set_responses(fitted_responses(fading, ofdm.num_subcarriers))
    elif fading != "selective":
        spec.kind = _native.Fading.flat
        rician = 1 / (1 + 10 ** (-channel.k_factor_db / 10))
        spec.line_of_sight = {"flat": 0, "phase": 1, "rician": rician}[str(fading)]

    for name in ("timing_offset", "carrier_offset", "power_error_db"):
        setattr(spec, name, _native_fault(name, getattr(channel, name), num_sensors))
    spec.saturation = 10 ** (min(channel.backoff_db, 1000) / 20)
    spec.smoothness = channel.smoothness
    return spec


def as_channel(channel: Channel | Fading) -> Channel:
    return channel if isinstance(channel, Channel) else Channel(channel)


def rapp_amplifier(samples: ArrayLike, saturation: float, *, smoothness: float = 3) -> ComplexArray:
    """y = x / (1 + (|x| / A)^2p)^(1 / 2p), where A is the saturation and p the smoothness."""
    drive = checks.complex_array("samples", samples)
    output: ComplexArray = _native.rapp_amplify(
        drive,
        checks.positive("saturation", saturation, finite=False),
        checks.number("smoothness", smoothness, 0.1, 20),
    )
    return output.reshape(drive.shape)


def _checked_fading(fading: Fading) -> Fading:
    if isinstance(fading, DelayProfile | MeasuredResponses):
        return fading
    if isinstance(fading, str) and fading.lower() in FADINGS:
        return fading.lower()
    if isinstance(fading, str | os.PathLike) and (Path(fading).suffix or Path(fading).is_file()):
        measured = Path(fading).suffix.lower() == ".npy"
        return MeasuredResponses.read(fading) if measured else DelayProfile.read(fading)
    raise ValueError(f"channel must be one of {', '.join(FADINGS)} or a file, not {fading!r}")


def _checked_fault(name: str, fault: Fault, limit: float) -> Fault:
    values = checks.numeric(name, fault)
    if values.ndim == 0:
        return checks.number(name, values.item(), 0, limit)
    return tuple(checks.number(name, value, -limit, limit) for value in values.tolist())


def _native_fault(name: str, fault: Fault, num_sensors: int) -> Any:
    if isinstance(fault, Sequence):
        if len(fault) != num_sensors:
            raise ValueError(f"{name} has {len(fault)} values for {num_sensors} sensors")
        return _native.SensorFault(0, 0, fault)
    if name == "timing_offset":
        # The kernel rounds down, so this makes every whole delay up to the bound equally likely.
        return _native.SensorFault(0, fault and fault + 0.999, [])
    return _native.SensorFault(-fault, fault, [])
