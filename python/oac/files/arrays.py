# SPDX-License-Identifier: GPL-3.0-or-later
"""A complex array from a file of NumPy or MATLAB. Nothing is ever unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_FILE_BYTES
from .matlab import as_npz
from .tables.cells import shown
from .text import FilePath, read_bytes

_KINDS = {".npy": "a .npy", ".npz": "a .npz", ".mat": "a MATLAB"}
_MOST_ARRAYS = 1000

Named = Iterator[tuple[str, NDArray[Any] | None]]


class _TooLargeError(Exception):
    pass


def is_array_file(path: FilePath) -> bool:
    return Path(path).suffix.lower() in _KINDS


def read_complex_array(path: FilePath, name: str | None = None) -> NDArray[Any]:
    """The file's only complex array, or the one of this name."""
    data = read_bytes(path)
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise ValueError(
            f"{path}: an HDF5 or MATLAB 7.3 file. Save it again with save(..., '-v7')."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            arrays = dict(_arrays(data))
    except _TooLargeError:
        limit = MAX_FILE_BYTES >> 20
        raise ValueError(f"{path}: its arrays are larger than the limit of {limit} MiB") from None
    except Exception:  # The parsers let many kinds through.
        kind = _KINDS.get(Path(path).suffix.lower(), "a .npy, .npz or .mat")
        raise ValueError(f"{path}: not {kind} file of numbers") from None

    found = {key: a for key, a in arrays.items() if a is not None and a.dtype.kind == "c"}
    if name in found or (len(found) == 1 and (name is None or "" in found)):
        return found.get(name or "", next(iter(found.values())))
    if not found:
        held = f", only {', '.join(map(shown, list(arrays)[:8]))}" if any(arrays) else ""
        raise ValueError(
            f"{path}: holds no complex array{held}. Save the responses as one, outside any "
            "structure or cell."
        )
    listed = ", ".join(map(shown, list(found)[:8]))
    raise ValueError(f"{path}: its complex arrays are {listed}. Choose one with --channel-array.")


def _arrays(data: bytes) -> Named:
    """Each variable's name, and its array unless it holds something other than numbers."""
    if data.startswith(b"\x93NUMPY"):
        yield "", _npy(io.BytesIO(data))
    elif data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()[:_MOST_ARRAYS]
            _check_size(sum(entry.file_size for entry in entries))
            for entry in entries:
                yield entry.filename.removesuffix(".npy"), _npy(archive.open(entry))
    elif converted := as_npz(data, MAX_FILE_BYTES):
        yield from _arrays(converted)
    else:
        raise _TooLargeError


def _npy(file: IO[bytes]) -> NDArray[Any] | None:
    """The header is read first, so that a false size in it claims no memory."""
    form = np.lib.format
    first_version = form.read_magic(file) == (1, 0)
    shape, _, dtype = (form.read_array_header_1_0 if first_version else form.read_array_header_2_0)(
        file
    )
    if dtype.kind != "c":
        return None
    _check_size(math.prod(shape) * dtype.itemsize)
    file.seek(0)
    return form.read_array(file, allow_pickle=False)


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise _TooLargeError
