# SPDX-License-Identifier: GPL-3.0-or-later
"""From the energies that a coordinator heard to a result with its errors.

The coordinator on radios and the simulated one both use this.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...checks import FloatArray
from .layout import Plan
from .shares import Contents
from .tensors import Shapes

# An entry's own energy says little about its cross terms if they are large. Its neighbours' then
# count so many times as much, for each share of the cross terms that is left.
_POOLING = 4
# Nobody voted on an entry with less energy than a few times the noise's, and than two votes leave
# when their phases are opposed. It is never taken to be more than this share of one vote.
_NOISES_OF_SILENCE, _OPPOSED_VOTES, _MAX_SILENCE = 12, 0.05, 0.4
# A count whose error is smaller than this is rounded to the right number.
_EXACT_COUNT = 0.2


@dataclass(frozen=True, eq=False)
class Tally:
    """The result of a query. Its arrays are shaped as a client's are, and are tensors if those are.

    Attributes:
        values: for a majority -1 or +1 as int8, or 0 where nobody voted. For a sum, `sums`.
        sums: estimates the sum of the answers, as float32. For a majority that is K+ - K-.
        counts: how many responders contributed to each entry, as uint8. A 0 counts, and NaN not.
        responders: the ids of those who sent their whole vector.
        air_time_s: from the first beacon to the end of the last round, with waiting and repeats.
        mean: `sums / counts`, and 0 where nobody contributed.
        std_error: of `mean`. About 95 % of entries lie within two of it from the mean of the
            clipped answers. It is infinite where nobody contributed.
        clipped: the ids of those who had to clip an entry to the bound.
    """

    kind: str
    tag: int
    values: Any
    sums: Any
    counts: Any
    responders: frozenset[int]
    air_time_s: float
    mean: Any = None
    std_error: Any = None
    clipped: frozenset[int] = frozenset()


class Quality(NamedTuple):
    """What the seats and the pilots show of the link, in units of one responder at full scale.

    Attributes:
        noise: the energy of a slot's side on which nobody sends.
        gain_variance: of a responder's level about that of the others.
        cross: the share of the cross terms' variance that is left in one block.
    """

    noise: float
    gain_variance: float
    cross: float


class Sums:
    """One pass over a vector, which is filled part by part.

    Attributes:
        contents: by id, of those who are in any part.
    """

    def __init__(self, plan: Plan, sizes: list[int], scales: FloatArray, *, votes: bool) -> None:
        self.sums, self.errors = (np.zeros(plan.length, np.float32) for _ in range(2))
        self.counts = np.zeros(plan.length, np.uint8)
        self.contents: dict[int, Contents] = {}
        self._plan, self._votes = plan, votes
        self._ends, self._scales = np.cumsum(sizes), scales.astype(np.float32)

    def put(
        self,
        start: int,
        margin: FloatArray,
        energy: FloatArray,
        tones: FloatArray,
        contents: Mapping[int, Contents],
        quality: Quality,
    ) -> None:
        """Take each entry's means over its copies, from the responders that have these contents."""
        self.contents.update(contents)
        entries, scale = slice(start, start + len(margin)), self._scale(start, len(margin))
        senders = sum(Contents.VALUE in each for each in contents.values())
        self.counts[entries] = sum(not each.abstains_wholly for each in contents.values())
        if not senders:
            self.sums[entries] = self.errors[entries] = 0
            return
        cross, energy = quality.cross / self._plan.blocks, np.maximum(energy - tones, 0)
        np.multiply(margin, scale, out=self.sums[entries])
        variance = _variance(margin, energy, senders, self._plan.copies, quality, cross)
        variance += self._plan.tone_variance(energy, tones)
        np.multiply(np.sqrt(variance, out=variance), scale, out=self.errors[entries])
        if self._votes and all(each & (Contents.ZERO | Contents.NAN) for each in contents.values()):
            silence = max(_NOISES_OF_SILENCE * quality.noise, _OPPOSED_VOTES / max(cross, 1e-9))
            self.sums[entries][energy < min(silence, _MAX_SILENCE) + tones / 2] = 0

    def _scale(self, start: int, count: int) -> FloatArray:
        first, last = np.searchsorted(self._ends, [start, start + count - 1], "right")
        sizes = np.diff([start, *self._ends[first:last], start + count])
        return (
            self._scales[first] if first == last else self._scales[first : last + 1].repeat(sizes)
        )


def _variance(
    margin: FloatArray, energy: FloatArray, count: int, copies: int, quality: Quality, cross: float
) -> FloatArray:
    """Of the margins, from the cross terms, the noise, and the responders' unequal levels.

    Two values p and q on one side add a cross term of variance 2 p q. The sum of that over all
    pairs is at most the squares of the two sides' energies, less those of `count` equal values.
    """
    signal = np.maximum(energy - np.float32(2 * quality.noise), 0)
    squares = signal * signal
    pairs = np.maximum(margin * margin / 2 + squares * np.float32(0.5 - 1 / count), 0)
    # The energies hold the cross terms too, which makes their squares too large.
    share, own = cross / (1 + cross * (1 - 1 / count)), 1 / (1 + _POOLING * cross)
    steady = share * (1 - own) * pairs.mean() + 2 * quality.noise**2 / copies
    pairs *= share * own
    pairs += signal * np.float32(2 * quality.noise / copies)
    pairs += squares * np.float32(quality.gain_variance / count)
    pairs += steady
    return pairs


def abstainers(contents: Mapping[int, Contents]) -> set[int]:
    """Those whose gaps have to be counted in a second pass."""
    return {n for n, each in contents.items() if each.abstains_partly}


def tally_of(
    kind: str,
    tag: int,
    shapes: Shapes,
    heard: Sums,
    gaps: Sums | None,
    responders: Collection[int],
    air_time_s: float,
) -> Tally:
    """It takes over the arrays of `heard`."""
    sums, errors, counts = heard.sums, heard.errors, heard.counts
    if gaps:
        counts -= gaps.sums.round().clip(0, counts).astype(np.uint8)
        # A rough count must not wipe out an answer that was heard.
        is_rough = gaps.errors > _EXACT_COUNT
        np.maximum(counts, is_rough & (abs(sums) > 2 * errors), out=counts)
    nobody = np.flatnonzero(counts == 0)
    sums[nobody], errors[nobody] = 0, np.inf
    divisor = np.maximum(counts, 1)
    mean = sums / divisor
    if gaps:
        np.hypot(errors, mean * gaps.errors * is_rough, out=errors)
    errors /= divisor
    shaped = shapes.split(sums)
    votes = (sums > 0).view(np.int8) - (sums < 0).view(np.int8) if kind == "majority" else None
    return Tally(
        kind,
        tag,
        shaped if votes is None else shapes.split(votes),
        shaped,
        shapes.split(counts),
        frozenset(responders),
        air_time_s,
        shapes.split(mean),
        shapes.split(errors),
        frozenset(n for n, each in heard.contents.items() if Contents.CLIPPED in each),
    )
