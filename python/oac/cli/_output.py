# SPDX-License-Identifier: GPL-3.0-or-later
"""Results go to standard output, and progress and warnings to standard error."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..waveform.scheme import Scheme


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False, default=_from_numpy), flush=True)


def _from_numpy(value: Any) -> Any:
    return value.tolist()


def warn(message: str) -> None:
    print(f"gr_oac: {printable(message)}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return "".join(char if char.isprintable() else "?" for char in text)


def resources_of(scheme: Scheme) -> dict[str, int]:
    return {"subcarriers": scheme.num_subcarriers, "symbols": scheme.num_symbols}


def resources_line(scheme: Scheme) -> str:
    symbols = f"{scheme.num_symbols:,} symbol{'s' * (scheme.num_symbols > 1)}"
    return f"A round:    {symbols} of {scheme.num_subcarriers:,} subcarriers"


@contextmanager
def progress_bar(total: float) -> Iterator[Callable[[float, str], None]]:
    """Yield show(done, label). It shows nothing unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, label: None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar:30}| {elapsed} {desc}"
    with tqdm(total=total, bar_format=layout, leave=False, miniters=0) as bar:

        def show(done: float, label: str) -> None:
            bar.set_description_str(label, refresh=False)
            bar.update(min(done, total) - bar.n)

        yield show
