# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in schemes by name, sized to share the same subcarriers as in the paper."""

from dataclasses import fields
from typing import Any

from .. import checks
from ..limits import MAX_M
from . import baselines, coherent, complementary  # noqa: F401  Their classes register themselves.
from .slotted import REGISTRY, SlottedScheme

# The paper's comes first in every list of them.
SCHEMES = {name: REGISTRY[name][0] for name in ("complementary", *REGISTRY)}


def comparable_scheme(
    name: str, num_votes: int, m: int, tones: int | None = None, **options: Any
) -> SlottedScheme:
    """The named scheme, with the 2^m / m subcarriers a vote that the paper's has.

    `tones` gives a baseline another size. An option that the scheme lacks is refused, unless it
    has the paper's default.
    """
    kind, size = REGISTRY[checks.choice("scheme", name, SCHEMES)]
    for option in options.keys() - {field.name for field in fields(kind)}:
        if (value := options.pop(option)) != getattr(complementary.ComplementaryScheme, option):
            raise ValueError(f"{option} {value} is only for the complementary scheme")
    usual = size(checks.integer("m", m, 1, MAX_M))
    tones = usual if tones is None else checks.integer("tones", tones)
    scheme: SlottedScheme = kind(num_votes, tones, **options)
    return scheme
