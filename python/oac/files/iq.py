# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading IQ samples from SigMF recordings and raw files, a piece at a time."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..checks import ComplexArray
from .cells import shown
from .text import FilePath, encoding_of, read_text, reading

# The type of I and of Q, the value that means zero, and full scale.
FORMATS = {
    "cf32": ("<f4", 0.0, 1.0),
    "ci16": ("<i2", 0.0, 32768.0),
    "cu8": ("u1", 127.5, 127.5),
    "ci8": ("i1", 0.0, 128.0),
}
META, DATA = ".sigmf-meta", ".sigmf-data"
_OTHER_NAMES = {"cfile": "cf32", "fc32": "cf32", "cs16": "ci16", "sc16": "ci16", "cs8": "ci8"}
_SAMPLES_A_PIECE = 2**16
_HEAD_BYTES = 2**20


@dataclass(frozen=True)
class IqFile:
    path: Path
    sample_format: str
    sample_rate: float | None
    description: dict[str, Any] = field(default_factory=dict)  # SigMF's global section

    def num_samples(self) -> int:
        with reading(self.path):
            return self.path.stat().st_size // self._sample_bytes

    @property
    def _sample_bytes(self) -> int:
        return 2 * np.dtype(FORMATS[self.sample_format][0]).itemsize

    def pieces(self) -> Iterator[ComplexArray]:
        """A last sample that is cut short is left out."""
        kind, zero, full_scale = FORMATS[self.sample_format]
        with reading(self.path), open(self.path, "rb") as file:
            while data := file.read(_SAMPLES_A_PIECE * self._sample_bytes):
                parts = np.frombuffer(data, kind, len(data) // self._sample_bytes * 2)
                if self.sample_format != "cf32":
                    parts = (parts.astype(np.float32) - zero) / full_scale
                yield parts.astype(np.float32, copy=False).view(np.complex64)


def sigmf_pair(path: FilePath) -> tuple[Path, Path]:
    """The metadata and data files of the recording with this name, or of which this is a file."""
    base = re.sub(r"\.sigmf(-meta|-data)?$", "", str(path))
    return Path(base + META), Path(base + DATA)


def open_iq_file(path: FilePath, sample_format: str | None = None) -> IqFile:
    """A raw file's format is its extension, and its rate is in a name such as ble_10Msps.cf32."""
    meta, data = sigmf_pair(path)
    named = Path(path)
    raw = named.is_file() and named != meta and (named != data or sample_format is not None)
    if not raw and (meta.exists() or named in (meta, data)):
        return _open_sigmf(meta, data)
    with reading(path), open(path, "rb"):
        pass
    extension = named.suffix.lower().lstrip(".")
    sample_format = sample_format or _OTHER_NAMES.get(extension, extension)
    if sample_format not in FORMATS:
        raise ValueError(
            f"{path}: no SigMF pair, and its name ends in none of {', '.join(FORMATS)}"
        )
    rate = re.search(r"(\d+(?:\.\d+)?)([kM])sps", named.name, re.I)
    scale = 1e3 if rate and rate[2].lower() == "k" else 1e6
    return IqFile(named, sample_format, float(rate[1]) * scale if rate else None)


def _global_section(meta: Path) -> Any:
    """Annotations may be many, or cut short by a crash, so they are not parsed if that can be."""
    with reading(meta), open(meta, "rb") as file:
        head = file.read(_HEAD_BYTES)
    text = head.decode(encoding_of(head), errors="replace")
    start = re.match(r'\s*\{\s*"global"\s*:\s*', text)
    try:
        if start:
            return json.JSONDecoder().raw_decode(text, start.end())[0]
        return json.loads(read_text(meta))["global"]
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        return None


def _open_sigmf(meta: Path, data: Path) -> IqFile:
    description = _global_section(meta)
    if not isinstance(description, dict):
        raise ValueError(f"{meta}: not SigMF metadata: it has no global section")
    datatype = str(description.get("core:datatype"))
    if datatype.removesuffix("_le") not in FORMATS:
        raise ValueError(
            f"{meta}: holds {shown(datatype)} samples, not I/Q in {', '.join(FORMATS)}"
        )
    if description.get("core:num_channels", 1) != 1:
        raise ValueError(f"{meta}: holds several channels, and only one can be read")
    rate = description.get("core:sample_rate")
    rate = None if rate is None else checks.positive(f"{meta}: core:sample_rate", rate)
    recording = IqFile(data, datatype.removesuffix("_le"), rate, description)
    recording.num_samples()
    return recording
