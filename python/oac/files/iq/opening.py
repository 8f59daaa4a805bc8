# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a file of IQ samples, whichever kind it is."""

import logging
import os
import re
import struct
from pathlib import Path
from typing import BinaryIO

from ..text import FilePath, reading
from .samples import FORMATS, PACKED_24, IqFile
from .sigmf_files import ARCHIVES, CONVERTED, open_archive, open_converted, open_pair

META, DATA = ".sigmf-meta", ".sigmf-data"
_OTHER_NAMES = {
    **dict.fromkeys(("cfile", "fc32", "complex"), "cf32"),
    **dict.fromkeys(("cs16", "sc16", "complex32s"), "ci16"),
    **dict.fromkeys(("cs8", "sc8", "complex16s"), "ci8"),
    "complex16u": "cu8",
    "complex32u": "cu16",
    "fc64": "cf64",
}
# By WAV's code for integers (1) or floats (3), and the bits of I or Q.
_WAV_FORMATS = {
    (1, 8): "cu8",
    (1, 16): "ci16",
    (1, 24): PACKED_24,
    (1, 32): "ci32",
    (3, 32): "cf32",
    (3, 64): "cf64",
}
_WAV_EXTENSIBLE = 0xFFFE
_MAX_WAV_CHUNKS = 100
# A rate in a name: 2.4Msps or 2p4Msps; Universal Radio Hacker's -2_4MSps; rtl_433's 433.92M_250k.
_NAMED_RATES = (
    re.compile(r"Hz-(\d+(?:_\d+)?)([KM])Sps"),
    re.compile(r"(\d+(?:[.,p]\d+)?)([kM])(?:sps|S_?s(?![a-z]))", re.I),
    re.compile(r"\dM_(\d+)(k)\.\w+$"),
)

_log = logging.getLogger(__name__)


def sigmf_pair(path: FilePath) -> tuple[Path, Path]:
    """The metadata and data files of the recording with this name, or of which this is a file."""
    base = re.sub(r"\.sigmf(-meta|-data)?$", "", str(path))
    return Path(base + META), Path(base + DATA)


def open_iq_file(path: FilePath, sample_format: str | None = None) -> IqFile:
    """Open a SigMF recording or archive, a WAV, BLUE or Signal Hound file, or raw samples.

    Args:
        sample_format: reads the file as raw samples of this format. By default a raw file's format
            is its extension. Its rate is in a name such as ble_10Msps.cf32, or else unknown.
    """
    meta, data = sigmf_pair(path)
    named = Path(path)
    raw = named.is_file() and named != meta and (named != data or sample_format is not None)
    if not raw and (meta.exists() or named in (meta, data)):
        return open_pair(meta, data)
    with reading(path), open(path, "rb") as file:
        if sample_format is None and named.is_file():
            if file.read(12)[8:] == b"WAVE":
                return _open_wav(named, file)
            if named.name.lower().endswith(ARCHIVES):
                return open_archive(named)
            if named.suffix.lower() in CONVERTED:
                return open_converted(named)
    return _open_raw(named, sample_format)


def _open_raw(path: Path, sample_format: str | None) -> IqFile:
    gqrx = re.fullmatch(r"gqrx_\d+_\d+_\d+_([1-9]\d*)_fc\.raw", path.name)
    name = sample_format or ("cf32" if gqrx else path.suffix.lower().lstrip("."))
    name = _OTHER_NAMES.get(name, name.removesuffix("_le"))
    if name not in FORMATS:
        raise ValueError(
            f"{path}: is no SigMF or WAV file, and its name does not give a format of raw samples. "
            "End the name in .cf32 (GNU Radio's File Sink), .ci16 (USRP, Pluto), .cu8 (RTL-SDR) "
            "or .ci8 (HackRF), or give decode --format."
        )
    return IqFile(path, name, float(gqrx[1]) if gqrx else _named_rate(path))


def _named_rate(path: Path) -> float | None:
    stated = next(filter(None, (pattern.search(path.name) for pattern in _NAMED_RATES)), None)
    if stated is None:
        return None
    rate = float(re.sub(r"\D", ".", stated[1])) * (1e3 if stated[2] in "kK" else 1e6)
    if re.search(r"(?<![^\W_])\d{1,2}_$", path.name[: stated.start()]) and len(stated[1]) == 1:
        _log.warning(f"{path}: its name is read as {rate:,.0f} samples a second, with no decimals")
    return rate or None


def _open_wav(path: Path, file: BinaryIO) -> IqFile:
    """I is the left channel and Q the right. Python's `wave` reads neither floats nor RF64."""
    layout = b""
    for _ in range(_MAX_WAV_CHUNKS):
        kind, size = struct.unpack("<4sI", file.read(8).ljust(8, b"\0"))
        start = file.tell()
        if kind == b"data":
            break
        layout = file.read(min(size, 40)) if kind == b"fmt " else layout
        file.seek(start + size + size % 2)
    if kind != b"data" or len(layout) < 16:
        raise ValueError(f"{path}: a WAV file whose header is damaged")
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    code = int.from_bytes(layout[24:26], "little") if code == _WAV_EXTENSIBLE else code
    if channels != 2 or (code, bits) not in _WAV_FORMATS or not rate:
        raise ValueError(
            f"{path}: a WAV file of {channels} x {bits} bits. I and Q need two uncompressed "
            "channels of 8, 16, 24, 32 or 64 bits. Record the baseband, not the audio."
        )
    spans = ((start, _end_of_data(file, start, size)),)
    return IqFile(path, _WAV_FORMATS[code, bits], float(rate), spans=spans)


def _end_of_data(file: BinaryIO, start: int, size: int) -> int | None:
    """A size holds only if another chunk follows. It wraps at 4 GiB, or a crash cut it."""
    length = file.seek(0, os.SEEK_END)
    for end in range(start + size, length - 7, 2**32):
        file.seek(end + size % 2)
        kind, following = struct.unpack("<4sI", file.read(8).ljust(8, b"\0"))
        if re.fullmatch(rb"[A-Za-z_][\w ]{3}", kind) and end + 8 + following <= length:
            return end
    return None
