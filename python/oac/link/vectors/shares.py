# SPDX-License-Identifier: GPL-3.0-or-later
"""One client's share of a query: the values that it sends, and what it says about them.

A query for tensors starts with *notes*. Each responder sends, in slots of its own, a hash of each
tensor's shape and the size of its largest entry. The coordinator then broadcasts one scale for each
tensor, so that a tensor of small entries is not lost in the noise of a large one's bound.
"""

import struct
import zlib
from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...checks import FloatArray
from .tensors import Shapes

MIN_BOUND, MAX_BOUND = 1e-30, 1e30
_NOTE = np.dtype([("hash", "<u2"), ("peak", "<u2")])
_WORD = struct.Struct("<I")
# A peak goes as 2^((code - 2^15) / 16), rounded up.
_CODES_PER_OCTAVE, _CODE_OF_ONE = 16, 2**15


class Contents(IntFlag):
    """What a share holds. A responder shows these in its seat."""

    NAN = 1
    ZERO = 2  # not looked for in a sum without NaN
    VALUE = 4  # an entry that is neither
    CLIPPED = 8

    @property
    def abstains_wholly(self) -> bool:
        return self == Contents.NAN

    @property
    def abstains_partly(self) -> bool:
        return Contents.NAN in self and not self.abstains_wholly


class Share:
    """Args:
        tensors: flat, and not copied.
        bound: of a sum's entries, or infinite if each tensor gets a scale.

    Attributes:
        peaks: the scale that each tensor needs.
        clipped: how many entries are beyond the bound, or infinite.
    """

    def __init__(
        self, kind: str, shapes: Shapes, tensors: list[NDArray[Any]], bound: float
    ) -> None:
        self.shapes, self.contents, self.clipped = shapes, Contents(0), 0
        self._tensors, self._is_vote = tensors, kind == "majority"
        self._starts = np.cumsum([0, *shapes.sizes])
        limit = np.inf if self._is_vote else min(bound, MAX_BOUND)
        peaks = np.array([self._inspect(tensor, limit) for tensor in tensors])
        self.peaks = peaks.clip(MIN_BOUND, MAX_BOUND) if np.isinf(bound) else peaks * 0 + bound

    def _inspect(self, tensor: NDArray[Any], limit: float) -> float:
        """Note its contents, and return the size of its largest entry within the limit."""
        if not tensor.size:
            return 0
        peak = max(float(tensor.max()), -float(tensor.min()))
        has_nan = np.isnan(peak)
        self.contents |= Contents.NAN * bool(has_nan)
        if self._is_vote or has_nan or not peak:
            self.contents |= Contents.ZERO * (not tensor.all())
        if not peak <= limit:
            sizes = np.abs(tensor, dtype=np.result_type(tensor, np.float32))
            beyond = int(np.count_nonzero(sizes > limit))
            self.clipped += beyond
            self.contents |= (Contents.CLIPPED | Contents.VALUE) * bool(beyond)
            peak = float(sizes.max(where=sizes <= limit, initial=0))
        self.contents |= Contents.VALUE * (peak > 0)
        return min(peak, MAX_BOUND)

    def values(self, start: int, scales: FloatArray, out: FloatArray) -> None:
        """Write the entries from `start` on, each over its tensor's scale, within -1 and 1."""
        for index, piece, into in self._pieces(start, out):
            if self._is_vote:
                np.subtract(piece > 0, piece < 0, out=into, dtype=np.float32)
                continue
            with np.errstate(over="ignore"):
                np.multiply(piece, np.float32(1 / scales[index]), out=into, dtype=np.float32)
        if self.contents & (Contents.NAN | Contents.CLIPPED):
            np.nan_to_num(out, copy=False).clip(-1, 1, out=out)

    def gaps(self, start: int, out: FloatArray) -> None:
        """Write 1 where it abstains. One that does so everywhere has said that in its seat."""
        for _, piece, into in self._pieces(start, out):
            into[:] = np.isnan(piece) & self.contents.abstains_partly

    def notes(self, num_tensors: int) -> FloatArray:
        """As bits of -1 and +1, for a coordinator that expects so many tensors."""
        notes, count = np.zeros(num_tensors, _NOTE), min(num_tensors, len(self.peaks))
        notes["hash"][:count] = hashes_of(self.shapes)[:count]
        notes["peak"][:count] = codes_of(self.peaks[:count])
        packed = _WORD.pack(len(self.peaks)) + notes.tobytes()
        packed += _WORD.pack(zlib.crc32(packed))
        return 2 * np.unpackbits(np.frombuffer(packed, np.uint8)).astype(np.float32) - 1

    def _pieces(self, start: int, out: FloatArray) -> Any:
        index, done = int(np.searchsorted(self._starts, start, "right")) - 1, 0
        while done < len(out):
            piece = self._tensors[index][start + done - self._starts[index] :][: len(out) - done]
            yield index, piece, out[done : done + len(piece)]
            index, done = index + 1, done + len(piece)


def notes_len(num_tensors: int) -> int:
    """The bits of one responder's notes."""
    return 8 * (2 * _WORD.size + num_tensors * _NOTE.itemsize)


def read_notes(bits: FloatArray) -> tuple[list[int | None], NDArray[np.uint16]] | None:
    """A responder's hashes, and the codes of its peaks. None if they were damaged."""
    packed = np.packbits(bits > 0).tobytes()
    body = packed[: -_WORD.size]
    if packed[-_WORD.size :] != _WORD.pack(zlib.crc32(body)):
        return None
    (count,), notes = _WORD.unpack_from(body), np.frombuffer(body, _NOTE, offset=_WORD.size)
    return notes["hash"].tolist()[:count] + [None] * (count > len(notes)), notes["peak"]


def hashes_of(shapes: Shapes) -> list[int]:
    return [zlib.crc32(label.encode(errors="replace")) & 0xFFFF for label in shapes.labels]


def codes_of(peaks: FloatArray) -> NDArray[np.uint16]:
    return (np.ceil(_CODES_PER_OCTAVE * np.log2(peaks) + 1e-3) + _CODE_OF_ONE).astype("<u2")


def scales_of(codes: NDArray[np.uint16]) -> FloatArray:
    octaves = (codes.astype(float) - _CODE_OF_ONE) / _CODES_PER_OCTAVE
    return 2 ** octaves.clip(np.log2(MIN_BOUND), np.log2(MAX_BOUND) + 1)
