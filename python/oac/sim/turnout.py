# SPDX-License-Identifier: GPL-3.0-or-later
"""Who voted in each round of the virtual air, and whether the UAV read the true majority."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..checks import FloatArray

_ROUNDS_KEPT = 16


class Turnout:
    """Only valid rounds count, and a tie is no majority."""

    def __init__(self) -> None:
        self._sent: dict[int, dict[int, FloatArray | None]] = {}
        self._rounds = self._voters = self._majorities = self._wrong = 0

    @property
    def sensors_voting(self) -> float:
        """The mean number."""
        return round(self._voters / max(self._rounds, 1), 2)

    @property
    def majority_error_rate(self) -> float | None:
        """Against all living sensors, heard or not."""
        return self._wrong / self._majorities if self._majorities else None

    def sent(self, number: int, sensor: int, answer: FloatArray | None) -> None:
        self._sent.setdefault(number, {})[sensor] = answer
        while len(self._sent) > _ROUNDS_KEPT:
            del self._sent[next(iter(self._sent))]

    def close(
        self, number: int, votes: Sequence[int] | None, meant: Mapping[int, FloatArray]
    ) -> FloatArray:
        """Return the sum of the answers that were sent.

        Args:
            votes: what the UAV read, or None if the round was invalid.
            meant: what each living sensor would answer, if that is known.
        """
        sent = self._sent.pop(number, {})
        known = {sensor: answer for sensor, answer in sent.items() if answer is not None}
        if votes is not None:
            self._rounds += 1
            self._voters += len(sent)
        if votes is not None and meant:
            truth = np.sign(sum({**meant, **known}.values()))
            self._majorities += np.count_nonzero(truth)
            self._wrong += np.count_nonzero((truth != 0) & (truth != votes))
        return np.sum(list(known.values()), axis=0) if known else np.zeros(3)
