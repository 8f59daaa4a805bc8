# SPDX-License-Identifier: GPL-3.0-or-later
"""Rounds and decisions in a window."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from .. import checks
from ..runtime.round_sink import VECTORS, Fields, RoundSink
from ..waveform.scheme import Scheme
from ..widgets import captions

_ROUNDS_SHOWN = 300
_VOTES_SHOWN = 8


class round_display(RoundSink):
    """Show the latest majorities, and the margins of the latest 300 rounds, with pyqtgraph.

    Behind a `vote_source` or a `sensor_field` it adds the true tally and the error rate. It says
    "not checked" unless the detector has a noise floor, by which it tells silence from an answer.

    In: a detector's votes, and optionally its margins, energies and valid flag.
    In, `round`: or else the messages of a `uav_node`, which add why a round is invalid, and how
        many sensors vote.

    Args:
        questions: a name for each vote. By default 1, 2, ... Only the first 8 are shown.
        title: to tell several displays apart.
        max_margin: fixes the scale at plus and minus this, so that displays can be compared.
    """

    def __init__(
        self,
        scheme: Scheme,
        *,
        questions: Sequence[str] | None = None,
        title: str = "",
        max_margin: float | None = None,
    ) -> None:
        super().__init__("round_display", scheme, questions)
        self._title = str(title)
        self._max_margin = None if max_margin is None else checks.positive("max_margin", max_margin)
        self._rounds: deque[Fields] = deque(maxlen=_ROUNDS_SHOWN)

    def widget(self) -> Any:
        """The Qt widget. Call this from the thread of the Qt application."""
        from ..widgets.rounds import RoundsView

        questions = self._questions[:_VOTES_SHOWN]
        return RoundsView(self.rounds, self._captions, questions, self._title, self._max_margin)

    def _captions(self, rounds: list[Fields]) -> tuple[str, str]:
        errors = captions.errors(rounds, self._tags.mismatch)
        return captions.validity(rounds, checked=self._is_checked), errors

    def rounds(self) -> list[Fields]:
        """What it shows, the latest last. Each has keys of `Round`, and perhaps `tally`."""
        return list(self._rounds.copy())

    def _take_rounds(self, rounds: list[Fields]) -> None:
        self._rounds.extend(
            each
            | {key: list(each[key][:_VOTES_SHOWN]) for key in (*VECTORS, "tally") if key in each}
            for each in rounds
        )
