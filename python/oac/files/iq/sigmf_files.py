# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings and archives, and the files that the sigmf library converts to them.

The library interprets the metadata. Its own opening is not used for recordings, since it needs
both files whole, and a recording that a crash cut short must open too.
"""

import json
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ... import checks
from ...limits import MAX_FILE_BYTES
from ..tables.cells import shown
from ..text import read_bytes, reading
from .samples import ARCHIVE_ERRORS, FORMATS, IqFile, archived

ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz")
CONVERTED = {".blue": "BLUE", ".cdif": "BLUE", ".tmp": "BLUE", ".xml": "Signal Hound"}
_HEAD_BYTES = 2**20
_MOST_HEADERS = 2000
_MOST_MEMBERS = 1000


def open_pair(meta: Path, data: Path) -> IqFile:
    with reading(meta), open(meta, "rb") as file:
        head = file.read(_HEAD_BYTES)
        metadata = _metadata(meta, head, lambda: read_bytes(meta))
        if "captures" not in metadata:  # Our recordings have them after the annotations.
            file.seek(max(file.seek(0, os.SEEK_END) - _HEAD_BYTES, 0))
            _, key, rest = file.read().rpartition(b'"captures"')
            metadata = _sections(b"{" + key + rest) | metadata
    dataset = metadata["global"].get("core:dataset")
    # A recording that was renamed may still name its old data file.
    if dataset and ((meta.parent / _base_name(dataset)).is_file() or not data.exists()):
        data = meta.parent / _base_name(dataset)
    if metadata["global"].get("core:metadata_only") is True and not data.exists():
        raise ValueError(f"{meta}: SigMF metadata that was published without its samples")
    recording = _described(meta, data, metadata)
    with reading(data):
        return replace(recording, spans=_spans(meta, metadata, data.stat().st_size))


def open_archive(path: Path) -> IqFile:
    sizes: dict[str, int] = {}
    metas: list[tuple[str, bytes]] = []
    try:
        with reading(path), archived(path) as members:
            for (name, size, file), _ in zip(members, range(_MOST_MEMBERS), strict=False):
                sizes[name] = size
                # macOS adds a hidden twin of every file.
                if name.endswith(".sigmf-meta") and not _base_name(name).startswith("._"):
                    metas.append((name, b"" if metas else file.read(MAX_FILE_BYTES)))
    except ARCHIVE_ERRORS:
        raise ValueError(f"{path}: not a SigMF archive, or a damaged one") from None
    if len(metas) != 1:
        raise ValueError(
            f"{path}: a SigMF archive of {len(metas)} recordings. Unpack it, and name one."
        )
    name, text = metas[0]
    metadata = _metadata(path, text, lambda: text)
    dataset = _base_name(metadata["global"].get("core:dataset"))
    names = (name.removesuffix(_base_name(name)) + dataset, name.removesuffix("meta") + "data")
    member = next((name for name in names if name in sizes), None)
    if member is None:
        raise ValueError(f"{path}: a SigMF archive that holds no samples")
    recording, spans = _described(path, path, metadata), _spans(path, metadata, sizes[member])
    return replace(recording, spans=spans, member=member)


def open_converted(path: Path) -> IqFile:
    import sigmf

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            converted = sigmf.sigmffile.fromfile(str(path), skip_checksum=True)
        data = Path(converted.data_file)
        metadata = {"global": converted.get_global_info(), "captures": converted.get_captures()}
    except Exception:  # The converters let many kinds through.
        raise ValueError(
            f"{path}: not a {CONVERTED[path.suffix.lower()]} file that the sigmf library can read. "
            "For raw samples, give decode --format."
        ) from None
    recording = _described(path, data, metadata)
    return replace(recording, spans=_spans(path, metadata, data.stat().st_size))


def _base_name(name: Any) -> str:
    """SigMF keeps a dataset beside its metadata, so the metadata can name no other folder."""
    return re.split(r"[/\\]", str(name))[-1].replace("\0", "")


def _metadata(path: Path, head: bytes, whole: Callable[[], bytes]) -> dict[str, Any]:
    """Annotations may be many, or cut short by a crash, so they are not parsed if that can be."""
    sections = _sections(head)
    description = sections.get("global")
    # Only another tool's data file has headers, which the captures describe.
    enough = isinstance(description, dict) and (
        "captures" in sections or "core:dataset" not in description
    )
    if not enough and len(head) == _HEAD_BYTES:
        try:
            sections = _sections(whole())
        except ValueError:
            if "global" not in sections:
                raise
    if not isinstance(sections.get("global"), dict):
        raise ValueError(f"{path}: not SigMF metadata: it has no global section")
    return sections


def _sections(data: bytes) -> dict[str, Any]:
    """The members of a JSON object, until both that matter are found or one cannot be read."""
    text = data.decode(json.detect_encoding(data), errors="replace")
    key = re.compile(r'\s*[{,]\s*"([^"]*)"\s*:\s*')
    sections: dict[str, Any] = {}
    position = 0
    while not {"global", "captures"} <= sections.keys() and (found := key.match(text, position)):
        try:
            sections[found[1]], position = json.JSONDecoder().raw_decode(text, found.end())
        except (ValueError, RecursionError):
            break
    return sections


def _described(meta: Path, data: Path, metadata: dict[str, Any]) -> IqFile:
    description = metadata["global"]
    datatype = str(description.get("core:datatype"))
    name = re.sub(r"_le$|(?<=8)_be$", "", datatype)
    channels = description.get("core:num_channels", 1)
    if name not in FORMATS:
        as_iq = "c" + name.removeprefix("r")
        advice = f" If its two channels are I and Q, give decode {data.name} --format {as_iq}."
        raise ValueError(
            f"{meta}: holds {shown(datatype)} samples, which is no complex datatype of SigMF."
            + advice * (channels == 2 and as_iq in FORMATS)
        )
    if channels != 1:
        raise ValueError(f"{meta}: holds several channels, and only one can be read")
    rate = description.get("core:sample_rate")
    rate = None if rate is None else checks.positive(f"{meta}: core:sample_rate", rate)
    starts = [c.get("core:sample_start") for c in _captures(metadata) if "core:global_index" in c]
    gaps = sorted(start for start in starts if isinstance(start, int) and start > 0)
    return IqFile(data, name, rate, description, gaps=gaps)


def _captures(metadata: dict[str, Any]) -> list[dict[str, Any]]:
    listed = metadata.get("captures")
    return [c for c in listed if isinstance(c, dict)] if isinstance(listed, list) else []


def _spans(meta: Path, metadata: dict[str, Any], size: int) -> list[tuple[int, int | None]]:
    """The bytes between the headers and the trailer that another tool's data file may have."""
    from sigmf import SigMFFile

    description = metadata["global"]
    headed = [capture for capture in _captures(metadata) if capture.get("core:header_bytes")]
    if not headed and not description.get("core:trailing_bytes"):
        return [(0, None)]
    if len(headed) > _MOST_HEADERS:
        raise ValueError(f"{meta}: more than the limit of {_MOST_HEADERS:,} headers among samples")

    def counts(section: dict[str, Any], *keys: str) -> dict[str, Any]:
        return {
            key: checks.integer(f"{meta}: {key}", section.get(key, 0), 0, 2**56) for key in keys
        }

    info = counts(description, "core:trailing_bytes")
    info["core:datatype"] = description["core:datatype"]
    starts = [counts(c, "core:sample_start", "core:header_bytes") for c in [{}, *headed]]
    layout = SigMFFile(metadata={"global": info, "captures": starts, "annotations": []})
    layout.data_size_bytes = size
    return [layout.get_capture_byte_boundaries(index) for index in range(len(starts))]
