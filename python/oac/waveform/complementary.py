# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's scheme: votes in the amplitudes of a Golay complementary sequence."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..checks import ComplexArray
from ..limits import MAX_M
from .scheme import Traits, kernel_of
from .slotted import SlottedScheme, settle_slots

DETECTORS = ("energy", "magnitude")


@dataclass(frozen=True)
class ComplementaryScheme(SlottedScheme, key="complementary", size=lambda m: m):
    """Up to m votes in each sequence of 2^m subcarriers, at a PMEPR of at most 3.0103 dB.

    Vote n moves a sensor's power between two halves of the subcarriers, and the detector takes the
    sign of E+ - E-, the difference of their received energies.

    Args:
        num_votes: questions in a round.
        m: a symbol has 2^m subcarriers.
        votes_per_symbol: at most m, the default. Spare slots abstain, which spreads the energy.
        repeats: how often all symbols are sent, each time with new phases.
        scaling: the paper's xi. At infinity a vote silences one half altogether.
        permutation: the paper's pi, of 1 ... m. By default (m, ..., 1).
        phase_order: the paper's H. Random phases are multiples of 2 pi / H.
        detector: "magnitude" decides on sums of |r| in place of |r|^2. It errs less when sensors
            vote independently, and far more when they vote as a bloc. Margins stay those of |r|^2.
        groups: each sensor casts the number of its group, (id - 1) mod `groups`, in spare slots.
            The detector then cancels the fades and gains between groups, and needs `num_sensors`.
            With a group for each sensor this is frequency division.
    """

    num_votes: int = 3
    m: int = 6
    _: KW_ONLY
    votes_per_symbol: int | None = None
    repeats: int = 1
    scaling: float = math.inf
    permutation: Sequence[int] | None = None
    phase_order: int = 4
    detector: str = "energy"
    groups: int = 1

    def __post_init__(self) -> None:
        m = checks.integer("m", self.m, 1, MAX_M)
        checks.settle(
            self,
            m=m,
            scaling=checks.number("scaling", self.scaling, 1e-3, finite=False),
            permutation=_checked_permutation(self.permutation, m),
            phase_order=checks.integer("phase_order", self.phase_order, 1, 256),
            detector=checks.choice("detector", self.detector, DETECTORS),
            groups=checks.integer("groups", self.groups, 1, 2 ** (MAX_M - 1)),
        )
        settle_slots(self, default=m, most=m, subcarriers=2**m)
        if self.groups > 1:
            self._make_room_for_groups()

    def _make_room_for_groups(self) -> None:
        if self.detector != "energy" or self._overrides("encode", "encode_values", "detect"):
            raise ValueError("groups need the energy detector, and no method overridden")
        bits, slots = (self.groups - 1).bit_length(), self.votes_per_symbol or self.m
        votes, left = min(self.num_votes, slots), self.m - bits
        if votes > left:
            keeping = f" with votes_per_symbol = {votes}" * (self.num_votes > votes)
            remedies = [f"m = {votes + bits}{keeping}"] * (votes + bits <= MAX_M)
            remedies += [f"votes_per_symbol = {left}"] * (left > 0)
            remedy = ", or ".join(remedies) or f"m = {MAX_M} with votes_per_symbol = {MAX_M - bits}"
            raise ValueError(
                f"{self.groups} groups take {bits} of a symbol's slots, and at m = {self.m} "
                f"its votes leave {self.m - votes}. Take {remedy}."
            )
        checks.settle(self, votes_per_symbol=min(slots, left))

    def _built_in_traits(self) -> Traits:
        return Traits(
            groups=self.groups,
            needs_num_sensors=self.groups > 1,
            has_theory=self.detector == "energy" and self.groups == 1,
            slots_share_subcarriers=True,
            peak_amplitude=math.sqrt(2 * self.num_subcarriers),
        )

    def _make_kernel(self, layout: _native.SlotLayout) -> _native.Scheme:
        if self.groups > 1:
            return grouped_kernel(self)
        return _native.ComplementaryScheme(
            layout,
            self.permutation or (),
            self.scaling,
            self.phase_order,
            self.detector == "magnitude",
        )


def grouped_kernel(scheme: ComplementaryScheme) -> _native.GroupedScheme:
    layout = _native.SlotLayout(scheme.num_votes, scheme.votes_per_symbol or 0, scheme.repeats)
    order = scheme.permutation or ()
    return _native.GroupedScheme(layout, order, scheme.scaling, scheme.phase_order, scheme.groups)


def _checked_permutation(permutation: Sequence[int] | None, m: int) -> tuple[int, ...]:
    if permutation is None:
        return tuple(range(m, 0, -1))
    order = checks.numeric("permutation", permutation)
    if order.ndim != 1 or sorted(order.tolist()) != list(range(1, m + 1)):
        raise ValueError(f"permutation must hold each of 1 to {m} once, not {permutation!r}")
    return tuple(map(int, order))


def complementary_sequence(
    votes: ArrayLike,
    *,
    permutation: Sequence[int] | None = None,
    phases: ArrayLike | None = None,
    phase_offset: int = 0,
    phase_order: int = 2,
    scaling: float = math.inf,
) -> ComplexArray:
    """One sequence of 2^m elements and energy 2^m, for m votes and chosen phases.

    Args:
        phases: the paper's b_1 ... b_m, in steps of 2 pi / phase_order. By default all 0.
        phase_offset: the paper's b_0.

    The other arguments are those of `ComplementaryScheme`.
    """
    ballot = checks.votes(votes)
    if ballot.ndim != 1 or not 1 <= len(ballot) <= MAX_M:
        raise ValueError(f"votes must be a list of 1 to {MAX_M} votes, not of shape {ballot.shape}")
    m = len(ballot)
    scheme = ComplementaryScheme(
        m, m, scaling=scaling, permutation=permutation, phase_order=phase_order
    )
    steps = np.zeros(m, int) if phases is None else checks.numeric("phases", phases)
    if steps.shape != (m,):
        raise ValueError(f"phases must be {m} whole numbers, one for each vote, not {phases!r}")
    order = scheme.phase_order
    return cast(_native.ComplementaryScheme, kernel_of(scheme)).sequence(
        ballot,
        [checks.integer("phases", step, -math.inf) % order for step in steps.tolist()],
        checks.integer("phase_offset", phase_offset, -math.inf) % order,
    )
