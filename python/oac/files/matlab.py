# SPDX-License-Identifier: GPL-3.0-or-later
"""A MATLAB file as a .npz archive.

SciPy's reader crashes the interpreter on some damaged files, so it runs in a process of its own,
with this file as the program.
"""

import io
import math
import subprocess
import sys
import zipfile

import numpy as np

_COMPLEX_BYTES = {"double": 16, "single": 8}
_TOO_LARGE = 3


def as_npz(data: bytes, most_bytes: int) -> bytes | None:
    """A variable that is no array of floats becomes an empty one. None if they are too large.

    Raises:
        ValueError: if it is no MATLAB file up to version 7.
    """
    command = [sys.executable, __file__, str(most_bytes)]
    ended = subprocess.run(command, input=data, capture_output=True, check=False)
    if ended.returncode not in (0, _TOO_LARGE):
        raise ValueError("not a MATLAB file")
    return ended.stdout if ended.returncode == 0 else None


def _convert(most_bytes: int) -> int:
    from scipy.io import loadmat, whosmat

    source, result = io.BytesIO(sys.stdin.buffer.read()), io.BytesIO()
    listed = whosmat(source)
    sizes = {name: math.prod(shape) * _COMPLEX_BYTES.get(kind, 0) for name, shape, kind in listed}
    if sum(sizes.values()) > most_bytes:
        return _TOO_LARGE
    loaded = loadmat(source, variable_names=[name for name, size in sizes.items() if size])
    with zipfile.ZipFile(result, "w") as archive:
        for name, size in sizes.items():
            with archive.open(f"{name}.npy", "w") as file:
                np.save(file, loaded[name] if size else [], allow_pickle=False)
    sys.stdout.buffer.write(result.getvalue())
    return 0


if __name__ == "__main__":
    sys.exit(_convert(int(sys.argv[1])))
