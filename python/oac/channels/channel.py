# SPDX-License-Identifier: GPL-3.0-or-later
"""The multiple-access channel: fading, and each sensor's hardware faults."""

import math
import os
from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import ComplexArray, Randomness
from ..files.arrays import is_array_file
from ..files.text import FilePath
from ..flags import Flag
from ..limits import MAX_FFT_LEN, MAX_GRID_SIZE
from ..waveform.ofdm import Ofdm, checked_ofdm, layout_of, require_round_fits, whole_symbols
from ..waveform.scheme import Scheme, traits_of
from .measured import MeasuredResponses
from .profiles import ONE_PATH, PROFILES, DelayProfile, path_responses, paths_of

FADINGS = ("selective", "flat", "phase", "awgn", "rician", *PROFILES)
COHERENCES = ("symbol", "round", "static")

# While a kernel calls a subclass's `apply`, static fading must stay what it was in the last call.
_static_seed: ContextVar[int | None] = ContextVar("static_seed", default=None)


@runtime_checkable
class Responses(Protocol):
    """Fading that is given as frequency responses, of which each sensor draws one."""

    def responses(self, ofdm: Ofdm, sample_rate: float, num_antennas: int) -> ComplexArray:
        """(draws, 1 or num_antennas, num_subcarriers), with their gains as they are meant.

        With 1 in the middle, each antenna draws on its own.
        """


Fading = FilePath | DelayProfile | Responses
Fault = float | Sequence[float]


@dataclass(frozen=True)
class Channel:
    """What each sensor's signal meets before the air adds it to the others.

    A fault is either one value for each sensor, or a bound: every sensor then draws its own value
    uniformly within the bound, anew each round.

    A subclass may override `apply`. `Uplink`, the engine, the blocks and `fly` then call it.

    Args:
        fading: "selective" (an independent Rayleigh gain on each subcarrier), "flat" (one Rayleigh
            gain), "phase" (one unit gain of random phase), "awgn" (a gain of exactly 1), "rician",
            "epa", "eva", "etu", a `DelayProfile`, `MeasuredResponses`, the path of a file with
            either, or a `Room`.
        coherence: draw the fading anew every "symbol", every "round", or keep it "static". By
            default "symbol" for selective fading and "round" for the rest.
        k_factor_db: the direct path's power over the scattered power, in Rician fading.
        sample_rate: samples a second, which also places a delay profile on the subcarriers.
        timing_offset: how late a sensor is, in whole samples. Each draws from 0 to this bound.
        carrier_offset: how far a sensor's carrier is off, in subcarriers. A bound spans both signs.
        power_error_db: how much too loud a sensor is. A bound spans both signs.
        backoff_db: how far a Rapp amplifier saturates above the mean power. Infinity is linear.
        smoothness: the Rapp amplifier's p. A larger one clips more abruptly.
        num_antennas: receive antennas, whose energies add. Each has its own fading and noise; the
            faults are shared.
    """

    fading: Fading = "selective"
    _: KW_ONLY
    coherence: Annotated[str | None, Flag(choices=COHERENCES)] = None
    k_factor_db: float = 6.0
    sample_rate: Annotated[float, Flag("--rate RATE")] = 1e6
    timing_offset: Annotated[Fault, Flag("--timing-offset SAMPLES")] = 0
    carrier_offset: Annotated[Fault, Flag("--carrier-offset SUBCARRIERS")] = 0
    power_error_db: Annotated[Fault, Flag("--power-error DB")] = 0
    backoff_db: float = math.inf
    smoothness: float = 3.0
    num_antennas: int = 1

    def __post_init__(self) -> None:
        fading = _checked_fading(self.fading)
        coherence = self.coherence
        if coherence is None or (isinstance(coherence, str) and not coherence):
            coherence = "symbol" if fading == "selective" else "round"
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
            num_antennas=checks.antenna_count(self.num_antennas),
        )
        if not np.all(np.mod(self.timing_offset, 1) == 0):
            raise ValueError(f"timing_offset must be whole samples, not {self.timing_offset!r}")

    def apply(
        self, bursts: ArrayLike, ofdm: Ofdm, *, snr_db: float = 10, rng: Randomness = None
    ) -> ComplexArray:
        """Add the sensors' bursts (..., sensors, samples) over the air, into (..., samples).

        With several antennas the result is (..., num_antennas, samples).

        Args:
            snr_db: of one sensor on one subcarrier.
        """
        samples, shape = whole_symbols(checked_ofdm(ofdm), bursts)
        if samples.ndim < 2 or not shape[-1]:
            raise ValueError(f"bursts must have shape (..., sensors, samples), not {samples.shape}")
        num_sensors, random = checks.sensor_count(shape[-2]), checks.generator(rng)
        drawn, kept = checks.native_seed(random), _static_seed.get()
        require_round_fits(ofdm, shape[-1], self.num_antennas)
        spec = _built_in_spec(self, ofdm, num_sensors, drawn if kept is None else kept)
        air = _native.MultipleAccess(spec, layout_of(ofdm), shape[-1], num_sensors)
        sums = air.combine(samples, checks.noise_power(snr_db), checks.native_seed(random))
        return sums.reshape(*shape[:-2], *antenna_axis(self), samples.shape[-1])


