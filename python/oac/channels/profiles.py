# SPDX-License-Identifier: GPL-3.0-or-later
"""Tapped delay lines: those that a fading's name means to every simulator, and a user's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import ComplexArray, FloatArray
from ..files.tables import cells
from ..files.tables.header import Kind, find_header
from ..files.tables.table import Cells, Column, Quantity, Row, Table, is_units_row, parse_table
from ..files.text import FilePath, read_text
from ..limits import MAX_PATHS
from ..waveform.ofdm import Ofdm

_FILLERS = ("in", "rel", "pos", "position", "tap", "path", "average", "avg", "mean")
_NORMALISED = ("normalised", "normalized", "norm")
_DELAY = Quantity(
    ("delay", "delays", "tau", "excess"),
    {"": 1, "ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9},
    (*_FILLERS, *_NORMALISED, "relative"),
)
_POWER = Quantity(
    ("power", "powers", "gain", "gains", "relative"), {"": 1, "db": 1}, (*_FILLERS, *_NORMALISED)
)


@dataclass(frozen=True)
class DelayProfile:
    """Paths that each fade as Rayleigh. Their powers are scaled to sum to 1."""

    delays_ns: Sequence[float]
    powers_db: Sequence[float]

    def __post_init__(self) -> None:
        delays = checks.numeric("delays_ns", self.delays_ns)
        powers = checks.numeric("powers_db", self.powers_db)
        if delays.ndim != 1 or delays.shape != powers.shape or not 1 <= len(delays) <= MAX_PATHS:
            raise ValueError(
                f"delays_ns and powers_db must be equal lists of 1 to {MAX_PATHS} paths"
            )
        checks.settle(
            self,
            delays_ns=tuple(checks.number("delays_ns", delay, 0) for delay in delays.tolist()),
            powers_db=tuple(checks.number("powers_db", db, -300, 300) for db in powers.tolist()),
        )

    @classmethod
    def read(cls, path: FilePath, *, delay_spread_ns: float | None = None) -> "DelayProfile":
        """Read a table of delay and power. Without a header they are in ns and dB.

        Args:
            delay_spread_ns: multiplies delays that are normalised, as those of 3GPP TR 38.901 are.
        """
        table = parse_table(read_text(path), path, max_rows=MAX_PATHS, of="paths")
        header, rows = find_header(table, Kind(_names_paths, lambda row, _: is_units_row(row)))
        if not rows:
            raise ValueError(f"{path}: holds no paths. Give a delay in ns and a power in dB a row.")
        columns = _columns(table, header, delay_spread_ns)
        table.require_width(rows, len(header.cells) if header else 2)
        paths = [[table.number(row, column) for column in columns] for row in rows]
        for row, (delay, _) in zip(rows, paths, strict=True):
            if delay < 0:
                raise table.error(row, "a delay cannot be negative")
        delays, powers = zip(*paths, strict=True)
        if 0 < max(delays) < 0.1:
            raise ValueError(f"{path}: delays this small are not in ns. Title the column delay_s.")
        try:
            return cls(delays, powers)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None


def _names_paths(row: Cells, wholly: bool) -> bool:
    words = {*cells.title_words(" ".join(row))}
    return any(row[1:]) and all(words & {*quantity.names} for quantity in (_DELAY, _POWER))


def _columns(table: Table, header: Row | None, spread_ns: float | None) -> tuple[Column, Column]:
    scale = 1 if spread_ns is None else checks.positive("delay_spread_ns", spread_ns)
    if header is None:
        return Column(0, scale, _DELAY.units), Column(1, 1, _POWER.units)
    delay, power = table.column(header, "delay", _DELAY), table.column(header, "power", _POWER)
    if delay is None or power is None:
        raise table.error(header, "the columns must be titled delay_ns and power_db")
    words = cells.title_words(header.cells[delay.position])
    has_unit = any(word in _DELAY.units for word in words)
    if has_unit and spread_ns is not None:
        raise table.error(header, "its delays have a unit, so they take no delay spread")
    if not has_unit and spread_ns is None and any(word in _NORMALISED for word in words):
        raise table.error(
            header,
            "normalised delays need a delay spread. Give it in ns, as in --delay-spread 100.",
        )
    return Column(delay.position, delay.scale * scale, delay.units), power


def path_amplitudes(profile: DelayProfile) -> FloatArray:
    powers = 10 ** (np.array(profile.powers_db) / 10)
    amplitudes: FloatArray = np.sqrt(powers / powers.sum())
    return amplitudes


def path_responses(profile: DelayProfile, ofdm: Ofdm, sample_rate: float) -> ComplexArray:
    """Each path's mean amplitude and phase on each subcarrier, (paths, subcarriers)."""
    delays = np.array(profile.delays_ns) * 1e-9 * sample_rate
    if delays.max() > ofdm.cp_len:
        raise ValueError(
            f"the channel's last echo comes {delays.max():.1f} samples late, after the prefix "
            f"of {ofdm.cp_len}. Raise cp_len or lower the sample rate."
        )
    bins = np.arange(ofdm.num_subcarriers) - ofdm.num_subcarriers // 2
    bins += np.where(bins < 0, -(ofdm.dc_gap // 2), (ofdm.dc_gap + 1) // 2)
    turns = np.exp(-2j * np.pi * np.outer(delays, bins) / ofdm.fft_len)
    return checks.complex_array("responses", path_amplitudes(profile)[:, None] * turns)


# 3GPP TS 36.104, annex B.
PROFILES = {
    "epa": DelayProfile((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": DelayProfile(
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": DelayProfile(
        (0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)
    ),
}
ONE_PATH = DelayProfile((0,), (0,))


class Paths(NamedTuple):
    """Attributes:
    line_of_sight: the share of the power that comes directly, with the first path. The rest is
        scattered, and fades as Rayleigh.
    """

    profile: DelayProfile
    line_of_sight: float = 0.0

    def gains(self, scattered: NDArray[Any], direct: NDArray[Any]) -> NDArray[Any]:
        """Of each path, from values of unit power, (..., paths), and unit phasors, (...)."""
        gains = (1 - self.line_of_sight) ** 0.5 * path_amplitudes(self.profile) * scattered
        gains[..., 0] += self.line_of_sight**0.5 * direct
        return gains

    def draw(self, count: int, random: np.random.Generator) -> NDArray[Any]:
        """Independent gains, (count, paths), whose powers sum to 1 on average."""
        parts = random.standard_normal((count, 2 * len(self.profile.delays_ns))) / 2**0.5
        return self.gains(parts.view(complex), np.exp(2j * np.pi * random.random(count)))


def paths_of(fading: object, k_factor_db: float) -> Paths | None:
    """None if it is given for each subcarrier, as "selective" and measured responses are."""
    if isinstance(fading, DelayProfile):
        return Paths(fading)
    if not isinstance(fading, str):
        return None
    if fading in PROFILES:
        return Paths(PROFILES[fading])
    rician = 1 / (1 + 10 ** (-k_factor_db / 10))
    shares = {"flat": 0.0, "phase": 1.0, "awgn": 1.0, "rician": rician}
    return Paths(ONE_PATH, shares[fading]) if fading in shares else None
