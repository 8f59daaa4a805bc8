# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in schemes by name, sized to share the same subcarriers as in the paper."""

from .. import checks
from ..limits import MAX_M
from .baselines import FskScheme, GoldenbaumScheme
from .coherent import CoherentScheme
from .complementary import ComplementaryScheme
from .slotted import SlottedScheme

SCHEMES: dict[str, type[SlottedScheme]] = {
    "complementary": ComplementaryScheme,
    "goldenbaum": GoldenbaumScheme,
    "fsk": FskScheme,
    "coherent": CoherentScheme,
}


def comparable_scheme(
    name: str,
    num_votes: int,
    m: int,
    *,
    votes_per_symbol: int | None = None,
    repeats: int = 1,
    detector: str = "energy",
) -> SlottedScheme:
    """The named scheme, with the 2^m / m subcarriers a vote that the paper's has."""
    checks.choice("scheme", name, SCHEMES)
    if name == "complementary":
        return ComplementaryScheme(
            num_votes, m, votes_per_symbol=votes_per_symbol, repeats=repeats, detector=detector
        )
    if detector != "energy":
        raise ValueError(f"detector {detector} is only for the complementary scheme")
    width = round(2 ** checks.integer("m", m, 1, MAX_M) / m)
    if name == "goldenbaum":
        return GoldenbaumScheme(
            num_votes, width, votes_per_symbol=votes_per_symbol, repeats=repeats
        )
    if name == "coherent":
        return CoherentScheme(num_votes, width, votes_per_symbol=votes_per_symbol, repeats=repeats)
    return FskScheme(num_votes, width // 2, votes_per_symbol=votes_per_symbol, repeats=repeats)
