# SPDX-License-Identifier: GPL-3.0-or-later
"""How random sensors vote, as the theory and the simulation both take it."""

from .. import checks


def checked_chances(plus: float, zero: float) -> tuple[float, float]:
    plus, zero = checks.number("plus", plus, 0, 1), checks.number("zero", zero, 0, 1)
    if plus + zero > 1 + 1e-9:
        raise ValueError(f"the probabilities plus {plus:g} and zero {zero:g} sum to more than 1")
    return plus, zero
