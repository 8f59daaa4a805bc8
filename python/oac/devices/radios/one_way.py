# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios and sound cards that only send or only receive, for the vote without a beacon."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ... import _native
from . import pluto, soapy, usrp
from .base import Radio, Tuning, load_driver

_PATIENCE_S = 5.0
_PLUTO_BUFFER_LEN, _PLUTO_FULL_SCALE = 2**14, 2048


@dataclass
class OneWay(Radio):
    """One of `source` and `sink` is None. It has failed once its samples stop for five seconds."""

    _count: int = 0
    _since: float = field(default_factory=time.monotonic)

    def connect(self, graph: Any, node: Any) -> None:
        for edge in ((self.source, node) if self.source else (node, self.sink), *self.edges):
            graph.connect(*edge)

    def has_failed(self) -> bool:
        block = self.source or self.sink
        count = block.nitems_written(0) if self.source else block.nitems_read(0)
        if count != self._count or not count:
            self._count, self._since = count, time.monotonic()
        return time.monotonic() - self._since > _PATIENCE_S


def open_sound(device: str, rate: float, *, sends: bool) -> OneWay:
    audio = load_driver("audio")
    try:
        block = (audio.sink if sends else audio.source)(round(rate), device, True)
    except RuntimeError:
        what = f"named {device!r}" if device else "is there"
        lister = "aplay -L" if sends else "arecord -L"
        raise ValueError(
            f"no sound {'output' if sends else 'input'} {what}. Give --device a name from: {lister}"
        ) from None
    return _one_way(block, sends, "")


def _one_way(block: Any, sends: bool, summary: str, *edges: Any) -> OneWay:
    return OneWay(None, block, edges, summary) if sends else OneWay(block, None, edges, summary)


def _open_usrp(rate: float, tuning: Tuning, *, sends: bool) -> OneWay:
    source, sink, summary = usrp.open_blocks(rate, tuning, "", receives=not sends, sends=sends)
    return _one_way(source or sink, sends, summary)


def _open_pluto(rate: float, tuning: Tuning, *, sends: bool) -> OneWay:
    source, sink, summary = pluto.open_blocks(
        rate, tuning, _PLUTO_BUFFER_LEN, receives=not sends, sends=sends
    )
    if sends:
        parts = _native.ComplexToIio()
        return _one_way(parts, sends, summary, *(((parts, n), (sink, n)) for n in (0, 1)))
    blocks = load_driver("blocks")
    joined = blocks.float_to_complex()
    edges = (
        ((source, n), blocks.short_to_float(1, _PLUTO_FULL_SCALE), (joined, n)) for n in (0, 1)
    )
    return _one_way(joined, sends, summary, *edges)


def _open_soapy(driver: str, rate: float, tuning: Tuning, *, sends: bool) -> OneWay:
    block, summary = soapy.open_block(driver, rate, tuning, sends=sends)
    return _one_way(block, sends, summary)


ONE_WAY_RADIOS: dict[str, Callable[..., OneWay]] = {
    "usrp": _open_usrp,
    "pluto": _open_pluto,
    "hackrf": partial(_open_soapy, "hackrf"),
    "rtlsdr": partial(_open_soapy, "rtlsdr"),
    "soapy": partial(_open_soapy, ""),
}
