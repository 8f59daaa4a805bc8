# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole rounds on arrays: from every sensor's ballot to the receiver's decision."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks
from ..checks import Randomness
from ..limits import MAX_GRID_SIZE
from ..waveform.ofdm import Ofdm, layout_of, ofdm_for
from ..waveform.scheme import Decision, Scheme, checked_scheme, kernel_of, resized, traits_of
from .channel import Channel, Fading, as_channel, needs_samples, require_room, spec_of

_ELEMENTS_PER_BATCH = 2**22


@dataclass(frozen=True, init=False)
class Uplink:
    """A scheme, and the air that its sensors share.

    Args:
        num_sensors: how many transmit at once. Their ids, for groups, count from 1.
        snr_db: the SNR of one sensor on one subcarrier.
        channel: a `Channel`, or its `fading` alone.
        ofdm: by default `Ofdm.for_scheme(scheme)`.
    """

    scheme: Scheme
    _: KW_ONLY
    num_sensors: int
    snr_db: float
    channel: Channel
    ofdm: Ofdm

    def __init__(
        self,
        scheme: Scheme,
        *,
        num_sensors: int = 50,
        snr_db: float = 10,
        channel: Channel | Fading = "selective",
        ofdm: Ofdm | None = None,
    ) -> None:
        # A scheme that can be resized goes in batches, and so may be of any size.
        if not traits_of(checks.instance("scheme", scheme, Scheme)).slots:
            checked_scheme(scheme)
        checks.noise_power(snr_db)
        checks.settle(
            self,
            scheme=scheme,
            num_sensors=checks.sensor_count(num_sensors),
            snr_db=float(snr_db),
            channel=as_channel(channel),
            ofdm=ofdm_for(scheme, ofdm),
        )
        spec_of(self.channel, scheme, self.ofdm, self.num_sensors, 0)
        require_rounds_fit(self, _part_of(self, _questions_per_batch(self)))

    def vote(self, votes: ArrayLike, *, rng: Randomness = None) -> Decision:
        """Send ballots (..., num_sensors, num_votes) through the air, with no check for silence.

        Rounds, or the questions of a very large round, go in batches, so memory is bounded.
        """
        shape = (self.num_sensors, self.scheme.num_votes)
        return _send(self, checks.shaped("votes", checks.votes(votes), *shape), *_seeds(rng))

    def add(self, values: ArrayLike, *, rng: Randomness = None) -> Decision:
        """As `vote`, for real values from -1 to 1. The margin estimates their sum over sensors.

        The estimate is unbiased, except that Goldenbaum's scheme adds the noise power to it.
        """
        return add_over(self, values, *_seeds(rng))


def add_over(uplink: Uplink, values: ArrayLike, seed: int, static_seed: int) -> Decision:
    """`Uplink.add`, where calls with the same `static_seed` share the fading that is static."""
    shape = (uplink.num_sensors, uplink.scheme.num_votes)
    return _send(uplink, checks.shaped("values", checks.values(values), *shape), seed, static_seed)


def _seeds(rng: Randomness) -> list[int]:
    return checks.generator(rng).integers(2**64, size=2, dtype=np.uint64).tolist()


def _send(uplink: Uplink, ballots: NDArray[Any], seed: int, static_seed: int) -> Decision:
    """Ballots of int8 are votes, and those of float32 are values."""
    rounds = ballots.reshape(-1, *ballots.shape[-2:])
    shape = (len(rounds), uplink.scheme.num_votes)
    outputs: list[NDArray[Any]] = [
        np.empty(shape, kind) for kind in (np.int8, np.float32, np.float32)
    ]
    valid = np.ones(len(rounds), bool)
    sensors, antennas = uplink.num_sensors, uplink.channel.num_antennas
    width, noise = _questions_per_batch(uplink), checks.noise_power(uplink.snr_db)
    for start in range(0, shape[1], width):
        questions = slice(start, start + width)
        part = rounds[:, :, questions]
        scheme = _part_of(uplink, part.shape[-1])
        simulator = simulator_of(uplink, seed ^ start, static_seed, part=scheme)
        receive = simulator.receive if part.dtype == np.int8 else simulator.receive_values
        step = max(
            _ELEMENTS_PER_BATCH // (antennas * scheme.num_symbols * scheme.num_subcarriers), 1
        )
        for first in range(0, len(part), step):
            batch = slice(first, first + step)
            read = kernel_of(scheme).detect(receive(part[batch]), None, sensors, antennas, noise)
            results: tuple[NDArray[Any], ...] = read[:3]
            for whole, value in zip(outputs, results, strict=True):
                whole[batch, questions] = value.reshape(-1, scheme.num_votes)
            valid[batch] &= read[3]
    for whole in outputs:
        whole[~valid] = 0
    votes, margin, energy = (whole.reshape(*ballots.shape[:-2], shape[1]) for whole in outputs)
    return Decision(votes, margin, energy, valid.reshape(ballots.shape[:-2]))


def _questions_per_batch(uplink: Uplink) -> int:
    scheme, traits = uplink.scheme, traits_of(uplink.scheme)
    # An override may treat each question differently, so it sees whole rounds while they fit.
    whole = not traits.family and scheme.num_symbols * scheme.num_subcarriers <= MAX_GRID_SIZE
    if whole or not traits.slots:
        return scheme.num_votes
    a_symbol = uplink.ofdm.symbol_len if needs_samples(uplink.channel) else scheme.num_subcarriers
    symbols = _ELEMENTS_PER_BATCH // (a_symbol * traits.repeats * uplink.channel.num_antennas)
    return min(max(symbols, 1) * traits.slots, scheme.num_votes)


def _part_of(uplink: Uplink, num_votes: int) -> Scheme:
    scheme = uplink.scheme
    return scheme if num_votes == scheme.num_votes else resized(scheme, num_votes=num_votes)


def require_rounds_fit(uplink: Uplink, scheme: Scheme) -> None:
    """Refuse a scheme, the uplink's or a part of it, whose rounds the engine could not hold."""
    checked_scheme(scheme, num_antennas=uplink.channel.num_antennas)
    if needs_samples(uplink.channel):
        require_room(uplink.channel, uplink.ofdm, scheme.num_symbols, uplink.num_sensors)


def simulator_of(
    uplink: Uplink,
    seed: int,
    static_seed: int,
    *,
    shortcut: bool = True,
    part: Scheme | None = None,
) -> _native.Simulator:
    """The native engine for the uplink's scheme, or a part of it. It serves one thread."""
    scheme = part or uplink.scheme
    require_rounds_fit(uplink, scheme)
    return _native.Simulator(
        scheme=kernel_of(scheme),
        spec=spec_of(uplink.channel, scheme, uplink.ofdm, uplink.num_sensors, static_seed),
        layout=layout_of(uplink.ofdm),
        num_sensors=uplink.num_sensors,
        noise_power=checks.noise_power(uplink.snr_db),
        seed=seed,
        shortcut=shortcut,
    )
