# SPDX-License-Identifier: GPL-3.0-or-later
"""What all plots share. No window is ever opened."""

import io
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .. import interrupts
from .output import replacing, write_csv
from .text import FilePath

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
FORMATS = ("png", "svg", "pdf")
# Publishers refuse Matplotlib's default Type 3 fonts. With a fixed salt and no date, one result
# gives one file.
_SETTINGS = {"pdf.fonttype": 42, "svg.hashsalt": "gr-oac"}
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def image_format(path: FilePath, *, also: Sequence[str] = ()) -> str:
    """`also` lists formats that the caller handles itself, for the message to name."""
    extension = Path(path).suffix.lower().lstrip(".")
    if extension not in FORMATS:
        *others, last = (f".{kind}" for kind in (*FORMATS, *also))
        raise ValueError(f"{path}: a plot's name must end in {', '.join(others)} or {last}")
    return extension


def new_figure(width: float, height: float, *, dpi: int = 100) -> Any:
    """A Matplotlib figure of this size in inches, which shows itself in a notebook."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=dpi, layout="constrained")
    vars(figure)["_repr_png_"] = partial(_rendered, figure, "png", dpi=100)
    return figure


def as_text(label: str) -> str:
    """A user's label must not be read as a formula, or be hidden for starting with `_`."""
    return " " * label.startswith("_") + label.replace("$", r"\$")


def save_figure(figure: Any, path: FilePath) -> None:
    _write(_rendered(figure, image_format(path)), path)


def save_with_table(
    figure: Any,
    stem: Path,
    formats: Sequence[str],
    header: Sequence[str],
    rows: Iterable[Iterable[object]],
) -> list[Path]:
    """Save a picture in each format, and its CSV. An interruption leaves all of them, or none."""
    pictures = {stem.with_suffix(f".{kind}"): _rendered(figure, kind) for kind in formats}
    with interrupts.deferred():
        write_csv(stem.with_suffix(".csv"), header, rows)
        for path, picture in pictures.items():
            _write(picture, path)
    return [*pictures, stem.with_suffix(".csv")]


def _rendered(figure: Any, kind: str, **options: Any) -> bytes:
    from matplotlib import rc_context

    picture = io.BytesIO()
    with rc_context(_SETTINGS):
        figure.savefig(picture, format=kind, metadata=_UNDATED[kind], **options)
    return picture.getvalue()


def _write(picture: bytes, path: FilePath) -> None:
    with replacing(path) as draft:
        draft.write_bytes(picture)
