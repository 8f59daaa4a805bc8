# SPDX-License-Identifier: GPL-3.0-or-later
"""A voter as a file: a loop of samples, or a web page that plays any ballot."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files.output import replacing
from ..files.text import FilePath
from ..waveform.complementary import complementary_sequence
from .band import Band

PAGE = ".html"
_INTEGERS: dict[str, Any] = {".wav": np.int16, ".ci16": np.int16, ".ci8": np.int8}


def medium_of(path: FilePath) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (PAGE, ".cf32", *_INTEGERS):
        raise ValueError(
            f"{path}: end the name in .wav for sound, .html for a page for phones, "
            "or .cf32, .ci16 or .ci8 for a radio"
        )
    return "sound" if suffix in (PAGE, ".wav") else "radio"


def save_loop(path: FilePath, samples: NDArray[Any], sample_rate: float) -> None:
    from scipy.io import wavfile

    suffix, parts = Path(path).suffix.lower(), samples.view(np.float32)
    if kind := _INTEGERS.get(suffix):
        parts = np.round(parts * np.iinfo(kind).max).astype(kind)
    with replacing(path) as draft:
        if suffix == ".wav":
            wavfile.write(draft, round(sample_rate), parts)
        else:
            draft.write_bytes(parts.tobytes())


def save_page(path: FilePath, band: Band) -> None:
    """The page gets the encoder's patterns and signs, and only draws the phases itself."""
    signs = complementary_sequence(np.zeros(band.scheme.m, np.int8)).real
    vote = {
        "tonesHz": band.tones_hz.tolist(),
        "signs": signs.astype(int).tolist(),
        "ballots": band.ballots.tolist(),
        "patterns": band.patterns.tolist(),
        "loopSeconds": band.timing.loop_s,
        "symbolSeconds": band.symbol_s,
        "level": band.timing.level,
    }
    page = files(__package__).joinpath("page.html").read_text("utf-8")
    with replacing(path) as draft:
        draft.write_text(page.replace("{/* VOTE */}", json.dumps(vote)), "utf-8")
