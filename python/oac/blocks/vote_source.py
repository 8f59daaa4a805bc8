# SPDX-License-Identifier: GPL-3.0-or-later
"""Ballots that can be changed while the flowgraph runs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..limits import MAX_VOTES_IN_BLOCKS
from ..runtime.pace import Pace
from ..runtime.python_block import PythonBlock, guarded
from ..runtime.tags import tag_round
from ..waveform.scheme import Scheme, checked_scheme


class vote_source(PythonBlock):
    """Repeat a ballot, or a table of them, at so many rounds a second.

    A source that runs freely fills every buffer before a Throttle, and a change must then wait
    behind thousands of old ballots. This one keeps time itself, so use no Throttle after it.

    Out: an int8 vector of `num_votes` for each sensor in each round.

    Args:
        votes: one sensor's ballot, each vote -1, 0 or +1. Or a row for each sensor, for
            `multiple_access_channel`, which takes the sensors one after another.
        rate: rounds a second. Infinity is as fast as they are read.
        values: put out floats, for an encoder of real values. They may be from -1 to 1.
    """

    def __init__(
        self, scheme: Scheme, votes: ArrayLike, *, rate: float = 100, values: bool = False
    ) -> None:
        self._width = checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS).num_votes
        self._values = checks.flag("values", values)
        self._table = self._checked(votes)
        self._unsent = self._tagged = self._table[:0]
        self._pace = Pace(checks.positive("rate", rate, finite=False))
        super().__init__("vote_source", None, [(self._table.dtype, (self._width,))])

    def set_votes(self, votes: ArrayLike) -> None:
        """Send these from the next round on. The number of sensors must stay the same."""
        table = self._checked(votes)
        if len(table) != len(self._table):
            raise ValueError(f"votes must keep their {len(self._table)} rows, not {len(table)}")
        self._table = table

    def set_rate(self, rate: float) -> None:
        """Change the rounds a second, also while the flowgraph runs."""
        self._pace.rate = checks.positive("rate", rate, finite=False)

    def _checked(self, votes: ArrayLike) -> NDArray[Any]:
        check = checks.values if self._values else checks.votes
        table = np.array(check(votes, self._width), ndmin=2)
        if table.ndim != 2:
            raise ValueError(f"votes must be a ballot or rows of them, not of shape {table.shape}")
        checks.sensor_count(len(table))
        return table

    def start(self) -> bool:
        self._pace.start()
        self._tagged = self._table[:0]  # A restart may have lost the latest tag.
        return super().start()

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        room = len(output_items[0])
        if not len(self._unsent):
            rounds, table = self._pace.take(max(room // len(self._table), 1)), self._table
            self._unsent = np.tile(table, (rounds, 1))
            if rounds and table is not self._tagged:
                tag_round(self, table)
                self._tagged = table
        piece, self._unsent = self._unsent[:room], self._unsent[room:]
        output_items[0][: len(piece)] = piece
        return len(piece)
