# SPDX-License-Identifier: GPL-3.0-or-later
"""Results that appear whole or not at all."""

import csv
import itertools
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .text import FilePath


@contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Turn a failure to write `path` into a ValueError that names it."""
    try:
        yield
    except OSError as error:
        raise ValueError(f"{path}: cannot be written: {error.strerror or error}") from None


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


def check_writable(path: FilePath, *, inputs: Iterable[FilePath | None] = ()) -> None:
    """Fail now, before a long run, if the result could not be saved or would replace an input."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{path}: cannot be written: it is a folder")
    if any(other and Path(other).resolve() == target.resolve() for other in inputs):
        raise ValueError(f"{path}: is already in use by this command. Choose another name.")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"{path}: cannot be written: Permission denied")
    if not _is_stream(target):
        with writing(path), tempfile.TemporaryFile(dir=target.resolve().parent, buffering=0) as f:
            f.write(b"\0")


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if the writing succeeds."""
    with writing(path):
        if _is_stream(Path(path)):
            yield Path(path)
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{os.getpid()}.{target.name}")
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def unused_name(path: FilePath) -> Path:
    """`flight.png`, or else `flight-2.png`, and so on."""
    first = Path(path)
    numbered = (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([first], numbered) if not name.exists())


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if formula else cell


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with replacing(path) as draft, open(draft, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(map(_as_text, row) for row in itertools.chain([header], rows))
