# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files in the encodings that editors and spreadsheets use."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from ..limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

_EXPORT = "Export it as CSV."
# What people bring in place of text, by its first bytes.
_OTHER_FORMATS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a spreadsheet or archive, not text. Save it as CSV.",
    rb"\x1f\x8b|\xfd7zXZ|BZh\d1AY": "a compressed file. Unpack it first.",
    rb"#ROSBAG V": "a ROS bag. Export a topic with: rostopic echo -p -b FILE TOPIC",
    rb"\x89MCAP": "an MCAP file of ROS 2. Play it, and save the output of: ros2 topic echo --csv",
    rb"SQLite format 3\0": f"an SQLite database, such as a ROS 2 bag. {_EXPORT}",
    rb"ULog\x01": "a PX4 log. Convert it with ulog2csv.",
    rb"\xa3\x95\x80": "an ArduPilot log. Convert it with: mavlogdump.py --format csv",
    rb"[\x01-\x03]\x50.\0": f"a C3D file of motion capture. {_EXPORT}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file, not text. {_EXPORT}",
    rb"\x93NUMPY": "a NumPy array, not text. Save it with numpy.savetxt.",
    rb"\x89HDF": f"an HDF5 file, not text. {_EXPORT}",
    rb"%PDF-|\{\\rtf": "a formatted document. Save the table as plain text or CSV.",
}


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Turn a failure to read `path` into a ValueError that names it."""
    try:
        yield
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror or error}") from None


def read_bytes(path: FilePath) -> bytes:
    if not isinstance(path, str | bytes | os.PathLike):
        raise ValueError(f"path must be a file's name, not {type(path).__name__}")
    with reading(path), open(path, "rb") as file:
        # A pipe has no size, so the read is bounded too.
        too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
        data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    if too_large or len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return data


def read_text(path: FilePath) -> str:
    """The file's text, with every kind of line end as a newline."""
    return text_of(read_bytes(path), path)


def read_json(path: FilePath) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for name, count in Counter(name for name, _ in pairs).items():
            if count > 1:
                raise ValueError(f"{path}: {name!r} is set twice")
        return dict(pairs)

    try:
        return json.loads(read_text(path), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(f"{path}, line {error.lineno}: is no JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError(f"{path}: is nested too deeply") from None


def text_of(data: bytes, path: FilePath) -> str:
    from bs4 import UnicodeDammit

    for mark, what in _OTHER_FORMATS.items():
        if re.match(mark, data, re.S):
            raise ValueError(f"{path}: {what}")
    decoded = UnicodeDammit(data or b" ", user_encodings=[json.detect_encoding(data), "cp1252"])
    text = without_controls(decoded.unicode_markup or "")
    if "\0" in text:
        raise ValueError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def parse_xml(text: str, path: FilePath) -> ElementTree.Element:
    """The document without its namespaces."""
    if "<!ENTITY" in text:  # They can swell without bound, and no file of ours needs them.
        raise ValueError(f"{path}: XML that defines entities is not read")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise ValueError(f"{path}: not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def without_controls(text: str) -> str:
    """Without a terminal's colour codes, and the NULs that pad a cell or follow a crash."""
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[\d;]{0,20}m", "", text)
    return re.sub(r'(?<=[^\0])\0+(?=[,;\t"\r\n]|$)', "", text) if "\0" in text else text
