# SPDX-License-Identifier: GPL-3.0-or-later
"""Rounds and decisions in a window."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from ..runtime.round_sink import VECTORS, Fields, RoundSink
from ..waveform.scheme import Scheme

_ROUNDS_SHOWN = 300
_VOTES_SHOWN = 8


class round_display(RoundSink):
    """Show the latest majorities, and the margins of the latest 300 rounds, with pyqtgraph.

    In: a detector's votes, and optionally its margins, energies and valid flag.
    In, `round`: or else the messages of a `uav_node`, which add why a round is invalid, and how
        many sensors vote.

    Args:
        questions: a name for each vote. By default 1, 2, ... Only the first 8 are shown.
        title: to tell several displays apart.
    """

    def __init__(
        self, scheme: Scheme, *, questions: Sequence[str] | None = None, title: str = ""
    ) -> None:
        super().__init__("round_display", scheme, questions)
        self._title = str(title)
        self._rounds: deque[Fields] = deque(maxlen=_ROUNDS_SHOWN)

    def widget(self) -> Any:
        """The Qt widget. Call this from the thread of the Qt application."""
        from ..widgets.rounds import RoundsView

        return RoundsView(self.rounds, self._questions[:_VOTES_SHOWN], self._title)

    def rounds(self) -> list[Fields]:
        """What it shows, the latest last. Each is a dictionary with keys of `Round`."""
        return list(self._rounds.copy())

    def _take_rounds(self, rounds: list[Fields]) -> None:
        self._rounds.extend(
            each | {key: list(each[key][:_VOTES_SHOWN]) for key in VECTORS if key in each}
            for each in rounds
        )