def antenna_axis(channel: Channel) -> tuple[int, ...]:
    """What the antennas add to the shape of a received array: nothing if there is only one."""
    return (channel.num_antennas,) if channel.num_antennas > 1 else ()


def is_overridden(channel: Channel) -> bool:
    """Whether it is of a subclass with an `apply` of its own, for which no theory holds."""
    return type(channel).apply is not Channel.apply


def needs_samples(channel: Channel) -> bool:
    """Whether it cannot be applied one subcarrier at a time."""
    faulty = bool(channel.timing_offset or channel.carrier_offset) or channel.backoff_db < math.inf
    return faulty or is_overridden(channel)


def require_room(channel: Channel, ofdm: Ofdm, num_symbols: int, num_sensors: int) -> None:
    """Refuse a round of this many symbols if the kernels could not hold its samples."""
    require_round_fits(ofdm, num_symbols, channel.num_antennas)
    if is_overridden(channel):
        require_round_fits(ofdm, num_symbols, num_sensors, "sensors")


def spec_of(
    channel: Channel, scheme: Scheme, ofdm: Ofdm, num_sensors: int, static_seed: int
) -> _native.ChannelSpec:
    """The channel as the kernels take it. `static_seed` draws fading that never changes."""
    spec = _built_in_spec(channel, ofdm, num_sensors, static_seed)
    if inversion := traits_of(scheme).inversion:
        _require_invertible(channel)
        spec.inversion = inversion
    if is_overridden(channel):
        spec.set_custom(num_sensors, partial(_apply_for_kernel, channel, ofdm, static_seed))
    return spec


def _built_in_spec(
    channel: Channel, ofdm: Ofdm, num_sensors: int, static_seed: int
) -> _native.ChannelSpec:
    spec = _native.ChannelSpec()
    spec.redraw = getattr(_native.Coherence, str(channel.coherence))
    spec.static_seed = static_seed
    spec.num_antennas = channel.num_antennas
    num_gains = _set_fading(spec, channel, ofdm) * channel.num_antennas
    if channel.coherence == "static" and num_sensors * num_gains > 4 * MAX_GRID_SIZE:
        raise ValueError(
            f"static fading keeps {num_gains:,} gains for each of {num_sensors:,} sensors, more "
            f"than the limit of {4 * MAX_GRID_SIZE:,} in all"
        )
    for name in ("timing_offset", "carrier_offset", "power_error_db"):
        setattr(spec, name, _native_fault(name, getattr(channel, name), num_sensors))
    spec.saturation = 10 ** (min(channel.backoff_db, 1000) / 20)
    spec.smoothness = channel.smoothness
    return spec


def _set_fading(spec: _native.ChannelSpec, channel: Channel, ofdm: Ofdm) -> int:
    """Returns how many gains describe one sensor's channel to one antenna."""
    paths = paths_of(channel.fading, channel.k_factor_db)
    if paths and paths.profile is ONE_PATH:
        spec.kind = _native.Fading.flat
        spec.line_of_sight = paths.line_of_sight
        spec.keeps_phase = channel.fading == "awgn"
        return 1
    if paths:
        spec.kind = _native.Fading.multipath
        spec.set_responses(path_responses(paths.profile, ofdm, channel.sample_rate))
        return len(paths.profile.delays_ns)
    if isinstance(channel.fading, Responses):
        rows = _checked_responses(channel.fading, channel, ofdm)
        spec.kind = _native.Fading.measured
        spec.rows_by_antenna = rows.shape[1] > 1
        spec.set_responses(rows)
    return ofdm.num_subcarriers


