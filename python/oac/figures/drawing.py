# SPDX-License-Identifier: GPL-3.0-or-later
"""What all plots share. No window is ever opened."""

from pathlib import Path
from typing import Any

from ..files.output import replacing
from ..files.text import FilePath

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_FORMATS = ("png", "svg", "pdf")


def image_format(path: FilePath) -> str:
    extension = Path(path).suffix.lower().lstrip(".")
    if extension not in _FORMATS:
        raise ValueError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    return extension


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=100, layout="constrained")


def save_figure(figure: Any, path: FilePath) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, format=image_format(path))
