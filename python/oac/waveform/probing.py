# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme that is written in Python does, found by encoding a few ballots with it."""

import copy
import math
import warnings
import weakref
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..checks import ComplexArray, Randomness, VoteArray
from ..limits import MAX_GRID_SIZE

_POWER_TOLERANCE_DB = 1
_ELEMENTS_PER_CALL = 2**13
# A block pads a call to its full size, so a slow encoder in a closed loop pays for this many.
_MAX_BALLOTS_PER_CALL = 64


class Encoder(Protocol):
    num_votes: int
    num_symbols: int
    num_subcarriers: int

    def encode(self, votes: ArrayLike, *, rng: Randomness = None) -> ComplexArray: ...


@dataclass(frozen=True)
class Findings:
    """The defaults hold for a scheme that could not be tried.

    Attributes:
        silence_is_a_vote: a ballot of all ayes, or of all noes, sends nothing.
        ballots_a_call: how many the encoder block passes at once. It is 1 if a ballot's grid
            depends on the other ballots or on earlier calls, since padding would then change it.
    """

    silence_is_a_vote: bool = False
    ballots_a_call: int = 1


# By identity, since a user's scheme need not be hashable.
_known: dict[int, Findings] = {}


def probed(scheme: Encoder, *, usual_power: float = 1) -> Findings:
    """Try the scheme once, and warn if its mean power on a subcarrier is not the usual one."""
    if id(scheme) not in _known:
        power, findings = _try(scheme)
        _known[id(scheme)] = findings
        weakref.finalize(scheme, _known.pop, id(scheme), None)
        if power is not None and abs(_db(power / usual_power)) > _POWER_TOLERANCE_DB:
            warnings.warn(
                f"{type(scheme).__name__} sends a mean power of {power:.3g} on a subcarrier, where "
                f"snr_db assumes {usual_power:.3g}. Its true SNR differs by "
                f"{_db(power / usual_power):+.1f} dB, so comparisons with it are not fair.",
                stacklevel=2,
            )
    return _known[id(scheme)]


def _db(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-30))


def _try(scheme: Encoder) -> tuple[float | None, Findings]:
    size = scheme.num_symbols * scheme.num_subcarriers
    if size > MAX_GRID_SIZE // 16:
        return None, Findings()
    count = max(_ELEMENTS_PER_CALL // size, 1)
    random = np.random.default_rng(0)
    try:
        # A copy, so that a scheme that counts its rounds does not count these.
        trial = copy.deepcopy(scheme)
        ballots = random.choice(np.array([-1, 1], np.int8), (count, scheme.num_votes))
        power = (_power(trial, ballots) + _power(trial, -ballots)) / 2
        ayes = np.ones_like(ballots[:1])
        silent = not (_power(trial, ayes) and _power(trial, -ayes))
        batch = ballots[:_MAX_BALLOTS_PER_CALL]
        return power, Findings(silent, len(batch) if _ignores_other_ballots(trial, batch) else 1)
    except Exception:  # Its first real use will raise this again, where the user expects it.
        return None, Findings()


def _encoded(scheme: Encoder, ballots: VoteArray) -> Any:
    return np.asarray(scheme.encode(ballots.copy(), rng=np.random.default_rng(1)))


def _power(scheme: Encoder, ballots: VoteArray) -> float:
    return float(np.mean(np.abs(_encoded(scheme, ballots)) ** 2))


def _ignores_other_ballots(scheme: Encoder, ballots: VoteArray) -> bool:
    whole = _encoded(scheme, ballots)
    for kept in (slice(0, None, 2), slice(1, None, 2)):
        padded = np.zeros_like(ballots)
        padded[kept] = ballots[kept]
        if not np.array_equal(_encoded(scheme, padded)[kept], whole[kept]):
            return False
    return True
