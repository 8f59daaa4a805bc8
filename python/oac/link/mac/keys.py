# SPDX-License-Identifier: GPL-3.0-or-later
"""A network's secret key: its file, the beacons' tags, and the votes' signs."""

import hashlib
import os
import re
import secrets
from dataclasses import dataclass, field

from ...files.output import writing
from ...files.text import FilePath, read_text

TAG_LEN = 8
_KEY_LEN = 32


@dataclass(frozen=True)
class Key:
    """It does not show in `repr`, so that it reaches no log."""

    secret: bytes = field(repr=False)

    def tag(self, message: bytes) -> bytes:
        return hashlib.blake2s(message, digest_size=TAG_LEN, key=self.secret).digest()


def keystream(key: Key | None, message: bytes, length: int) -> bytes:
    """Bytes that only the key's holders can foresee. Without a key, anyone can."""
    return hashlib.shake_128((key.secret if key else b"") + message).digest(length)


def checked_key(key: Key | FilePath | None) -> Key | None:
    """No message quotes the argument, which may be a key that was given in place of its file."""
    if key is None or isinstance(key, Key):
        return key
    if not isinstance(key, str | os.PathLike):
        raise ValueError(f"key must be the path of a key file, not {type(key).__name__}")
    digits = f"[0-9a-fA-F]{{{2 * _KEY_LEN}}}"
    if re.fullmatch(digits, str(key)) and not os.path.exists(key):
        raise ValueError("key must be the path of a key file, and not the key itself")
    lines = (line.partition("#")[0] for line in read_text(key).splitlines())
    text = "".join("".join(lines).split())
    if not re.fullmatch(digits, text):
        raise ValueError(
            f"{key}: is no key, which is {2 * _KEY_LEN} hexadecimal digits. "
            "Make one with: gr_oac link --new-key FILE"
        )
    return Key(bytes.fromhex(text))


def write_key(path: FilePath) -> None:
    """A new key, which only its owner may read."""
    if os.path.lexists(path):
        raise ValueError(f"{path}: exists already, and a key is never replaced")
    with writing(path):
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            with open(descriptor, "w") as file:
                print(secrets.token_hex(_KEY_LEN), file=file)
        except OSError:
            os.unlink(path)
            raise