def _checked_responses(fading: Responses, channel: Channel, ofdm: Ofdm) -> ComplexArray:
    name, antennas = f"the responses of {type(fading).__name__}", channel.num_antennas
    rows = checks.complex_array(name, fading.responses(ofdm, channel.sample_rate, antennas))
    fitting = ((1, ofdm.num_subcarriers), (antennas, ofdm.num_subcarriers))
    if rows.shape[1:] not in fitting or not len(rows):
        raise ValueError(
            f"{name} must have shape (draws, 1 or {antennas}, {ofdm.num_subcarriers}), "
            f"not {rows.shape}"
        )
    return rows


def _require_invertible(channel: Channel) -> None:
    paths = paths_of(channel.fading, channel.k_factor_db)
    if paths.line_of_sight if paths else channel.fading != "selective":
        raise ValueError(
            "the coherent scheme sets its power for Rayleigh fading: the channel must be "
            "selective, flat or a delay profile"
        )
    if channel.num_antennas > 1:
        raise ValueError("the coherent scheme can invert the channel to one antenna only")
    if channel.backoff_db < math.inf or is_overridden(channel):
        raise ValueError(
            "the coherent scheme cannot precode for backoff_db or a Channel's subclass"
        )


def _apply_for_kernel(
    channel: Channel,
    ofdm: Ofdm,
    static_seed: int,
    bursts: ComplexArray,
    noise_power: float,
    seed: int,
) -> ComplexArray:
    # The kernel holds the power as a float32, whose last digits the subclass should not see.
    snr_db = round(-10 * math.log10(noise_power), 5) if noise_power else math.inf
    before = _static_seed.set(static_seed)
    try:
        sums = channel.apply(bursts, ofdm, snr_db=snr_db, rng=np.random.default_rng(seed))
    finally:
        _static_seed.reset(before)
    name = f"the result of {type(channel).__name__}.apply"
    shape = (len(bursts), *antenna_axis(channel), bursts.shape[-1])
    return checks.shaped(name, checks.complex_array(name, sums), *shape)


def as_channel(channel: Channel | Fading) -> Channel:
    return channel if isinstance(channel, Channel) else Channel(channel)


def rapp_amplifier(samples: ArrayLike, saturation: float, *, smoothness: float = 3) -> ComplexArray:
    """y = x / (1 + (|x| / A)^2p)^(1 / 2p), where A is the saturation and p the smoothness."""
    drive = checks.complex_array("samples", samples)
    output = _native.rapp_amplify(
        drive,
        checks.positive("saturation", saturation, finite=False),
        checks.number("smoothness", smoothness, 0.1, 20),
    )
    return output.reshape(drive.shape)


def _checked_fading(fading: Fading) -> Fading:
    if isinstance(fading, DelayProfile | Responses):
        return fading
    if isinstance(fading, str) and fading.lower() in FADINGS:
        return fading.lower()
    if isinstance(fading, str | os.PathLike) and (Path(fading).suffix or Path(fading).is_file()):
        measured = is_array_file(fading)
        return MeasuredResponses.read(fading) if measured else DelayProfile.read(fading)
    raise ValueError(f"channel must be one of {', '.join(FADINGS)} or a file, not {fading!r}")


def _checked_fault(name: str, fault: Fault, limit: float) -> Fault:
    values = checks.numeric(name, fault)
    if values.ndim == 0:
        return checks.number(name, values.item(), 0, limit)
    return tuple(checks.number(name, value, -limit, limit) for value in values.tolist())


def _native_fault(name: str, fault: Fault, num_sensors: int) -> _native.SensorFault:
    if isinstance(fault, Sequence):
        if len(fault) != num_sensors:
            raise ValueError(f"{name} has {len(fault)} values for {num_sensors} sensors")
        return _native.SensorFault(0, 0, fault)
    if name == "timing_offset":
        # The kernel rounds down, so this makes every whole delay up to the bound equally likely.
        return _native.SensorFault(0, fault and fault + 0.999, [])
    return _native.SensorFault(-fault, fault, [])
