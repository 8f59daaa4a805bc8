# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe the scheme and the simulated channel, as one value each or as sweeps."""

import argparse
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from .. import checks
from ..analysis.named import Named
from ..analysis.settings import UplinkSettings, takes
from ..channels.channel import COHERENCES, FADINGS
from ..channels.uplink import Uplink
from ..waveform.complementary import DETECTORS
from ..waveform.scheme import Scheme
from . import _scheme_file
from ._fading_flags import add_fading_flags, fading_from
from ._values import many, whole


class Flag(NamedTuple):
    """`setting` is its name in `UplinkSettings` and in `oac.sweep`."""

    flag: str
    setting: str
    parse: Callable[[str], Any]
    metavar: str
    default: Any
    help: str
    choices: tuple[str, ...] | None = None

    def value(self, flags: argparse.Namespace) -> Any:
        return getattr(flags, self.flag.lstrip("-").replace("-", "_"))


# fmt: off
SCHEME_FLAGS = (
    Flag("--scheme", "scheme", _scheme_file.scheme_name, "NAME", "complementary",
         _scheme_file.HELP),
    Flag("-m", "m", whole, "M", 6, "a symbol has about 2^m subcarriers, for up to m votes"),
    Flag("--votes-per-symbol", "votes_per_symbol", whole, "N", None,
         "votes in one OFDM symbol; with fewer than m, each gets more subcarriers "
         "(default: m; for a baseline, all)"),
    Flag("--repeats", "repeats", whole, "N", 1, "how often each symbol is sent in a round"),
    Flag("--detector", "detector", str, "NAME", None,
         "energy compares sums of |r|^2, and magnitude sums of |r| (default: energy)", DETECTORS),
    Flag("--fft-len", "fft_len", whole, "N", None,
         "FFT length in samples (default: twice the subcarriers, up to a power of two)"),
    Flag("--cp-len", "cp_len", whole, "N", None,
         "cyclic prefix in samples (default: a quarter of the FFT)"),
    Flag("--rate", "sample_rate", float, "RATE", 1e6, "samples a second"),
    Flag("--seed", "seed", whole, "N", None, "makes the result repeatable (default: a fresh one)"),
)
CHANNEL_FLAGS = (
    Flag("--snr", "snr_db", float, "DB", 10, "SNR of one sensor on one subcarrier, in dB"),
    Flag("--sensors", "sensors", whole, "K", None,
         "how many answer at once (default: 50, or a table's rows)"),
    Flag("--channel", "channel", str, "NAME", None,
         f"the fading: {', '.join(FADINGS)}, a .npy, .npz or .mat file of measured responses, "
         "or a delay profile's table (default: selective, or in a room rician)"),
    Flag("--antennas", "antennas", whole, "N", 1,
         "receive antennas, which fade independently and whose energies add"),
    Flag("--coherence", "coherence", str, "SPAN", None,
         "draw the fading anew each symbol or round, or keep it static "
         "(default: symbol if selective, else round)", COHERENCES),
    Flag("--k-factor", "k_factor_db", float, "DB", 6,
         "the direct path over the scattered power in Rician fading, in dB"),
    Flag("--timing-offset", "timing_offset", whole, "SAMPLES", 0,
         "each sensor is late by up to this many samples"),
    Flag("--carrier-offset", "carrier_offset", float, "SUBCARRIERS", 0,
         "each sensor's carrier is off by up to this many subcarriers"),
    Flag("--power-error", "power_error_db", float, "DB", 0,
         "each sensor's power is off by up to this many dB"),
    Flag("--backoff", "backoff_db", float, "DB", math.inf,
         "each sensor's Rapp amplifier saturates this many dB above the mean power"),
)
# fmt: on


def add_flags(
    parser: argparse.ArgumentParser, title: str, table: Iterable[Flag], *, swept: bool = False
) -> None:
    """With `swept`, each flag collects a list, and is None if it was not given."""
    add = parser.add_argument_group(title).add_argument
    for flag in table:
        default = f"{flag.default:g}" if isinstance(flag.default, float) else flag.default
        text = flag.help if flag.default is None else f"{flag.help} (default: {default})"
        kind: dict[str, Any] = {
            "type": flag.parse,
            "default": flag.default,
            "choices": flag.choices,
        }
        if swept:
            kind = {"type": many(flag.parse), "action": "extend"}
        add(flag.flag, metavar=flag.metavar, help=text, **kind)


def add_scheme_flags(
    parser: argparse.ArgumentParser, *, repeats: int = 1, scheme: str = "complementary"
) -> None:
    defaults = {"repeats": repeats, "scheme": scheme}
    table = (f._replace(default=defaults.get(f.setting, f.default)) for f in SCHEME_FLAGS)
    add_flags(parser, "scheme", table)
    parser.set_defaults(default_repeats=repeats)


def add_channel_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "channel", CHANNEL_FLAGS)
    add_fading_flags(parser)


def scheme_from(flags: argparse.Namespace, num_votes: int | None) -> Scheme:
    """With `num_votes` None the scheme has m votes, or as many as a user's own has."""
    scheme = _settings_from(flags, SCHEME_FLAGS, num_votes).make_scheme()
    _scheme_file.try_out(flags.scheme, scheme)
    return scheme


def uplink_from(flags: argparse.Namespace, num_votes: int | None, num_sensors: int = 50) -> Uplink:
    settings = _settings_from(flags, SCHEME_FLAGS + CHANNEL_FLAGS, num_votes)
    sensors = num_sensors if flags.sensors is None else flags.sensors
    channel = fading_from(flags.channel, flags.room, flags)
    uplink = replace(settings, sensors=sensors, channel=channel).make_uplink()
    _scheme_file.try_out(flags.scheme, uplink.scheme)
    return uplink


def uplink_for_table(flags: argparse.Namespace, num_votes: int | None, rows: int) -> Uplink:
    """For a command whose `file` has a row for each sensor."""
    if flags.sensors not in (None, rows):
        raise ValueError(f"{flags.file}: has {rows} sensors, but --sensors is {flags.sensors}")
    return uplink_from(flags, num_votes, rows)


def _settings_from(
    flags: argparse.Namespace, table: Iterable[Flag], num_votes: int | None
) -> UplinkSettings:
    given = {flag.setting: flag.value(flags) for flag in table}
    checks.generator(given.pop("seed"))
    scheme = given["scheme"] = _scheme_file.chosen_scheme(flags.scheme)
    unasked = flags.repeats == flags.default_repeats
    if isinstance(scheme, Named) and unasked and not takes(scheme, "repeats"):
        del given["repeats"]
    return UplinkSettings(votes=num_votes, **given)
