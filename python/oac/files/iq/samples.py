# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a file keeps its IQ samples, and reading them a piece at a time."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...checks import ComplexArray
from ..text import reading

_WIDE = ("cf32", "ci16", "cf64", "ci32", "cu16", "cu32")
# SigMF's complex datatypes. A name without an ending is little-endian.
FORMATS = (*_WIDE, "cu8", "ci8", *(f"{name}_be" for name in _WIDE))
PACKED_24 = "ci24"  # Only WAV has it.
ARCHIVE_ERRORS = (EOFError, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error)
_SAMPLES_A_PIECE = 2**16


@dataclass(frozen=True)
class IqFile:
    """One channel of complex samples.

    Attributes:
        description: SigMF's global section.
        spans: the first byte of each run of samples, and the byte after it or None for the end.
        gaps: the index of each sample before which others are missing.
        member: the file with the samples, if `path` is an archive.
    """

    path: Path
    sample_format: str
    sample_rate: float | None
    description: dict[str, Any] = field(default_factory=dict)
    spans: Sequence[tuple[int, int | None]] = ((0, None),)
    gaps: Sequence[int] = ()
    member: str | None = None

    def pieces(self) -> Iterator[ComplexArray]:
        """The samples at a full scale of 1. A last sample that is cut short is left out."""
        from sigmf.sigmffile import dtype_info

        packed = self.sample_format == PACKED_24
        order = "" if self.sample_format.endswith("_be") else "_le"
        part = dtype_info(("ci32" if packed else self.sample_format) + order)["component_dtype"]
        size = 6 if packed else 2 * part.itemsize
        with reading(self.path), self._opened() as file:
            for start, end in self.spans:
                for data in _chunks(file, start, end, _SAMPLES_A_PIECE * size):
                    octets = np.frombuffer(data, np.uint8, len(data) // size * size)
                    if packed:  # A low byte of 0 makes 32 bits of the same full scale.
                        octets = np.pad(octets.reshape(-1, 3), ((0, 0), (1, 0))).ravel()
                    yield _scaled(octets.view(part))

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                if self.member is None:
                    yield stack.enter_context(open(self.path, "rb"))
                else:
                    members = stack.enter_context(archived(self.path))
                    yield next(file for name, _, file in members if name == self.member)
        except ARCHIVE_ERRORS as error:
            raise ValueError(f"{self.path}: the archive is damaged: {error}") from None


@contextmanager
def archived(path: Path) -> Iterator[Iterator[tuple[str, int, IO[bytes]]]]:
    """The name, size and content of each file in a tar or zip archive, up to where it was cut.

    The sigmf library would load a compressed archive into memory whole.
    """
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped:
            try:
                yield ((e.filename, e.file_size, zipped.open(e)) for e in zipped.infolist())
            except RuntimeError as error:  # A password, or an unknown compression.
                raise zipfile.BadZipFile(str(error)) from None
        return

    def members(tar: tarfile.TarFile) -> Iterator[tuple[str, int, IO[bytes]]]:
        with suppress(EOFError, tarfile.ReadError):
            for entry in tar:
                if isinstance(tar.fileobj, io.BufferedReader):  # Not compressed.
                    entry.size = min(entry.size, path.stat().st_size - entry.offset_data)
                if entry.isfile() and (file := tar.extractfile(entry)):
                    yield entry.name, entry.size, file

    with tarfile.open(path) as tar:
        yield members(tar)


def _chunks(file: IO[bytes], start: int, end: int | None, size: int) -> Iterator[bytes]:
    if start:  # A pipe cannot seek.
        file.seek(start)
    while data := file.read(size if end is None else max(min(size, end - start), 0)):
        start += len(data)
        yield data


def _scaled(parts: NDArray[Any]) -> ComplexArray:
    if parts.dtype.kind != "f":
        half = 2.0 ** (8 * parts.itemsize - 1)
        # An unsigned converter's zero lies between its two middle codes: 127.5 for an RTL-SDR.
        zero = half - 0.5 if parts.dtype.kind == "u" else 0.0
        parts = (parts.astype(np.promote_types(parts.dtype, np.float32)) - zero) / (zero or half)
    with np.errstate(over="ignore"):
        return parts.astype(np.float32, copy=False).view(np.complex64)
