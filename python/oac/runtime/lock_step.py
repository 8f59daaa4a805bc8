# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's samples and tags, as the virtual air takes and gives them."""

from typing import Any

import numpy as np
import pmt

from ..checks import ComplexArray

_RX_TIME = pmt.intern("rx_time")
_TAG_ORDER = ("tx_sob", "tx_time", "tx_eob")


class Answer:
    """What a node transmits while it receives so many samples.

    Attributes:
        tags: those of its bursts, in order, as (offset, key, time or None).
        missing: how many samples are still to come.
    """

    def __init__(self, count: int) -> None:
        self.samples: ComplexArray = np.empty(count, np.complex64)
        self.tags: list[Any] = []
        self.missing = count

    def take(self, block: Any, port: int, samples: ComplexArray) -> None:
        """From the block's `general_work`: consume these samples of its input."""
        filled, first = len(self.samples) - self.missing, block.nitems_read(port)
        for tag in block.get_tags_in_window(port, 0, len(samples)):
            if (key := pmt.symbol_to_string(tag.key)) in _TAG_ORDER:
                time = pmt.to_python(tag.value) if key == "tx_time" else None
                self.tags.append((filled + tag.offset - first, key, time))
        self.tags.sort(key=lambda tag: (tag[0], _TAG_ORDER.index(tag[1])))
        self.samples[filled : filled + len(samples)] = samples
        block.consume(port, len(samples))
        self.missing -= len(samples)


def stamp_time(block: Any, port: int, time: tuple[int, float]) -> None:
    """Tag the block's next output with a radio's time, in whole seconds and a fraction."""
    stamp = pmt.make_tuple(pmt.from_uint64(time[0]), pmt.from_double(time[1]))
    block.add_item_tag(port, block.nitems_written(port), _RX_TIME, stamp)
