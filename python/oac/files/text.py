# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files in the encodings that editors and spreadsheets use."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from ..limits import MAX_FILE_BYTES, MAX_LINES

FilePath = str | os.PathLike[str]


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Turn a failure to read `path` into a ValueError that names it."""
    try:
        yield
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror or error}") from None


def read_bytes(path: FilePath) -> bytes:
    with reading(path), open(path, "rb") as file:
        # A pipe has no size, so the read is bounded too.
        too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
        data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    if too_large or len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return data


def encoding_of(start: bytes) -> str:
    """The Unicode encoding of a text that begins with these bytes."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[:2].count(0) == 1:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: FilePath) -> str:
    """The file's text, with every kind of line end as a newline."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path}: a spreadsheet or archive, not text. Save it as CSV.")
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def lines_of(text: str, path: FilePath) -> Iterator[str]:
    """One at a time and with their newlines, so that a limit can stop the reading early."""
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"{path}: more than the limit of {MAX_LINES:,} lines")
    return (line[0] for line in re.finditer(r".*\n|.+", text))
