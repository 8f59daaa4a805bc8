# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sinks of rounds share: they take a detector's streams, or a node's messages."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native, checks
from ..limits import MAX_VOTES_IN_BLOCKS
from ..waveform.scheme import Scheme, checked_scheme
from .python_block import PythonBlock, guarded
from .tags import RoundTags

# The keys of a `Round`. A detector gives only `round`, `valid` and those of `VECTORS`.
# `tally` is there too if a source of ours has tagged the true sum.
Fields = dict[str, Any]
VECTORS = ("votes", "margin", "energy")

_ROUND = pmt.intern("round")
_ROUNDS_PER_CALL = 256
_NO_ROUNDS = (
    "gets no rounds. Connect it to a detector's outputs, or to a node's round port. If it is "
    "connected, check that the blocks before it agree on the scheme and the number of sensors."
)


class RoundSink(PythonBlock):
    """Hands each round to `_take_rounds`."""

    def __init__(self, name: str, scheme: Scheme, questions: Sequence[str] | None) -> None:
        width = checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS).num_votes
        named = checks.items("questions", range(1, width + 1) if questions is None else questions)
        if len(named) != width:
            raise ValueError(f"questions must name the scheme's {width} votes, not {len(named)}")
        ports = [(np.int8, (width,)), (np.float32, (width,)), (np.float32, (width,)), np.int8]
        super().__init__(name, gr.gateway.py_io_signature(0, 4, ports), None)
        self._questions = [str(question) for question in named]
        self._count = 0
        self._tags = RoundTags(width)
        self._is_checked = True  # Whether silence would make a round invalid.
        self._warn_if_stalled(lambda: self._count, _NO_ROUNDS)
        self._listen_on(_ROUND, self._take_message)

    def _take_rounds(self, rounds: list[Fields]) -> None:
        raise NotImplementedError

    def stop(self) -> bool:
        self._handle_waiting_messages()
        return super().stop()

    @guarded
    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        count = min(*map(len, input_items), _ROUNDS_PER_CALL)
        ports = [np.array(items[:count]) for items in input_items]
        if not self._count:
            checked = _native.checks_silence_before(self.to_basic_block())
            self._is_checked = len(ports) > 3 if checked is None else checked
        tallies = self._tags.tallies(self, 0, count)
        valid = ports[3] != 0 if len(ports) > 3 else ports[0].any(axis=1)
        rounds = [
            {"round": self._count + 1 + row, "valid": bool(valid[row])}
            | {key: port[row] for key, port in zip(VECTORS, ports, strict=False)}
            | ({} if tally is None else {"tally": tally})
            for row, tally in enumerate(tallies)
        ]
        self._take_rounds(rounds)
        self._count += count
        self.consume_each(count)
        return 0

    @guarded
    def _take_message(self, message: Any) -> None:
        fields, width = pmt.to_python(message), len(self._questions)
        if not isinstance(fields, dict) or not {"round", "valid", *VECTORS} <= fields.keys():
            raise ValueError("its round port needs the messages of a node's round port")
        if any(np.shape(fields[key]) != (width,) for key in VECTORS):
            raise ValueError(f"its scheme has {width} votes, and the node's has not")
        self._take_rounds([fields])
        self._count += 1
