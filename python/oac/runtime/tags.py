# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream tags by which the displays learn what was truly sent. docs/blocks.md lists them."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..checks import FloatArray


def tag_round(source: Any, ballots: NDArray[Any], *, with_tally: bool = True) -> None:
    """From a source's `general_work`, whose next output is the first of this round's ballots."""
    offset, tags = source.nitems_written(0), {}
    if not offset:
        tags["num_sensors"] = pmt.from_long(len(ballots))
    if with_tally:
        tags["tally"] = pmt.init_f64vector(
            ballots.shape[1], ballots.sum(axis=0, dtype=float).tolist()
        )
    for key, value in tags.items():
        source.add_item_tag(0, offset, pmt.intern(key), value, pmt.intern(source.alias()))


class RoundTags:
    """Follows the tags on one of a detector's outputs.

    Attributes:
        mismatch: the warning of a block that disagrees on the number of sensors.
    """

    def __init__(self, num_votes: int) -> None:
        self.mismatch = ""
        self._num_votes = num_votes
        self._by_source: dict[str, FloatArray] = {}

    def tallies(self, block: Any, port: int, count: int) -> list[FloatArray | None]:
        """The true sum of the answers in each of the block's next rounds, if it is known."""
        first, found = block.nitems_read(port), list[FloatArray | None]()
        for tag in sorted(block.get_tags_in_window(port, 0, count), key=lambda tag: tag.offset):
            found += [self._tally()] * (tag.offset - first - len(found))
            self._read(tag)
        return found + [self._tally()] * (count - len(found))

    def _tally(self) -> FloatArray | None:
        known = self._by_source and not self.mismatch
        return np.sum(list(self._by_source.values()), axis=0) if known else None

    def _read(self, tag: Any) -> None:
        key, value = str(tag.key), tag.value
        if key == "tally" and pmt.is_f64vector(value) and pmt.length(value) == self._num_votes:
            self._by_source[str(tag.srcid)] = np.array(pmt.f64vector_elements(value))
        elif key == "mismatch":
            self.mismatch = str(value)
