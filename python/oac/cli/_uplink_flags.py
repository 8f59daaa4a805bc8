# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe the scheme and the simulated channel."""

import argparse
import math

from .. import checks
from ..channels.channel import COHERENCES, FADINGS, Channel
from ..channels.uplink import Uplink
from ..waveform.catalogue import SCHEMES, comparable_scheme
from ..waveform.complementary import DETECTORS
from ..waveform.ofdm import Ofdm
from ..waveform.scheme import Scheme
from ._values import whole


def add_scheme_flags(parser: argparse.ArgumentParser, *, repeats: int = 1) -> None:
    add = parser.add_argument_group("scheme").add_argument
    add("--scheme", choices=SCHEMES, default="complementary", help="(complementary)")
    add("-m", type=whole, default=6, help="a vote gets 2^m / m subcarriers (6)")
    add("--votes-per-symbol", type=whole, metavar="N", help="fewer than m leaves slots spare")
    add("--repeats", type=whole, default=repeats, metavar="N", help=f"of each symbol ({repeats})")
    add("--detector", choices=DETECTORS, default="energy", help="(energy)")
    add("--fft-len", type=whole, metavar="N", help="(twice the subcarriers, as a power of two)")
    add("--cp-len", type=whole, metavar="N", help="cyclic prefix (a quarter of the FFT)")
    add("--rate", type=float, default=1e6, help="samples a second (1e6)")
    add("--seed", type=whole, help="makes the result repeatable")


def add_channel_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("channel").add_argument
    add("--snr", type=float, default=10, metavar="DB", help="of a sensor on a subcarrier (10)")
    add("--sensors", type=whole, metavar="K", help="(50)")
    add(
        "--channel",
        default="selective",
        help=f"{', '.join(FADINGS)}, FILE.npy of responses or a delay profile's file (selective)",
    )
    add("--coherence", choices=COHERENCES, help="how often the fading is drawn anew")
    add("--k-factor", type=float, default=6, metavar="DB", help="of Rician fading (6)")
    add("--timing-offset", type=whole, default=0, metavar="SAMPLES", help="each sensor's, up to")
    add("--carrier-offset", type=float, default=0, metavar="SUBCARRIERS", help="likewise")
    add("--power-error", type=float, default=0, metavar="DB", help="likewise")
    add("--backoff", type=float, default=math.inf, metavar="DB", help="of a Rapp amplifier")


def scheme_from(flags: argparse.Namespace, num_votes: int) -> Scheme:
    checks.generator(flags.seed)
    return comparable_scheme(
        flags.scheme,
        num_votes,
        flags.m,
        votes_per_symbol=flags.votes_per_symbol,
        repeats=flags.repeats,
        detector=flags.detector,
    )


def uplink_from(flags: argparse.Namespace, num_votes: int, num_sensors: int = 50) -> Uplink:
    scheme = scheme_from(flags, num_votes)
    channel = Channel(
        flags.channel,
        coherence=flags.coherence,
        k_factor_db=flags.k_factor,
        sample_rate=flags.rate,
        timing_offset=flags.timing_offset,
        carrier_offset=flags.carrier_offset,
        power_error_db=flags.power_error,
        backoff_db=flags.backoff,
    )
    return Uplink(
        scheme,
        num_sensors=num_sensors if flags.sensors is None else flags.sensors,
        snr_db=flags.snr,
        channel=channel,
        ofdm=Ofdm.for_scheme(scheme, fft_len=flags.fft_len, cp_len=flags.cp_len),
    )
