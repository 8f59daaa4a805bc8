# SPDX-License-Identifier: GPL-3.0-or-later
"""Another system's signal, from a capture, as our receiver would hear it."""

from itertools import islice

import numpy as np

from .. import checks
from ..checks import ComplexArray, Randomness
from ..files.iq.opening import open_iq_file
from ..files.iq.tuning import MOST_RATE_RATIO, resampled
from ..files.text import FilePath

_MAX_PIECES = 64
# A prime, so that the loop never falls in step with the rounds.
_LOOP_LEN = 524_287


def read_interference(
    path: FilePath,
    *,
    sample_rate: float,
    power: float,
    file_rate: float | None = None,
    rng: Randomness = None,
) -> ComplexArray:
    """A loop of the capture at our rate and this mean power, repeated from random offsets.

    Only the first 4 million samples are used. A file of unknown rate is taken to have ours.
    """
    capture = open_iq_file(path)
    samples = np.concatenate([np.zeros(0, np.complex64), *islice(capture.pieces(), _MAX_PIECES)])
    if not samples.any() or not np.isfinite(samples).all():
        raise ValueError(f"{path}: holds no signal, or samples that are not finite")
    if file_rate is None:
        file_rate = capture.sample_rate or sample_rate
    ratio = checks.positive("sample_rate", sample_rate) / checks.positive("file_rate", file_rate)
    if not 1 / MOST_RATE_RATIO <= ratio <= MOST_RATE_RATIO:
        raise ValueError(f"{path}: its rate is more than a thousand times off the link's")
    if ratio != 1:
        samples = np.concatenate([*resampled([samples[: int(4 * _LOOP_LEN / ratio)]], ratio)])
    offsets = checks.generator(rng).integers(len(samples), size=_LOOP_LEN // len(samples) + 1)
    position = np.arange(_LOOP_LEN)
    loop = samples[(position + offsets[position // len(samples)]) % len(samples)].astype(complex)
    return checks.complex_array("loop", loop * np.sqrt(power / (np.mean(np.abs(loop) ** 2) or 1)))
