# SPDX-License-Identifier: GPL-3.0-or-later
"""Results go to standard output, and progress and warnings to standard error."""

import json
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ..files.output import check_writable
from ..files.text import FilePath
from ..flags import Flag
from ._settings import Settings

if TYPE_CHECKING:
    from ..waveform.scheme import Scheme

_REDRAW_S, _LOG_EVERY_S, _PATIENCE_S = 0.2, 10.0, 1.0

JSON = Flag("--json", "print the result as one JSON object", False)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False, default=lambda array: array.tolist()), flush=True)


def report(
    settings: Settings, facts: dict[str, Any], lines: Sequence[str], *failures: str | None
) -> int:
    """Print the result as JSON or as lines, and then any failure. Return the exit status."""
    if settings.json:
        print_json(facts)
    elif lines:
        print(*map(printable, lines), sep="\n", flush=True)
    for failure in filter(None, failures):
        warn(failure)
    return int(any(failures))


def check_outputs(settings: Settings, *keys: str, inputs: Sequence[FilePath | None]) -> None:
    """Fail now if one of these flags' files could not be saved, or would replace another."""
    paths = [settings.get(key) for key in keys if settings.get(key) is not None]
    for count, path in enumerate(paths):
        check_writable(path, inputs=[*inputs, *paths[:count]])


def warn(message: str) -> None:
    print(f"gr_oac: {printable(message)}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return "".join(char if char.isprintable() else "?" for char in text)


def resources_of(scheme: "Scheme") -> dict[str, int]:
    return {"subcarriers": scheme.num_subcarriers, "symbols": scheme.num_symbols}


def resources_line(scheme: "Scheme") -> str:
    symbols = f"{scheme.num_symbols:,} symbol{'s' * (scheme.num_symbols > 1)}"
    return f"A round:    {symbols} of {scheme.num_subcarriers:,} subcarriers"


@contextmanager
def progress_bar(total: float) -> Iterator[Callable[[float, str], None]]:
    """Yield show(done, label). A terminal gets a bar, and anything else a line now and then.

    Both go on while one step takes long.
    """
    latest, ended = (0.0, ""), threading.Event()

    def show(done: float, label: str) -> None:
        nonlocal latest
        latest = min(done / total, 1), label

    def draw_bar() -> None:
        from tqdm import tqdm

        layout = "{percentage:3.0f}% |{bar:30}| {elapsed} {desc}"
        with suppress(OSError), tqdm(total=1, bar_format=layout, leave=False) as bar:
            while not ended.wait(_REDRAW_S):
                bar.n, bar.desc = latest
                bar.refresh()

    def log_lines() -> None:
        # By the processor's time, so that only heavy work speaks, and not a wait or a busy host.
        start, spoken = time.monotonic(), time.process_time()
        while not ended.wait(_REDRAW_S):
            if time.process_time() - spoken >= _LOG_EVERY_S:
                (share, label), spoken = latest, time.process_time()
                with suppress(OSError):
                    warn(
                        f"{share:.0%} after {time.monotonic() - start:.0f} s, {label or 'working'}"
                    )

    thread = threading.Thread(target=draw_bar if sys.stderr.isatty() else log_lines, daemon=True)
    thread.start()
    try:
        yield show
    finally:
        ended.set()
        thread.join(_PATIENCE_S)
