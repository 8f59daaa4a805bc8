# SPDX-License-Identifier: GPL-3.0-or-later
"""Digital polling, the rival of adding in the air: ask as many sensors as fit, and count those.

It has an uplink's subcarriers and symbols, and the energy that all its sensors would spend. Each
sensor that is asked sends a pilot and a packet on a share of them. The model favours polling: the
code reaches the channel's capacity, nothing is spent on headers, and the hardware has no faults.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..channels.uplink import Uplink
from ..checks import FloatArray
from .experiment import Experiment, scored_votes

NAME = "polling"
BITS_PER_VOTE = math.log2(3)
BITS_PER_VALUE = 6
_MAX_BITS_PER_ELEMENT = 8  # 256-QAM
_GAINS_DRAWN = 2**18


class Poll(NamedTuple):
    """How many sensors are asked in a round, and the chance that a packet is lost in a fade."""

    num_asked: int
    loss: float

    def heard(self, random: np.random.Generator, rounds: int) -> NDArray[np.int64]:
        return random.binomial(self.num_asked, 1 - self.loss, (rounds, 1))


def poll_of(uplink: Uplink, bits_per_answer: float) -> Poll:
    """The split of the round that hears most sensors on average.

    An element is one subcarrier of one symbol.
    """
    scheme, gains = uplink.scheme, _power_gains(uplink)
    elements, bits = scheme.num_symbols * scheme.num_subcarriers, scheme.num_votes * bits_per_answer
    noise_power = max(checks.noise_power(uplink.snr_db), 1e-30)
    best, most_heard = Poll(0, 1.0), 0.0
    asked = min(uplink.num_sensors, elements // (1 + math.ceil(bits / _MAX_BITS_PER_ELEMENT)))
    while asked > most_heard:
        share = elements // asked
        snr = uplink.num_sensors * elements / (asked * share) / noise_power
        capacities = np.log2(1 + snr * gains[:, : share - 1]).clip(max=_MAX_BITS_PER_ELEMENT)
        loss = float(np.mean((share - 1) * capacities.mean(axis=1) < bits))
        if asked * (1 - loss) > most_heard:
            best, most_heard = Poll(asked, loss), asked * (1 - loss)
        asked = elements // (share + 1)
    return best


def _power_gains(uplink: Uplink) -> FloatArray:
    """Draws of one sensor's fading, (draws, subcarriers), summed over the antennas."""
    ofdm, width = uplink.ofdm, uplink.scheme.num_subcarriers
    faultless = {"timing_offset": 0, "carrier_offset": 0, "power_error_db": 0}
    channel = replace(uplink.channel, coherence="round", backoff_db=math.inf, **faultless)  # type: ignore[arg-type]
    draws = max(_GAINS_DRAWN // (width * channel.num_antennas), 64)
    bursts = ofdm.modulate(np.ones((draws, 1, 1, width), np.complex64))
    heard = ofdm.demodulate(channel.apply(bursts, ofdm, snr_db=math.inf, rng=0))
    return np.sum(np.abs(heard.reshape(draws, -1, width)) ** 2, axis=1, dtype=float)


def count_batch(poll: Poll, point: Experiment, rounds: int, seed: int, _: int) -> list[int]:
    """As `experiment.count_batch`. A coin decides a tie among those that were heard."""
    random, sensors = np.random.default_rng(seed), point.uplink.num_sensors
    shape = (rounds, scored_votes(point))
    if point.counts is None:
        chances = [point.plus, max(1 - point.plus - point.zero, 0), point.zero]
        ayes, noes = random.multinomial(sensors, chances, shape).transpose(2, 0, 1)[:2]
    else:
        ayes, noes = (np.full(shape, count) for count in point.counts)
    heard = poll.heard(random, rounds)
    ayes_heard = random.hypergeometric(ayes, sensors - ayes, heard)
    noes_heard = random.hypergeometric(noes, sensors - ayes - noes, heard - ayes_heard)
    margin = ayes_heard - noes_heard + random.choice([-0.5, 0.5], shape)
    errors = np.sum(margin * (ayes - noes) <= 0, axis=1)
    return [int(errors.sum()), int(errors @ errors), int(np.sum(ayes == noes))]


def estimate_sums(poll: Poll, values: FloatArray, seed: int, _: int) -> FloatArray:
    """From the mean of those that were heard. Values (rounds, sensors, entries) are independent."""
    rounds, sensors = values.shape[:2]
    heard = poll.heard(np.random.default_rng(seed), rounds)
    steps = 2 ** (BITS_PER_VALUE - 1) - 1
    packets = np.round(values * steps) / steps * (np.arange(sensors) < heard)[..., None]
    return packets.sum(axis=1, dtype=float) * sensors / np.maximum(heard, 1)
